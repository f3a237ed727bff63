//! Where API keys are kept.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;

use crate::BoxError;

/// Keeps the keys of [`ApiKeys`](crate::http::ApiKeys). It never sees a key's secret.
#[async_trait]
pub trait ApiKeyStore: Send + Sync + 'static {
    /// Stores a new key. An id that is taken is an error.
    async fn create_key(&self, key: &StoredApiKey) -> Result<(), BoxError>;

    /// The key with this id.
    async fn load_key(&self, id: &str) -> Result<Option<StoredApiKey>, BoxError>;

    /// The keys of this owner, in any order.
    async fn list_keys(&self, owner: &str) -> Result<Vec<StoredApiKey>, BoxError>;

    /// Removes the key if it is this owner's, and says whether it was there.
    async fn delete_key(&self, owner: &str, id: &str) -> Result<bool, BoxError>;

    /// Sets `last_used`. It must not bring back a key that has been deleted.
    async fn note_key_use(&self, id: &str, now: i64) -> Result<(), BoxError>;
}

/// One key, as a store has it.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredApiKey {
    /// 24 hexadecimal digits.
    pub id: String,
    /// A digest that identifies the user, in 64 hexadecimal digits.
    pub owner: String,
    /// Text to be kept exactly as it is. It holds the key's digest.
    pub state: String,
    /// When the key was last used, in Unix seconds.
    pub last_used: Option<i64>,
}

impl StoredApiKey {
    /// Creates a stored key from its fields.
    pub fn new(id: String, owner: String, state: String, last_used: Option<i64>) -> Self {
        Self {
            id,
            owner,
            state,
            last_used,
        }
    }
}

impl fmt::Debug for StoredApiKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoredApiKey")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}

const MOST_KEYS: usize = 100_000;

/// API keys for one process, until it stops. The clones share them. Past 100,000 keys, a new one is
/// an error.
#[derive(Clone, Default)]
pub struct MemoryApiKeys(Arc<Mutex<HashMap<String, StoredApiKey>>>);

impl MemoryApiKeys {
    /// Creates an empty store.
    pub fn new() -> Self {
        Self::default()
    }

    fn keys(&self) -> MutexGuard<'_, HashMap<String, StoredApiKey>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl ApiKeyStore for MemoryApiKeys {
    async fn create_key(&self, key: &StoredApiKey) -> Result<(), BoxError> {
        let mut keys = self.keys();
        if keys.len() >= MOST_KEYS || keys.contains_key(&key.id) {
            return Err("the in-memory store of API keys is full, or has this id".into());
        }
        keys.insert(key.id.clone(), key.clone());
        Ok(())
    }

    async fn load_key(&self, id: &str) -> Result<Option<StoredApiKey>, BoxError> {
        Ok(self.keys().get(id).cloned())
    }

    async fn list_keys(&self, owner: &str) -> Result<Vec<StoredApiKey>, BoxError> {
        Ok(self
            .keys()
            .values()
            .filter(|key| key.owner == owner)
            .cloned()
            .collect())
    }

    async fn delete_key(&self, owner: &str, id: &str) -> Result<bool, BoxError> {
        let mut keys = self.keys();
        Ok(keys.get(id).is_some_and(|key| key.owner == owner) && keys.remove(id).is_some())
    }

    async fn note_key_use(&self, id: &str, now: i64) -> Result<(), BoxError> {
        if let Some(key) = self.keys().get_mut(id) {
            key.last_used = Some(now);
        }
        Ok(())
    }
}

impl fmt::Debug for MemoryApiKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryApiKeys").finish_non_exhaustive()
    }
}
