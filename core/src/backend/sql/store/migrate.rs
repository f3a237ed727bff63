//! Creates the tables. A script that has been released is never edited.

use super::SqlStore;
use crate::BoxError;
use crate::authorization::SqlDialect;
use crate::backend::deadline::within;

/// A migration may wait for another process, or build an index, so it gets this many time-outs.
const TIMEOUTS_FOR_A_MIGRATION: u32 = 20;

/// The migrations of a group of tables that share one version number.
struct Series {
    read_version: &'static str,
    create_versions: &'static str,
    /// Each migration runs once, in order. It has a script for SQLite, PostgreSQL and MySQL.
    scripts: &'static [[&'static str; 3]],
}

macro_rules! series {
    ($versions:literal: $($script:literal),*) => {
        Series {
            read_version: concat!("SELECT version FROM ", $versions, " ORDER BY version DESC LIMIT 1"),
            create_versions: concat!("CREATE TABLE IF NOT EXISTS ", $versions, " (version BIGINT PRIMARY KEY)"),
            scripts: &[$([
                include_str!(concat!("migrations/", $script, ".sqlite.sql")),
                include_str!(concat!("migrations/", $script, ".postgres.sql")),
                include_str!(concat!("migrations/", $script, ".mysql.sql")),
            ]),*],
        }
    };
}

const LOGINS: Series = series!("assize_migrations": "1");
/// Its scripts only add tables, so that an older program can run beside a newer one.
const ACCOUNTS: Series = series!("assize_account_migrations": "accounts-1", "accounts-2");

pub(super) fn is_database_error(error: &BoxError) -> bool {
    matches!(error.downcast_ref(), Some(sqlx::Error::Database(_)))
}

impl SqlStore {
    /// Creates the tables or brings them up to date. Several processes may call it at once.
    /// Tables that are up to date are only read. It fails on tables of a newer release.
    ///
    /// If the database has all but the tables of API keys and records, and refuses to create those,
    /// this only warns, so that a program without them starts under a role that may not create tables.
    pub async fn migrate(&self) -> Result<(), BoxError> {
        let (found, known) = (self.apply(&LOGINS).await?, LOGINS.scripts.len());
        if found > known {
            return Err(format!(
                "the assize tables are at version {found}, and this release knows only {known}"
            )
            .into());
        }
        match self.apply(&ACCOUNTS).await {
            Err(error) if found == known && is_database_error(&error) => {
                tracing::warn!(target: "assize", error = error.to_string(), "the tables of API keys and records were not created, so keys and account pages will fail");
                Ok(())
            }
            applied => applied.map(drop),
        }
    }

    /// Runs the migrations that are missing, and returns the version from before them.
    async fn apply(&self, series: &Series) -> Result<usize, BoxError> {
        let dialect = self.pool.dialect();
        // In PostgreSQL, two concurrent `CREATE TABLE IF NOT EXISTS` can fail. A script is one
        // transaction there, so it holds this lock until it ends.
        let lock = if dialect == SqlDialect::Postgres {
            "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(7021802806609732197);"
        } else {
            ""
        };
        let run = |script: &str| {
            let timeout = self.timeout.saturating_mul(TIMEOUTS_FOR_A_MIGRATION);
            let script = self.pool.run_script(format!("{lock} {script}"));
            within(timeout, "the database", script)
        };
        let read = || self.timed(self.pool.fetch::<(i64,)>(series.read_version, &[]));
        // Read first, because `CREATE TABLE IF NOT EXISTS` needs the right to create in any case.
        let latest = match read().await {
            Err(error) if is_database_error(&error) => {
                run(series.create_versions).await?;
                read().await?
            }
            other => other?,
        };
        let found = usize::try_from(latest.map_or(0, |(version,)| version))?;
        for [sqlite, postgres, mysql] in series.scripts.iter().skip(found) {
            run(match dialect {
                SqlDialect::Sqlite => sqlite,
                SqlDialect::Postgres => postgres,
                SqlDialect::MySql => mysql,
            })
            .await?;
        }
        Ok(found)
    }
}
