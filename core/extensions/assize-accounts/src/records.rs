//! The record store, with JSON for each record's state.

use std::time::Duration;

use assize::authentication::{LoginFailure, Record, RecordStore};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::secret::random_hex;

const VERSION: u32 = 1;
const MOST_ATTEMPTS: usize = 100;
const PAUSE: Duration = Duration::from_millis(50);
/// The seconds after which a lock expires, in case its server has stopped while holding it.
const LOCK_LIFETIME: i64 = 60;

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    content: T,
}

pub(crate) fn encode(content: &impl Serialize) -> Result<String, LoginFailure> {
    serde_json::to_string(&Versioned {
        version: VERSION,
        content,
    })
    .map_err(LoginFailure::failed)
}

/// Refuses any other version, since a later one may hold a restriction that this code would ignore.
pub(crate) fn decode<T: DeserializeOwned>(record: &Record) -> Result<T, LoginFailure> {
    let read = serde_json::from_str::<Versioned<T>>(&record.state).ok();
    let content = read.filter(|it| it.version == VERSION).map(|it| it.content);
    let fault = || format!("the record {} is damaged, or of a later release", record.id);
    content.ok_or_else(|| LoginFailure::failed(fault()))
}

/// The record store, with the time at which expiry is judged.
#[derive(Clone, Copy)]
pub(crate) struct Records<'a> {
    pub(crate) store: &'a dyn RecordStore,
    pub(crate) now: i64,
}

impl Records<'_> {
    pub(crate) async fn load(self, id: &str) -> Result<Option<Record>, LoginFailure> {
        self.store
            .load_record(id, self.now)
            .await
            .map_err(LoginFailure::failed)
    }

    pub(crate) async fn list(self, owner: &str) -> Result<Vec<Record>, LoginFailure> {
        self.store
            .list_records(owner, self.now)
            .await
            .map_err(LoginFailure::failed)
    }

    pub(crate) async fn insert(self, record: &Record) -> Result<bool, LoginFailure> {
        self.store
            .insert_record(record, self.now)
            .await
            .map_err(LoginFailure::failed)
    }

    pub(crate) async fn swap(
        self,
        old: &Record,
        new: Option<&Record>,
    ) -> Result<bool, LoginFailure> {
        self.store
            .swap_record(old, new)
            .await
            .map_err(LoginFailure::failed)
    }

    /// Replaces the record with this id by `new`, or with `None` deletes it.
    pub(crate) async fn set(self, id: &str, new: Option<&Record>) -> Result<(), LoginFailure> {
        for _ in 0..MOST_ATTEMPTS {
            let is_done = match (self.load(id).await?, new) {
                (Some(old), new) => self.swap(&old, new).await?,
                (None, Some(new)) => self.insert(new).await?,
                (None, None) => true,
            };
            if is_done {
                return Ok(());
            }
        }
        Err(LoginFailure::Busy)
    }

    /// Runs `work` under the lock `name`, which all servers share through the store.
    pub(crate) async fn exclusively<T, E: From<LoginFailure>>(
        self,
        name: &[&str],
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        let id = Record::digest(&[&["assize lock v1"], name].concat());
        let lock = Record::new(
            id.clone(),
            id,
            random_hex::<16>()?,
            self.now + LOCK_LIFETIME,
        );
        for _ in 0..MOST_ATTEMPTS {
            if !self.insert(&lock).await? {
                tokio::time::sleep(PAUSE).await;
                continue;
            }
            let outcome = work.await;
            if let Err(error) = self.swap(&lock, None).await {
                tracing::warn!(target: "assize", ?error, "a lock stays until it expires");
            }
            return outcome;
        }
        Err(LoginFailure::Busy.into())
    }
}
