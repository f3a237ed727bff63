//! Runs statements so that poolers and lock conflicts do not disturb them.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use sqlx::{Connection, Pool};

use super::Database;
use super::failure::Refusal;
use super::lease::Lease;
use super::reply::{self, Reply};
use crate::BoxError;
use crate::authorization::SqlDialect;

type Last<DB> = Reply<<DB as sqlx::Database>::Row, <DB as sqlx::Database>::QueryResult>;

pub(super) struct Statement<DB: Database> {
    text: String,
    pub(super) arguments: DB::Arguments,
    is_kept: bool,
}

impl<DB: Database> Statement<DB> {
    pub(super) fn new(text: String, arguments: DB::Arguments) -> Self {
        Self {
            text,
            arguments,
            is_kept: true,
        }
    }

    /// A statement with no values yet. The pool only selects the database's type.
    pub(super) fn on(_: &Pool<DB>, text: String) -> Self {
        Self::new(text, DB::Arguments::default())
    }

    /// Makes the connection prepare the statement each time that it runs.
    pub(super) fn uncached(mut self) -> Self {
        // Change the text, because sqlx looks in its statement cache even for a statement that is
        // not persistent.
        self.text.push(' ');
        self.is_kept = false;
        self
    }
}

/// Behind a pooler, a prepared statement stays on a connection that the next transaction may not
/// get. Even an unnamed one is prepared and run in two exchanges, between which another client's
/// could take its place. So there, every statement is unnamed and inside a transaction.
#[derive(Clone)]
pub(super) struct Runner {
    is_behind_a_pooler: Arc<AtomicBool>,
    /// With MySQL's `autocommit` off, a lone write is never seen, and a lone read sees an old state.
    lacks_autocommit: Arc<OnceLock<bool>>,
}

pub(super) fn refusal<DB: Database>(error: &BoxError) -> Option<Refusal> {
    DB::refusal(error.downcast_ref::<sqlx::Error>()?.as_database_error()?)
}

impl Runner {
    pub(super) fn new<DB: Database>(pool: &Pool<DB>) -> Self {
        Self {
            is_behind_a_pooler: Arc::new(DB::is_behind_a_pooler(pool).into()),
            lacks_autocommit: Arc::default(),
        }
    }

    /// Runs the statements as one transaction, and gives the last reply. It tries again only when
    /// the server has said that nothing was done. The caller limits the time.
    pub(super) async fn run<DB: Database>(
        &self,
        pool: &Pool<DB>,
        make: impl Fn() -> Result<Vec<Statement<DB>>, BoxError>,
    ) -> Result<Last<DB>, BoxError> {
        self.run_checked(pool, make, |_| Ok(())).await
    }

    /// Rolls back if `check` fails on the last reply of several statements.
    pub(super) async fn run_checked<DB: Database>(
        &self,
        pool: &Pool<DB>,
        make: impl Fn() -> Result<Vec<Statement<DB>>, BoxError>,
        check: impl Fn(&Last<DB>) -> sqlx::Result<()>,
    ) -> Result<Last<DB>, BoxError> {
        if DB::DIALECT == SqlDialect::MySql && self.lacks_autocommit.get().is_none() {
            let ask = Statement::on(pool, "SELECT 1 FROM DUAL WHERE @@autocommit = 0".to_owned());
            let reply = attempt(pool, vec![ask], false, |_| Ok(())).await?;
            self.lacks_autocommit.get_or_init(|| !reply.rows.is_empty());
        }
        let mut longest_wait = 2;
        loop {
            let is_pooled = self.is_behind_a_pooler.load(Relaxed);
            let mut statements = make()?;
            if is_pooled {
                statements = statements.into_iter().map(Statement::uncached).collect();
            }
            let needs_a_transaction = is_pooled || self.lacks_autocommit.get() == Some(&true);
            let error = match attempt(pool, statements, needs_a_transaction, &check).await {
                Ok(reply) => return Ok(reply),
                Err(error) => error.into(),
            };
            match refusal::<DB>(&error) {
                Some(Refusal::Conflict) => {
                    // Wait a random time, so that the transactions do not conflict again.
                    let wait = RandomState::new().hash_one(()) % longest_wait;
                    tokio::time::sleep(Duration::from_millis(wait)).await;
                    longest_wait = (longest_wait * 2).min(128);
                }
                Some(Refusal::StatementsLost) if !is_pooled => self.note_a_pooler(),
                _ => return Err(error),
            }
        }
    }

    fn note_a_pooler(&self) {
        if !self.is_behind_a_pooler.swap(true, Relaxed) {
            tracing::warn!(
                target: "assize",
                "PostgreSQL is behind a pooler that does not keep prepared statements; add `statement-cache-capacity=0` to its URL"
            );
        }
    }
}

async fn attempt<DB: Database>(
    pool: &Pool<DB>,
    statements: Vec<Statement<DB>>,
    needs_a_transaction: bool,
    check: impl Fn(&Last<DB>) -> sqlx::Result<()>,
) -> sqlx::Result<Last<DB>> {
    if statements.is_empty() {
        return Ok(Reply::default());
    }
    let mut lease = Lease::from(pool).await?;
    let result = async {
        if statements.len() == 1 && !needs_a_transaction {
            return send_each(lease.connection(), statements).await;
        }
        let mut transaction = lease.connection().begin().await?;
        let last = send_each(&mut *transaction, statements).await?;
        check(&last)?;
        transaction.commit().await.map(|()| last)
    };
    match result.await {
        // Only an answer shows that the connection is still sound.
        answer @ (Ok(_) | Err(sqlx::Error::Database(_))) => lease.end(answer),
        broken => broken,
    }
}

pub(super) async fn send_each<DB: Database>(
    connection: &mut DB::Connection,
    statements: Vec<Statement<DB>>,
) -> sqlx::Result<Last<DB>> {
    let mut last = Reply::default();
    for Statement {
        text,
        arguments,
        is_kept,
    } in statements
    {
        last = reply::read(DB::send(connection, text, arguments, is_kept)).await?;
    }
    Ok(last)
}
