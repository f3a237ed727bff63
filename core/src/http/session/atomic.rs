//! Changing one record in one step, which `SessionStore` has no method for.

use std::any::Any;
use std::sync::Arc;

use async_trait::async_trait;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use crate::authorization::BoxFuture;

const MOST_SWAPS: usize = 200;

/// Returns the record to store, or `None` to leave it unchanged. It may be called several times.
pub(crate) type Edit<'a> = &'a (dyn Fn(Record) -> Option<Record> + Sync);

#[async_trait]
pub(crate) trait UpdateSessions: SessionStore {
    /// Edits the record if it exists, and returns it as it was before.
    async fn update(&self, id: &Id, edit: Edit<'_>) -> Result<Option<Record>>;

    /// `load`, without a copy if the store keeps its records in memory.
    async fn load_shared(&self, id: &Id) -> Result<Option<Arc<Record>>> {
        Ok(self.load(id).await?.map(Arc::new))
    }

    /// Inserts both records or neither. `false` also if the store cannot do that in one step.
    async fn insert_both(&self, _records: [&Record; 2]) -> Result<bool> {
        Ok(false)
    }

    /// A view of the store for one request, which saves round trips. `None` unless the store is
    /// remote.
    fn for_one_request(&self) -> Option<Arc<dyn UpdateSessions>> {
        None
    }

    fn read_ahead(&self) -> Option<&dyn ReadAhead> {
        None
    }

    /// Whether `create` may return an error for an id that is taken. tower-sessions allows that, as
    /// well as choosing another id.
    fn may_fail_on_a_taken_id(&self) -> bool {
        false
    }
}

/// Prefetches the records that a request will need, in the same round trip as its next read.
pub(crate) trait ReadAhead: Send + Sync {
    fn expect(&self, id: Id);

    fn expected(&self) -> Vec<Id>;

    /// Stops prefetching. Later loads read from the store again.
    fn end(&self);

    /// Marks the request as answered. A connection that outlasts it must not fail because of an
    /// earlier time-out.
    fn end_request(&self);
}

/// Registers a store type whose `update` is atomic, so that `Sessions::store` can recognize it.
pub(crate) struct AtomicStore(fn(&dyn Any) -> Option<Arc<dyn UpdateSessions>>);

inventory::collect!(AtomicStore);

impl AtomicStore {
    pub(crate) const fn of<S: UpdateSessions + Clone>() -> Self {
        Self(|store| Some(Arc::new(store.downcast_ref::<S>()?.clone())))
    }
}

pub(super) fn updatable(store: impl SessionStore) -> Arc<dyn UpdateSessions> {
    let atomic = inventory::iter::<AtomicStore>().find_map(|AtomicStore(find)| find(&store));
    // A write that falls between the load and this save is lost.
    let save: Swap<_> = |store, _, new| {
        Box::pin(async move { SessionStore::save(store, new).await.map(|()| true) })
    };
    atomic.unwrap_or_else(|| Arc::new(ThirdParty(store, save)))
}

/// A session store of your own that can change a record in one step. Give it to
/// [`Sessions::atomic_store`](crate::http::Sessions::atomic_store).
///
/// ```
/// use std::collections::HashMap;
/// use std::sync::Mutex;
///
/// use assize::http::{AtomicSessionStore, Sessions};
/// use tower_sessions::session::{Id, Record};
/// use tower_sessions::session_store::Result;
///
/// #[derive(Debug, Default)]
/// struct Table(Mutex<HashMap<Id, Record>>);
/// # #[assize::async_trait]
/// # impl tower_sessions::SessionStore for Table {
/// #     async fn save(&self, record: &Record) -> Result<()> {
/// #         self.0.lock().unwrap().insert(record.id, record.clone());
/// #         Ok(())
/// #     }
/// #     async fn load(&self, id: &Id) -> Result<Option<Record>> { Ok(self.0.lock().unwrap().get(id).cloned()) }
/// #     async fn delete(&self, id: &Id) -> Result<()> { Ok(drop(self.0.lock().unwrap().remove(id))) }
/// # }
///
/// #[assize::async_trait]
/// impl AtomicSessionStore for Table {
///     async fn compare_and_swap(&self, old: &Record, new: &Record) -> Result<bool> {
///         let mut records = self.0.lock().unwrap();
///         let stored = records.get_mut(&old.id).filter(|stored| *stored == old);
///         Ok(stored.map(|stored| *stored = new.clone()).is_some())
///     }
/// }
///
/// let sessions = Sessions::new().atomic_store(Table::default());
/// ```
#[async_trait]
pub trait AtomicSessionStore: SessionStore {
    /// Stores `new` if the stored record with that id still equals `old`, which came from `load`.
    /// Returns whether it stored it. The store's `create` must be atomic too, and never overwrite a
    /// record.
    async fn compare_and_swap(&self, old: &Record, new: &Record) -> Result<bool>;
}

pub(super) fn swapping(store: impl AtomicSessionStore) -> Arc<dyn UpdateSessions> {
    let swap: Swap<_> = |store, old, new| AtomicSessionStore::compare_and_swap(store, old, new);
    Arc::new(ThirdParty(store, swap))
}

type Swap<S> = for<'a> fn(&'a S, &'a Record, &'a Record) -> BoxFuture<'a, Result<bool>>;

#[derive(Debug)]
struct ThirdParty<S>(S, Swap<S>);

#[async_trait]
impl<S: SessionStore> UpdateSessions for ThirdParty<S> {
    async fn update(&self, id: &Id, edit: Edit<'_>) -> Result<Option<Record>> {
        for _ in 0..MOST_SWAPS {
            let Some(found) = self.0.load(id).await? else {
                return Ok(None);
            };
            match edit(found.clone()) {
                Some(edited) if !(self.1)(&self.0, &found, &edited).await? => {}
                _ => return Ok(Some(found)),
            }
        }
        Err(Error::Backend(
            "other requests kept changing the session".to_owned(),
        ))
    }

    fn may_fail_on_a_taken_id(&self) -> bool {
        true
    }
}

#[async_trait]
impl<S: SessionStore> SessionStore for ThirdParty<S> {
    async fn create(&self, record: &mut Record) -> Result<()> {
        self.0.create(record).await
    }

    async fn save(&self, record: &Record) -> Result<()> {
        self.0.save(record).await
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        self.0.load(id).await
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.0.delete(id).await
    }
}
