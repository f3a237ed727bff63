//! One interface to the three kinds of pool, so that a test is written once.

use std::cell::Cell;

use assize::{Authorizer, AuthorizerBuilder, BoxError, GrantedRows};
use assize_tests::services;
use sea_query::{MysqlQueryBuilder, PostgresQueryBuilder, SqliteQueryBuilder};
use sea_query_sqlx::SqlxBinder;
use sqlx::pool::PoolOptions;
use sqlx::{AssertSqlSafe, QueryBuilder};

#[derive(Clone)]
pub(crate) enum Database {
    Sqlite(sqlx::SqlitePool),
    Postgres(sqlx::PgPool),
    MySql(sqlx::MySqlPool),
}

macro_rules! with_pool {
    ($database:expr, |$pool:ident| $body:expr) => {
        match $database {
            Database::Sqlite($pool) => $body,
            Database::Postgres($pool) => $body,
            Database::MySql($pool) => $body,
        }
    };
}

/// Runs each of these functions on a new, empty database of each kind.
macro_rules! on_each_database {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            use crate::relations::database::Database;

            #[tokio::test]
            async fn sqlite() {
                super::$test(Database::sqlite().await).await;
            }

            #[tokio::test]
            #[ignore = "needs PostgreSQL: run tests/services.sh"]
            async fn postgres() {
                super::$test(Database::postgres().await).await;
            }

            #[tokio::test]
            #[ignore = "needs MySQL: run tests/services.sh"]
            async fn mysql() {
                super::$test(Database::mysql().await).await;
            }
        }
    )*};
}

/// A new database name, because a server cannot drop one that an earlier test's pool has open.
fn unused_name() -> String {
    format!("relations_{}", fastrand::u64(..))
}

thread_local! {
    static QUERIES: Cell<usize> = const { Cell::new(0) };
}

/// Pool options that count queries in `QUERIES`. Each query acquires a connection, and a
/// thread-local is enough because a test's runtime has one thread.
fn counting<DB: sqlx::Database>() -> PoolOptions<DB> {
    let count = || QUERIES.set(QUERIES.get() + 1);
    PoolOptions::new()
        .after_connect(move |_, _| {
            count();
            Box::pin(async { Ok(()) })
        })
        .before_acquire(move |_, _| {
            count();
            Box::pin(async { Ok(true) })
        })
}

/// The result of `work`, and how many queries it made.
pub(crate) async fn counted<T>(work: impl Future<Output = T>) -> (T, usize) {
    QUERIES.set(0);
    (work.await, QUERIES.get())
}

impl Database {
    pub(crate) async fn sqlite() -> Self {
        Self::Sqlite(
            counting()
                .max_connections(1)
                .connect("sqlite::memory:")
                .await
                .unwrap(),
        )
    }

    pub(crate) async fn postgres() -> Self {
        let pool = services::own_postgres(&unused_name()).await;
        // Turn JIT off, as the manual advises: compiling a large query takes far longer than
        // running it.
        let options = (*pool.connect_options()).clone().options([("jit", "off")]);
        let database = Self::Postgres(counting().connect_with(options).await.unwrap());
        database.run("CREATE EXTENSION citext").await;
        database
    }

    pub(crate) async fn mysql() -> Self {
        let pool = services::own_mysql(&unused_name()).await;
        // The server would keep hundreds of the random test's statements, at megabytes each.
        let options = (*pool.connect_options())
            .clone()
            .statement_cache_capacity(8);
        Self::MySql(counting().connect_with(options).await.unwrap())
    }

    /// `TEXT_KEY` becomes a type of text that ignores case, and `UUID_KEY` the usual one for UUIDs.
    pub(crate) async fn run(&self, sql: &str) {
        let (text, uuid) = match self {
            Self::Sqlite(_) => ("TEXT COLLATE NOCASE", "BLOB"),
            Self::Postgres(_) => ("CITEXT", "UUID"),
            Self::MySql(_) => ("VARCHAR(200) COLLATE utf8mb4_general_ci", "BINARY(16)"),
        };
        let sql = AssertSqlSafe(sql.replace("TEXT_KEY", text).replace("UUID_KEY", uuid));
        with_pool!(self, |pool| drop(
            sqlx::raw_sql(sql).execute(pool).await.unwrap()
        ));
    }

    pub(crate) async fn insert(
        &self,
        table: &'static str,
        columns: &[&'static str],
        rows: impl IntoIterator<Item = Vec<sea_query::Value>>,
    ) {
        let rows = Vec::from_iter(rows);
        for rows in rows.chunks(1000) {
            let mut insert = sea_query::Query::insert();
            insert.into_table(table).columns(columns.iter().copied());
            for row in rows {
                insert.values_panic(row.iter().cloned().map(sea_query::Expr::Value));
            }
            self.execute(&insert).await.unwrap();
        }
    }

    fn build(&self, statement: &impl SqlxBinder) -> (String, sea_query_sqlx::SqlxValues) {
        match self {
            Self::Sqlite(_) => statement.build_sqlx(SqliteQueryBuilder),
            Self::Postgres(_) => statement.build_sqlx(PostgresQueryBuilder),
            Self::MySql(_) => statement.build_sqlx(MysqlQueryBuilder),
        }
    }

    /// The number of rows that the statement has changed.
    pub(crate) async fn execute(&self, statement: &impl SqlxBinder) -> sqlx::Result<u64> {
        let (sql, values) = self.build(statement);
        with_pool!(self, |pool| {
            let query = sqlx::query_with(AssertSqlSafe(sql), values);
            Ok(query.execute(pool).await?.rows_affected())
        })
    }

    pub(crate) async fn fetch(&self, statement: &impl SqlxBinder) -> sqlx::Result<Vec<i64>> {
        let (sql, values) = self.build(statement);
        with_pool!(self, |pool| {
            let query = sqlx::query_scalar_with(AssertSqlSafe(sql), values);
            query.persistent(false).fetch_all(pool).await
        })
    }

    /// Runs sqlx's query of `start`, the condition, and `end`.
    pub(crate) async fn fetch_between<S>(
        &self,
        start: &str,
        rows: &GrantedRows<S>,
        end: &str,
    ) -> Result<Vec<i64>, BoxError> {
        with_pool!(self, |pool| {
            let mut query = QueryBuilder::new(start);
            rows.push_to(&mut query)?;
            Ok(query.push(end).build_query_scalar().fetch_all(pool).await?)
        })
    }

    /// The sorted `id`s of the granted rows.
    pub(crate) async fn ids<S>(
        &self,
        table: &str,
        rows: &GrantedRows<S>,
    ) -> Result<Vec<i64>, BoxError> {
        let start = format!("SELECT id FROM {table} WHERE ");
        self.fetch_between(&start, rows, " ORDER BY id").await
    }

    /// With a time limit that a busy machine does not reach.
    pub(crate) fn authorizer(&self) -> AuthorizerBuilder {
        let limit = std::time::Duration::from_secs(120);
        with_pool!(self, |pool| Authorizer::manual()
            .database_with_timeout(pool.clone(), limit))
    }
}

/// Whether the condition has the scan form, which is chosen for a user who sees part of the table.
pub(crate) fn is_a_scan(condition: &sea_query::Condition) -> bool {
    format!("{condition:?}").contains(") IS TRUE)")
}
