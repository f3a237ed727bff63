//! Sessions, remember-me logins, counters, API keys and the records of accounts, each in a table.

#[cfg(feature = "http")]
mod api_keys;
mod counters;
mod migrate;
mod pool;
mod records;
mod remember_me;
#[cfg(feature = "http")]
mod sessions;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use self::pool::{Bound, StorePool};
use super::Database;
use crate::BoxError;
use crate::authentication::Clock;
use crate::backend::deadline::{DEFAULT_TIMEOUT, within};

const SWEEP_EVERY_SECONDS: i64 = 60;

/// Keeps sessions, remember-me logins, counters, API keys and the records of accounts in SQL tables,
/// which several processes can share.
///
/// Keeping sessions or keys also needs feature `http`.
///
/// ```
/// # #[cfg(not(all(feature = "sqlite", feature = "http")))] fn main() {}
/// # #[cfg(all(feature = "sqlite", feature = "http"))]
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::backend::sql::SqlStore;
/// use assize::http::{Firewall, FormLogin, RememberMe, Sessions};
///
/// let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
/// let store = SqlStore::new(pool.clone());
/// store.migrate().await?;
///
/// let remember_me = RememberMe::new().token_provider(store.clone());
/// let layer = builder // from `SecurityLayer::builder`
///     .firewall(Firewall::new("main").form_login(FormLogin::new()).remember_me(remember_me))
///     .sessions(Sessions::new().store(store.clone()))
///     .counter_store(store)
///     .build()?;
///
/// // After a login, the session is in the database.
/// # Browser::new(layer).log_in("reader").await;
/// let rows = sqlx::query("SELECT id FROM assize_sessions").fetch_all(&pool).await?;
/// assert!(!rows.is_empty());
/// # Ok(()) }
/// ```
///
/// Call [`migrate`](Self::migrate) at start-up to create the tables. Expired rows are removed about
/// once a minute, by whichever request next adds a row.
#[derive(Clone)]
#[must_use]
pub struct SqlStore {
    pool: StorePool,
    timeout: Duration,
    clock: Clock,
    swept_at: Arc<AtomicI64>,
}

impl SqlStore {
    /// Uses the tables whose names start with `assize_`.
    pub fn new<DB: Database>(pool: sqlx::Pool<DB>) -> Self {
        Self {
            pool: StorePool::new(pool),
            timeout: DEFAULT_TIMEOUT,
            clock: Clock::default(),
            swept_at: Arc::default(),
        }
    }

    /// How long a query may take, the wait for a connection included. 3 seconds by default.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The clock, for tests.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Removes expired rows now, and says how many.
    pub async fn remove_expired(&self) -> Result<u64, BoxError> {
        let mut removed = 0;
        for statement in [
            "DELETE FROM assize_sessions WHERE expires <= ?",
            "DELETE FROM assize_remember_me WHERE expires <= ?",
            "DELETE FROM assize_counters WHERE expires <= ?",
        ] {
            removed += self
                .execute(statement, &[Bound::Number(self.clock.seconds())])
                .await?;
        }
        let records = "DELETE FROM assize_records WHERE expires <= ?";
        match self
            .execute(records, &[Bound::Number(self.clock.seconds())])
            .await
        {
            // `migrate` may not have been allowed to create this table.
            Err(error) if migrate::is_database_error(&error) => Ok(removed),
            more => Ok(removed + more?),
        }
    }

    async fn sweep_if_due(&self) {
        let now = self.clock.seconds();
        let is_due = self.swept_at.fetch_update(Relaxed, Relaxed, |last| {
            (now - last >= SWEEP_EVERY_SECONDS).then_some(now)
        });
        if is_due.is_ok()
            && let Err(error) = self.remove_expired().await
        {
            tracing::warn!(target: "assize", error = error.to_string(), "expired rows were not removed");
        }
    }

    async fn timed<T>(
        &self,
        query: impl Future<Output = Result<T, BoxError>>,
    ) -> Result<T, BoxError> {
        within(self.timeout, "the database", query).await
    }

    async fn execute(
        &self,
        statement: &'static str,
        values: &[Bound<'_>],
    ) -> Result<u64, BoxError> {
        self.timed(self.pool.execute(statement, values)).await
    }
}

impl fmt::Debug for SqlStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqlStore")
            .field("database", &self.pool.dialect())
            .finish_non_exhaustive()
    }
}
