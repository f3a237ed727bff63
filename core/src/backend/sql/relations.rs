//! Runs the queries of relations on a pool, and adds granted rows to sqlx's queries.

use std::time::{Duration, Instant};

use async_trait::async_trait;
use sea_query::token::{Token, Tokenizer};
use sqlx::{Pool, QueryBuilder};

use super::Database;
use super::runner::{Runner, Statement};
use crate::BoxError;
use crate::authorization::internals::Row;
use crate::authorization::{AccessDenied, AuthorizerBuilder, SqlDialect};
use crate::backend::deadline::within;
use crate::query::GrantedRows;
use crate::query::driver::{self, Connection, QUERY_TIMEOUT, Reuse};

/// How long `is_free` waits for a connection to return to the pool.
const RETURN_TIME: Duration = Duration::from_millis(2);

impl AuthorizerBuilder {
    /// Gives [`Relation`](crate::Relation)s the pool in which their tables are. Needs feature
    /// `sqlite`, `postgres` or `mysql`.
    ///
    /// With SeaORM, pass its pool, as in `db.get_postgres_connection_pool().clone()`. This also sets
    /// [`sql_dialect`](Self::sql_dialect). A check fails if its query takes longer than 3 seconds,
    /// the wait for a connection included.
    pub fn database<DB: Database>(self, pool: Pool<DB>) -> Self {
        self.database_with_timeout(pool, QUERY_TIMEOUT)
    }

    /// Like [`database`](Self::database), with another time limit for each query.
    pub fn database_with_timeout<DB: Database>(self, pool: Pool<DB>, timeout: Duration) -> Self {
        let runner = Runner::new(&pool);
        driver::with_connection(
            self,
            Pooled {
                pool,
                runner,
                timeout,
            },
        )
    }
}

struct Pooled<DB: Database> {
    pool: Pool<DB>,
    runner: Runner,
    timeout: Duration,
}

pub(super) fn for_sqlx<DB: Database>(
    statement: &driver::Statement,
    reuse: Reuse,
) -> Result<Statement<DB>, BoxError> {
    let mut prepared = Statement::new(statement.text(DB::DIALECT), DB::Arguments::default());
    for value in &statement.values {
        DB::add(&mut prepared.arguments, value.clone())?;
    }
    Ok(if reuse == Reuse::Likely {
        prepared
    } else {
        prepared.uncached()
    })
}

#[async_trait]
impl<DB: Database> Connection for Pooled<DB> {
    fn dialect(&self) -> SqlDialect {
        DB::DIALECT
    }

    fn timeout(&self) -> Duration {
        self.timeout
    }

    async fn is_free(&self) -> bool {
        let pool = &self.pool;
        // sqlx returns a connection to the pool in a task, so one that was just used may not be
        // idle yet. Poll the counts, because cancelling `acquire` would close a connection.
        let started = Instant::now();
        while pool.num_idle() == 0 && pool.size() >= pool.options().get_max_connections() {
            if started.elapsed() > RETURN_TIME {
                return false;
            }
            tokio::task::yield_now().await;
        }
        true
    }

    async fn fetch(
        &self,
        statement: driver::Statement,
        reuse: Reuse,
    ) -> Result<Vec<Row>, BoxError> {
        let run = self
            .runner
            .run(&self.pool, || Ok(vec![for_sqlx(&statement, reuse)?]));
        let reply = within(self.timeout, "the database", run).await?;
        Ok(reply.rows.iter().map(DB::cells).collect::<Result<_, _>>()?)
    }
}

impl<S> GrantedRows<S> {
    /// Appends the condition, in parentheses, to a query of sqlx. Needs feature `sqlite`,
    /// `postgres` or `mysql`. [`Security::granted_rows`](crate::Security::granted_rows) has an
    /// example.
    ///
    /// Add the query's own values with `push_bind`, and never by a placeholder that you write.
    ///
    /// # Errors
    ///
    /// It fails if SQL cannot hold one of the values, or if a query for SQLite already has a numbered
    /// placeholder such as `$1`. The query is then unchanged.
    pub fn push_to<DB: Database>(&self, query: &mut QueryBuilder<DB>) -> Result<(), AccessDenied> {
        let selection = &self.selection;
        if DB::DIALECT == SqlDialect::Sqlite && has_a_numbered_placeholder(query.sql().as_str()) {
            return Err(selection.refusal(
                "beside a numbered placeholder, SQLite would bind the wrong values; add yours with `push_bind`",
            ));
        }
        let statement = selection.statement(DB::DIALECT)?;
        for_sqlx::<DB>(&statement, Reuse::Likely).map_err(|error| selection.refusal(error))?;
        let mut values = statement.values.into_iter();
        for text in statement.texts {
            query.push(text);
            values
                .next()
                .map_or(Ok(()), |value| DB::push(query, value))
                .map_err(|error| selection.refusal(error))?;
        }
        Ok(())
    }
}

/// sqlx numbers the bare `?`s from 1, whatever numbered ones stand before them.
fn has_a_numbered_placeholder(sql: &str) -> bool {
    let mut follows_a_mark = false;
    // The tokenizer takes a backslash for an escape, as MySQL does and SQLite does not.
    let sql = sql.replace('\\', " ");
    Tokenizer::new(&sql).iter().any(|token| {
        let is_a_number = matches!(token, Token::Unquoted(word) if word.starts_with(|c: char| c.is_ascii_digit()));
        std::mem::replace(&mut follows_a_mark, matches!(token, Token::Punctuation("$" | "?"))) && is_a_number
    })
}
