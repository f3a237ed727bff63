use std::collections::{BTreeSet, HashMap, VecDeque};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;

use crate::BoxError;

/// Keeps persistent remember-me logins. It may drop one once it has expired.
#[async_trait]
pub trait RememberMeStore: Send + Sync + 'static {
    /// Stores a new login. `now` is in Unix seconds.
    async fn create(&self, login: &RememberedLogin, now: i64) -> Result<(), BoxError>;

    /// The login of this series.
    async fn load(&self, series: &str) -> Result<Option<RememberedLogin>, BoxError>;

    /// Replaces `state` and `expires` **atomically**, if the stored state is still `old_state`, and
    /// says whether it did.
    async fn replace(
        &self,
        login: &RememberedLogin,
        old_state: &str,
        now: i64,
    ) -> Result<bool, BoxError>;

    /// Revokes one login.
    async fn delete(&self, series: &str) -> Result<(), BoxError>;

    /// Revokes every login of the user with this identifier.
    async fn delete_user(&self, identifier: &str) -> Result<(), BoxError>;
}

/// One browser's persistent login.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RememberedLogin {
    /// The key: 22 ASCII characters. Case matters.
    pub series: String,
    /// The user's identifier.
    pub identifier: String,
    /// Text to be kept exactly as it is. It holds a hash of the cookie's secret.
    pub state: String,
    /// When it ends, in Unix seconds.
    pub expires: i64,
}

impl RememberedLogin {
    /// Creates a login from its fields, as a store does when it loads one.
    pub fn new(series: String, identifier: String, state: String, expires: i64) -> Self {
        Self {
            series,
            identifier,
            state,
            expires,
        }
    }
}

impl fmt::Debug for RememberedLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RememberedLogin")
            .field("identifier", &self.identifier)
            .finish_non_exhaustive()
    }
}

const MOST_LOGINS: usize = 100_000;
const MOST_PER_USER: usize = 100;

/// Persistent logins for one process, until it stops. The clones share them.
///
/// It keeps each user's latest 100 logins. Once it holds 100,000 in all, creating another fails.
#[derive(Clone, Default)]
pub struct MemoryRememberMe(Arc<Mutex<Tables>>);

#[derive(Default)]
struct Tables {
    by_series: HashMap<String, RememberedLogin>,
    by_user: HashMap<String, VecDeque<String>>,
    by_expiry: BTreeSet<(i64, String)>,
}

impl Tables {
    fn remove(&mut self, series: &str) {
        let Some(login) = self.by_series.remove(series) else {
            return;
        };
        self.by_expiry.remove(&(login.expires, login.series));
        if let Some(own) = self.by_user.get_mut(&login.identifier) {
            own.retain(|other| other != series);
            if own.is_empty() {
                self.by_user.remove(&login.identifier);
            }
        }
    }
}

impl MemoryRememberMe {
    fn tables(&self) -> MutexGuard<'_, Tables> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl RememberMeStore for MemoryRememberMe {
    async fn create(&self, login: &RememberedLogin, now: i64) -> Result<(), BoxError> {
        let mut tables = self.tables();
        let own = tables
            .by_user
            .get(&login.identifier)
            .filter(|own| own.len() >= MOST_PER_USER);
        if let Some(oldest) = own.and_then(VecDeque::front).cloned() {
            tables.remove(&oldest);
        }
        while let Some((_, series)) = tables
            .by_expiry
            .first()
            .filter(|(expires, _)| *expires <= now)
            .cloned()
        {
            tables.remove(&series);
        }
        tables.remove(&login.series);
        if tables.by_series.len() >= MOST_LOGINS {
            return Err("the in-memory remember-me store is full".into());
        }
        tables
            .by_user
            .entry(login.identifier.clone())
            .or_default()
            .push_back(login.series.clone());
        tables
            .by_expiry
            .insert((login.expires, login.series.clone()));
        tables.by_series.insert(login.series.clone(), login.clone());
        Ok(())
    }

    async fn load(&self, series: &str) -> Result<Option<RememberedLogin>, BoxError> {
        Ok(self.tables().by_series.get(series).cloned())
    }

    async fn replace(
        &self,
        login: &RememberedLogin,
        old_state: &str,
        _: i64,
    ) -> Result<bool, BoxError> {
        let mut tables = self.tables();
        let Some(stored) = tables
            .by_series
            .get_mut(&login.series)
            .filter(|stored| stored.state == old_state)
        else {
            return Ok(false);
        };
        stored.state.clone_from(&login.state);
        let before = std::mem::replace(&mut stored.expires, login.expires);
        tables.by_expiry.remove(&(before, login.series.clone()));
        tables
            .by_expiry
            .insert((login.expires, login.series.clone()));
        Ok(true)
    }

    async fn delete(&self, series: &str) -> Result<(), BoxError> {
        self.tables().remove(series);
        Ok(())
    }

    async fn delete_user(&self, identifier: &str) -> Result<(), BoxError> {
        let mut tables = self.tables();
        for series in tables.by_user.remove(identifier).unwrap_or_default() {
            tables.remove(&series);
        }
        Ok(())
    }
}

impl fmt::Debug for MemoryRememberMe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryRememberMe").finish_non_exhaustive()
    }
}
