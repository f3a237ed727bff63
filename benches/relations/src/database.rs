//! One connection to SQLite or to PostgreSQL, with blocking calls.

use assize::{Authorizer, BoxError, GrantedRows};
use sqlx::pool::PoolOptions;
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, PgPool, QueryBuilder, SqlitePool};
use tokio::runtime::Runtime;

use crate::by_hand::Style;

enum Pool {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

macro_rules! with_pool {
    ($database:expr, |$pool:ident| $body:expr) => {
        match &$database.pool {
            Pool::Sqlite($pool) => $body,
            Pool::Postgres($pool) => $body,
        }
    };
}

pub struct Database<'a> {
    pub runtime: &'a Runtime,
    pool: Pool,
}

fn options<DB: sqlx::Database>() -> PoolOptions<DB> {
    PoolOptions::new()
        .max_connections(1)
        .test_before_acquire(false)
}

impl<'a> Database<'a> {
    pub fn sqlite(runtime: &'a Runtime) -> Result<Self, BoxError> {
        let pool = Pool::Sqlite(runtime.block_on(options().connect("sqlite::memory:"))?);
        Ok(Self { runtime, pool })
    }

    /// Connects, and drops and recreates the schema that holds the benchmark's tables.
    pub fn postgres(runtime: &'a Runtime, url: &str, scale: i64) -> Result<Self, BoxError> {
        let schema = format!("relations_benchmark_{scale}");
        let settings = [("jit", "off"), ("search_path", &schema)];
        let connect = url.parse::<PgConnectOptions>()?.options(settings);
        let pool = Pool::Postgres(runtime.block_on(options().connect_with(connect))?);
        let database = Self { runtime, pool };
        database.run(&format!(
            "DROP SCHEMA IF EXISTS {schema} CASCADE; CREATE SCHEMA {schema}"
        ))?;
        Ok(database)
    }

    /// The query styles for this database. The first is usually the fastest.
    pub fn styles(&self) -> &'static [Style] {
        match self.pool {
            Pool::Sqlite(_) => &[Style::Sqlite],
            Pool::Postgres(_) => &[Style::Lateral, Style::Planned],
        }
    }

    pub fn run(&self, sql: &str) -> Result<(), BoxError> {
        let key = match self.pool {
            Pool::Sqlite(_) => "INTEGER PRIMARY KEY",
            Pool::Postgres(_) => "BIGINT PRIMARY KEY",
        };
        let sql = sqlx::raw_sql(AssertSqlSafe(sql.replace("INTEGER_KEY", key)));
        with_pool!(self, |pool| self
            .runtime
            .block_on(sql.execute(pool))
            .map(drop))?;
        Ok(())
    }

    /// Updates statistics. On PostgreSQL it also vacuums, as a live server would have, which allows
    /// index-only scans.
    pub fn analyze(&self) -> Result<(), BoxError> {
        self.run(match self.pool {
            Pool::Sqlite(_) => "ANALYZE",
            Pool::Postgres(_) => "VACUUM ANALYZE users, documents, folders, teams, shares, members",
        })
    }

    pub fn authorizer(&self) -> Result<Authorizer, BoxError> {
        Ok(with_pool!(self, |pool| Authorizer::builder().database(pool.clone())).build()?)
    }

    pub fn fetch(&self, sql: &str, values: &[i64]) -> Vec<i64> {
        with_pool!(self, |pool| {
            let query = sqlx::query_scalar(AssertSqlSafe(sql));
            let query = values.iter().fold(query, |query, value| query.bind(value));
            self.runtime.block_on(query.fetch_all(pool)).unwrap()
        })
    }

    pub fn fetch_between<S>(&self, start: &str, rows: &GrantedRows<S>, end: &str) -> Vec<i64> {
        with_pool!(self, |pool| {
            let mut query = QueryBuilder::new(start);
            rows.push_to(&mut query).unwrap();
            self.runtime
                .block_on(query.push(end).build_query_scalar().fetch_all(pool))
                .unwrap()
        })
    }
}
