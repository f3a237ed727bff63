//! Rows that belong to a user's account, such as mailed tokens and recovery codes.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;

use crate::BoxError;
use crate::authentication::signing::raw_digest;
use crate::identity::User;

const MOST_IN_MEMORY: usize = 100_000;

/// Keeps what belongs to an account beside its row in your table of users: mailed tokens, recovery
/// codes, passkeys and linked identities. `SqlStore` implements it.
///
/// A record whose `expires` is `now` or earlier counts as absent, and may be removed.
#[async_trait]
pub trait RecordStore: Send + Sync + 'static {
    /// Stores the record **atomically**, unless one with its id is present. Says whether it did.
    async fn insert_record(&self, record: &Record, now: i64) -> Result<bool, BoxError>;

    /// The record with this id.
    async fn load_record(&self, id: &str, now: i64) -> Result<Option<Record>, BoxError>;

    /// The records of this owner, in any order.
    async fn list_records(&self, owner: &str, now: i64) -> Result<Vec<Record>, BoxError>;

    /// Stores `new` in place of `old`, which has the same id, or removes `old` if there is no `new`.
    /// It does so **atomically, and only if the stored `state` is still that of `old`**. Says whether
    /// it did.
    async fn swap_record(&self, old: &Record, new: Option<&Record>) -> Result<bool, BoxError>;
}

#[async_trait]
impl<S: RecordStore + ?Sized> RecordStore for Arc<S> {
    async fn insert_record(&self, record: &Record, now: i64) -> Result<bool, BoxError> {
        S::insert_record(self, record, now).await
    }

    async fn load_record(&self, id: &str, now: i64) -> Result<Option<Record>, BoxError> {
        S::load_record(self, id, now).await
    }

    async fn list_records(&self, owner: &str, now: i64) -> Result<Vec<Record>, BoxError> {
        S::list_records(self, owner, now).await
    }

    async fn swap_record(&self, old: &Record, new: Option<&Record>) -> Result<bool, BoxError> {
        S::swap_record(self, old, new).await
    }
}

/// One row of a [`RecordStore`].
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// The record's key, in 64 hexadecimal digits.
    pub id: String,
    /// A digest that identifies the user and the kind of record, in 64 hexadecimal digits.
    pub owner: String,
    /// Text to be kept exactly as it is. It may hold a password's hash or a mail address.
    pub state: String,
    /// When the record expires, in Unix seconds.
    pub expires: i64,
}

impl Record {
    /// The `expires` of a record that stays until it is removed.
    pub const FOREVER: i64 = i64::MAX;

    /// Creates a record from its fields.
    pub fn new(id: String, owner: String, state: String, expires: i64) -> Self {
        Self {
            id,
            owner,
            state,
            expires,
        }
    }

    /// The SHA-256 of these texts in hexadecimal, for use as an `id` or an `owner`. The first text
    /// should name the purpose.
    pub fn digest(texts: &[&str]) -> String {
        hex::encode(raw_digest(texts))
    }

    /// The `owner` of a user's records of one `kind`, on the firewalls with this `context`. It
    /// differs for a user with the same identifier and another
    /// [generation](User::account_generation).
    pub fn owner_of(kind: &str, context: &str, user: &dyn User) -> String {
        let generation = user.account_generation().unwrap_or_default();
        let identifier = user.identifier();
        Self::digest(&["assize owner v1", kind, context, &identifier, &generation])
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}

/// Records for one process, until it stops. The clones share them. Past 100,000 records, a new one
/// is an error.
#[derive(Clone, Default)]
pub struct MemoryRecords(Arc<Mutex<HashMap<String, Record>>>);

impl MemoryRecords {
    /// Creates an empty store.
    pub fn new() -> Self {
        Self::default()
    }

    fn records(&self) -> MutexGuard<'_, HashMap<String, Record>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl RecordStore for MemoryRecords {
    async fn insert_record(&self, record: &Record, now: i64) -> Result<bool, BoxError> {
        let mut records = self.records();
        if records.get(&record.id).is_some_and(|old| now < old.expires) {
            return Ok(false);
        }
        if records.len() >= MOST_IN_MEMORY {
            records.retain(|_, old| now < old.expires);
        }
        if records.len() >= MOST_IN_MEMORY {
            return Err("the in-memory store of records is full".into());
        }
        records.insert(record.id.clone(), record.clone());
        Ok(true)
    }

    async fn load_record(&self, id: &str, now: i64) -> Result<Option<Record>, BoxError> {
        let found = self.records().get(id).cloned();
        Ok(found.filter(|record| now < record.expires))
    }

    async fn list_records(&self, owner: &str, now: i64) -> Result<Vec<Record>, BoxError> {
        let is_listed = |record: &&Record| record.owner == owner && now < record.expires;
        Ok(self.records().values().filter(is_listed).cloned().collect())
    }

    async fn swap_record(&self, old: &Record, new: Option<&Record>) -> Result<bool, BoxError> {
        let mut records = self.records();
        if records.get(&old.id).is_none_or(|it| it.state != old.state) {
            return Ok(false);
        }
        match new {
            Some(new) => records.insert(old.id.clone(), new.clone()),
            None => records.remove(&old.id),
        };
        Ok(true)
    }
}

impl fmt::Debug for MemoryRecords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryRecords").finish_non_exhaustive()
    }
}
