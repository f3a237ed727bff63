//! Keeps a request in flight from bringing back a session that has been ended.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use async_trait::async_trait;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result;

#[derive(Debug)]
pub(crate) struct GuardedStore {
    inner: Arc<dyn SessionStore>,
    watched: Option<Id>,
    had_ended: AtomicBool,
}

impl GuardedStore {
    pub(super) fn new(inner: Arc<dyn SessionStore>) -> Self {
        Self {
            inner,
            watched: None,
            had_ended: false.into(),
        }
    }

    /// For one request, which came with this id.
    pub(super) fn watching(&self, id: Id) -> Self {
        Self {
            watched: Some(id),
            ..Self::new(Arc::clone(&self.inner))
        }
    }

    /// Whether this request gave up its id after another had ended it. Says so once.
    pub(super) fn take_had_ended(&self) -> bool {
        self.watched.is_some() && self.had_ended.swap(false, Relaxed)
    }
}

#[async_trait]
impl SessionStore for GuardedStore {
    async fn create(&self, record: &mut Record) -> Result<()> {
        // After `flush`, the record still has the id that the client sent.
        record.id = Id::default();
        self.inner.create(record).await
    }

    /// Most stores insert on `save`.
    async fn save(&self, record: &Record) -> Result<()> {
        match self.inner.load(&record.id).await? {
            Some(_) => self.inner.save(record).await,
            None => Ok(()),
        }
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        self.inner.load(id).await
    }

    /// `cycle_id` deletes the old id, and then carries the data to a new one.
    async fn delete(&self, id: &Id) -> Result<()> {
        if self.watched == Some(*id) && self.inner.load(id).await?.is_none() {
            self.had_ended.store(true, Relaxed);
        }
        self.inner.delete(id).await
    }
}
