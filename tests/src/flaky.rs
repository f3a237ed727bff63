//! In-memory stores that a test can take down or empty.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use assize::authentication::{RememberMeStore, RememberedLogin};
use assize::{BoxError, async_trait};
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{self, Error};

/// Wraps a store so that it can fail. Clones share the store.
#[derive(Clone, Debug, Default)]
pub struct Flaky<S> {
    store: Arc<Mutex<S>>,
    is_down: Arc<AtomicBool>,
}

impl<S: Clone> Flaky<S> {
    pub fn new(store: S) -> Self {
        Self {
            store: Arc::new(Mutex::new(store)),
            is_down: Arc::default(),
        }
    }

    pub fn set_down(&self, is_down: bool) {
        self.is_down.store(is_down, SeqCst);
    }

    /// Replaces the store, to simulate a restart that loses the data.
    pub fn replace_with(&self, empty: S) {
        *self.store.lock().unwrap() = empty;
    }

    pub fn reach(&self) -> session_store::Result<S> {
        match self.is_down.load(SeqCst) {
            true => Err(Error::Backend("the store is down".to_owned())),
            false => Ok(self.store.lock().unwrap().clone()),
        }
    }
}

#[async_trait]
impl<S: SessionStore + Clone> SessionStore for Flaky<S> {
    async fn create(&self, record: &mut Record) -> session_store::Result<()> {
        self.reach()?.create(record).await
    }

    async fn save(&self, record: &Record) -> session_store::Result<()> {
        self.reach()?.save(record).await
    }

    async fn load(&self, id: &Id) -> session_store::Result<Option<Record>> {
        self.reach()?.load(id).await
    }

    async fn delete(&self, id: &Id) -> session_store::Result<()> {
        self.reach()?.delete(id).await
    }
}

#[async_trait]
impl<S: RememberMeStore + Clone> RememberMeStore for Flaky<S> {
    async fn create(&self, login: &RememberedLogin, now: i64) -> Result<(), BoxError> {
        self.reach()?.create(login, now).await
    }

    async fn load(&self, series: &str) -> Result<Option<RememberedLogin>, BoxError> {
        self.reach()?.load(series).await
    }

    async fn replace(
        &self,
        login: &RememberedLogin,
        old_state: &str,
        now: i64,
    ) -> Result<bool, BoxError> {
        self.reach()?.replace(login, old_state, now).await
    }

    async fn delete(&self, series: &str) -> Result<(), BoxError> {
        self.reach()?.delete(series).await
    }

    async fn delete_user(&self, identifier: &str) -> Result<(), BoxError> {
        self.reach()?.delete_user(identifier).await
    }
}
