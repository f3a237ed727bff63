//! Sessions, remember-me logins and counters in three tables.

mod counters;
mod pool;
mod remember_me;
#[cfg(feature = "http")]
mod sessions;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use self::pool::{Bound, Flavour, StorePool};
use super::Database;
use crate::BoxError;
use crate::authentication::Clock;
use crate::backend::deadline::{DEFAULT_TIMEOUT, within};

const SWEEP_EVERY_SECONDS: i64 = 60;
/// A migration may wait for another process, or build an index, so it gets this many time-outs.
const TIMEOUTS_FOR_A_MIGRATION: u32 = 20;

/// Each runs once, in order. A released one is never edited.
fn migrations(flavour: Flavour) -> [&'static str; 1] {
    match flavour {
        Flavour::Sqlite => [include_str!("migrations/1.sqlite.sql")],
        Flavour::Postgres => [include_str!("migrations/1.postgres.sql")],
        Flavour::MySql => [include_str!("migrations/1.mysql.sql")],
    }
}

/// Keeps sessions, remember-me logins and counters in SQL tables, which several processes can
/// share.
///
/// Keeping sessions also needs feature `http`.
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

    /// Creates the tables or brings them up to date. Several processes may call it at once.
    /// Tables that are up to date are only read. It fails on tables of a newer release.
    pub async fn migrate(&self) -> Result<(), BoxError> {
        let flavour = self.pool.flavour();
        // PostgreSQL's `IF NOT EXISTS` is not safe beside another. A script there is one transaction.
        let lock = if flavour == Flavour::Postgres {
            "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(7021802806609732197);"
        } else {
            ""
        };
        let run = |script: &str| {
            let patience = self.timeout.saturating_mul(TIMEOUTS_FOR_A_MIGRATION);
            let script = self.pool.run_script(format!("{lock} {script}"));
            within(patience, "the database", script)
        };
        let select = "SELECT version FROM assize_migrations ORDER BY version DESC LIMIT 1";
        let read = || self.timed(self.pool.fetch::<(i64,)>(select, &[]));
        // Read first, because `CREATE TABLE IF NOT EXISTS` needs the right to create in any case.
        let latest = match read().await {
            Err(error) if matches!(error.downcast_ref(), Some(sqlx::Error::Database(_))) => {
                run("CREATE TABLE IF NOT EXISTS assize_migrations (version BIGINT PRIMARY KEY)")
                    .await?;
                read().await?
            }
            other => other?,
        };
        let (applied, known) = (
            usize::try_from(latest.map_or(0, |(version,)| version))?,
            migrations(flavour),
        );
        let pending = known.get(applied..).ok_or_else(|| {
            format!(
                "the assize tables are at version {applied}, and this release knows only {}",
                known.len()
            )
        })?;
        for script in pending {
            run(script).await?;
        }
        Ok(())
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
        Ok(removed)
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
            .field("database", &self.pool.flavour())
            .finish_non_exhaustive()
    }
}
