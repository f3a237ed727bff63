//! The session store of one layer, with its time-outs applied.

use std::sync::{Arc, Mutex, PoisonError};

use hashlink::LruCache;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result;

use super::atomic::UpdateSessions;
use super::stored::{StoredSession, Timeouts};
use crate::authentication::Clock;

const MOST_NOTED_SESSIONS: usize = 10_000;

#[derive(Clone)]
pub(crate) struct Storage {
    pub(super) store: Arc<dyn UpdateSessions>,
    pub(super) timeouts: Timeouts,
    pub(super) clock: Clock,
    /// The last activity of sessions that their requests do not read. It saves loading them each
    /// time.
    unread: Arc<Mutex<LruCache<Id, i64>>>,
    /// For each session, the ids of the markers that its last request read. They are prefetched
    /// with it.
    companions: Arc<Mutex<LruCache<Id, Vec<Id>>>>,
}

impl Storage {
    pub(super) fn new(store: Arc<dyn UpdateSessions>, timeouts: Timeouts, clock: Clock) -> Self {
        let unread = Mutex::new(LruCache::new(MOST_NOTED_SESSIONS)).into();
        Self {
            store,
            timeouts,
            clock,
            unread,
            companions: Mutex::new(LruCache::new(MOST_NOTED_SESSIONS)).into(),
        }
    }

    /// A view of the storage for one request. `None` if the store is in memory, or not one of this
    /// crate's.
    pub(crate) fn for_one_request(&self) -> Option<Arc<Self>> {
        Some(Arc::new(Self {
            store: self.store.for_one_request()?,
            ..self.clone()
        }))
    }

    pub(crate) fn reads_ahead(&self) -> bool {
        self.store.read_ahead().is_some()
    }

    /// Prefetches the record with the next read. Until [`Self::end_read_ahead`], a load may return
    /// that copy.
    pub(super) fn expect(&self, id: Id) {
        self.store.read_ahead().inspect(|reader| reader.expect(id));
    }

    pub(crate) fn end_read_ahead(&self) {
        self.store.read_ahead().inspect(|reader| reader.end());
    }

    pub(crate) fn end_request(&self) {
        self.store
            .read_ahead()
            .inspect(|reader| reader.end_request());
    }

    /// Remembers the ids that are being prefetched, so that later requests load them with the
    /// session.
    pub(crate) fn keep_companions_of(&self, session: Id) {
        let expected = self.store.read_ahead().map(|reader| reader.expected());
        if let Some(expected) = expected.filter(|ids| !ids.is_empty()) {
            let mut companions = self
                .companions
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            companions.insert(session, expected);
        }
    }

    pub(super) fn expect_companions_of(&self, session: Id) {
        if self.reads_ahead() {
            let mut companions = self
                .companions
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            companions
                .get(&session)
                .into_iter()
                .flatten()
                .for_each(|&id| self.expect(id));
        }
    }

    pub(crate) fn now(&self) -> i64 {
        self.clock.seconds()
    }

    pub(super) async fn load(&self, id: Id) -> Result<Option<StoredSession>> {
        let record = self.store.load(&id).await?;
        Ok(record.and_then(|record| StoredSession::read(record, self.timeouts, self.now())))
    }

    /// Stores the session if `edit` returns `true`, and returns it as it was before.
    pub(super) async fn update(
        &self,
        id: Id,
        edit: impl Fn(&mut StoredSession) -> bool + Sync,
    ) -> Result<Option<StoredSession>> {
        let now = self.now();
        let read = |record| StoredSession::read(record, self.timeouts, now);
        let edit = |record| {
            let mut session = read(record)?;
            edit(&mut session).then(|| session.into_record(id, self.timeouts))
        };
        Ok(self.store.update(&id, &edit).await?.and_then(read))
    }

    /// Stores the session under a new random id.
    pub(super) async fn create(&self, session: StoredSession) -> Result<Id> {
        let mut record = session.into_record(Id::default(), self.timeouts);
        self.store.create(&mut record).await?;
        Ok(record.id)
    }

    /// Stores the record under its own id. `false` if that id is taken.
    pub(super) async fn insert(&self, record: Record) -> Result<bool> {
        match self.try_insert(record.clone()).await {
            Ok(false) => {}
            // The error may only mean that the id is taken. If the store is down, the next calls
            // fail too.
            Err(_) if self.store.may_fail_on_a_taken_id() => {}
            outcome => return outcome,
        }
        if self.store.load(&record.id).await?.is_some() {
            return Ok(false);
        }
        // An expired record is in the way.
        self.store.delete(&record.id).await?;
        self.try_insert(record).await
    }

    /// A store's `create` chooses another id if the wanted one is taken. That record is deleted
    /// again.
    async fn try_insert(&self, mut record: Record) -> Result<bool> {
        let wanted = record.id;
        self.store.create(&mut record).await?;
        if record.id != wanted {
            self.store.delete(&record.id).await?;
        }
        Ok(record.id == wanted)
    }

    fn is_due(&self, last_active: i64) -> bool {
        self.is_due_at(last_active, self.now())
    }

    pub(super) fn is_due_at(&self, last_active: i64, now: i64) -> bool {
        now.saturating_sub(last_active) > self.timeouts.idle / 10
    }

    /// Moves the expiry, at most once in a tenth of the idle timeout. Returns the last activity.
    pub(super) async fn note_activity(&self, id: Id, session: &StoredSession) -> i64 {
        if !self.is_due(session.last_active) {
            return session.last_active;
        }
        let now = self.now();
        let touch = |session: &mut StoredSession| {
            self.is_due(std::mem::replace(&mut session.last_active, now))
        };
        match self.update(id, touch).await {
            Ok(_) => now,
            Err(error) => {
                log_lost_activity(&error);
                session.last_active
            }
        }
    }

    /// Notes the activity of a request that had no need to load its session.
    pub(super) async fn note_activity_unread(&self, id: Id) {
        let unread = || self.unread.lock().unwrap_or_else(PoisonError::into_inner);
        if unread().get(&id).is_some_and(|&time| !self.is_due(time)) {
            return;
        }
        let last_active = match self.load(id).await {
            Ok(Some(session)) => self.note_activity(id, &session).await,
            Ok(None) => self.now(),
            Err(error) => return log_lost_activity(&error),
        };
        unread().insert(id, last_active);
    }
}

fn log_lost_activity(error: &impl ToString) {
    tracing::warn!(target: "assize", error = error.to_string(), "a session's activity was not recorded");
}
