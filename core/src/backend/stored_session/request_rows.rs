//! A view of an SQL or Redis session store for one request, which saves round trips by reading
//! ahead and by remembering rows.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use tokio::time::Instant;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use crate::backend::stored_session::{self, MAX_IDS_PER_READ, Row, SessionRows};
use crate::http::{Edit, ReadAhead, UpdateSessions};

pub(in crate::backend) struct RequestRows<S> {
    store: S,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The ids to fetch along with the next read.
    expected: Vec<Id>,
    /// The rows of expected ids that have been read. They answer loads until the read-ahead ends.
    ahead: HashMap<Id, Option<Row>>,
    /// Each row as it was last seen, for a compare-and-swap that needs no read first.
    seen: HashMap<Id, Row>,
    /// The error of a call that timed out. Later calls of the request fail with it at once.
    timed_out: Option<String>,
    /// Whether the request has been answered. From then on nothing is remembered.
    is_answered: bool,
}

impl<S: SessionRows> RequestRows<S> {
    pub(in crate::backend) fn new(store: S) -> Self {
        Self {
            store,
            state: Mutex::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn forget(&self, id: &Id) {
        let mut state = self.state();
        state.ahead.remove(id);
        state.seen.remove(id);
    }

    async fn unless_timed_out<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let timed_out = self.state().timed_out.clone();
        if let Some(error) = timed_out {
            return Err(Error::Backend(error));
        }
        let start = Instant::now();
        let outcome = work.await;
        if let Err(Error::Backend(error)) = &outcome
            && start.elapsed() >= self.store.call_timeout()
        {
            let mut state = self.state();
            state.timed_out = (!state.is_answered).then(|| error.clone());
        }
        outcome
    }

    async fn read(&self, id: &Id) -> Result<Option<Row>> {
        let ids = {
            let state = self.state();
            if let Some(row) = state.ahead.get(id) {
                return Ok(row.clone());
            }
            let unread = state
                .expected
                .iter()
                .filter(|&other| other != id && !state.ahead.contains_key(other));
            Vec::from_iter(
                [id].into_iter()
                    .chain(unread)
                    .copied()
                    .take(MAX_IDS_PER_READ),
            )
        };
        let rows = self.unless_timed_out(self.store.read(&ids)).await?;
        let (wanted, mut state) = (rows.first().cloned().flatten(), self.state());
        for (id, row) in ids.into_iter().zip(rows) {
            if state.expected.contains(&id) {
                state.ahead.insert(id, row.clone());
            }
            if let Some(row) = row.filter(|_| !state.is_answered) {
                state.seen.insert(id, row);
            }
        }
        Ok(wanted)
    }
}

#[async_trait]
impl<S: SessionRows + UpdateSessions> SessionStore for RequestRows<S> {
    async fn create(&self, record: &mut Record) -> Result<()> {
        self.forget(&record.id);
        self.unless_timed_out(self.store.create(record)).await
    }

    async fn save(&self, record: &Record) -> Result<()> {
        self.forget(&record.id);
        self.unless_timed_out(self.store.save(record)).await
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        self.read(id).await?.map(|row| row.decode(*id)).transpose()
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.forget(id);
        self.unless_timed_out(self.store.delete(id)).await
    }
}

#[async_trait]
impl<S: SessionRows + UpdateSessions> UpdateSessions for RequestRows<S> {
    async fn update(&self, id: &Id, edit: Edit<'_>) -> Result<Option<Record>> {
        let guess = {
            let mut state = self.state();
            // The read-ahead found no row. The caller then inserts one, which fails if another
            // request has been quicker.
            if let Some(None) = state.ahead.remove(id) {
                return Ok(None);
            }
            state.seen.remove(id)
        };
        self.unless_timed_out(stored_session::update(&self.store, id, edit, guess))
            .await
    }

    async fn insert_both(&self, records: [&Record; 2]) -> Result<bool> {
        records.iter().for_each(|record| self.forget(&record.id));
        self.unless_timed_out(self.store.insert_both(records)).await
    }

    fn read_ahead(&self) -> Option<&dyn ReadAhead> {
        Some(self)
    }
}

impl<S: SessionRows + Send> ReadAhead for RequestRows<S> {
    fn expect(&self, id: Id) {
        let mut state = self.state();
        if !state.expected.contains(&id) && !state.is_answered {
            state.expected.push(id);
        }
    }

    fn expected(&self) -> Vec<Id> {
        self.state()
            .expected
            .iter()
            .copied()
            .take(MAX_IDS_PER_READ - 1)
            .collect()
    }

    fn end(&self) {
        let mut state = self.state();
        state.expected.clear();
        state.ahead.clear();
    }

    fn end_request(&self) {
        *self.state() = State {
            is_answered: true,
            ..State::default()
        };
    }
}

impl<S> fmt::Debug for RequestRows<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RequestRows")
    }
}
