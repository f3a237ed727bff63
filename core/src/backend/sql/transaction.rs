//! Checks whose relations read through the caller's own connection.

use std::fmt;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::future::{Either, select};
use sqlx::Transaction;
use sqlx::pool::PoolConnection;
use tokio::sync::{mpsc, oneshot};

use super::relations::for_sqlx;
use super::{Database, runner};
use crate::BoxError;
use crate::authorization::internals::{Call, Question, Row, check_change, try_filter_in_call};
use crate::authorization::{
    AccessDenied, AttributeFor, Changeable, Filtered, Security, SqlDialect, Subject,
};
use crate::backend::deadline::within;
use crate::query::SqlDatabase;
use crate::query::driver::{Connection, QUERY_TIMEOUT, Reuse, Statement};

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a connection of sqlx",
    note = "pass `&mut transaction`, or `&mut connection`"
)]
pub trait AsConnection {
    type Database: Database;

    fn connection(&mut self) -> &mut <Self::Database as sqlx::Database>::Connection;
}

impl<DB: Database> AsConnection for Transaction<'_, DB> {
    type Database = DB;

    fn connection(&mut self) -> &mut DB::Connection {
        self
    }
}

impl<DB: Database> AsConnection for PoolConnection<DB> {
    type Database = DB;

    fn connection(&mut self) -> &mut DB::Connection {
        self
    }
}

macro_rules! connections {
    ($($feature:literal: $database:ident, $connection:ident;)*) => {$(
        #[cfg(feature = $feature)]
        impl AsConnection for sqlx::$connection {
            type Database = sqlx::$database;

            fn connection(&mut self) -> &mut Self {
                self
            }
        }
    )*};
}

connections! {
    "sqlite": Sqlite, SqliteConnection;
    "postgres": Postgres, PgConnection;
    "mysql": MySql, MySqlConnection;
}

impl Security {
    /// Returns checks whose [`Relation`](crate::Relation)s read through an open transaction, or
    /// another connection of sqlx. Needs feature `sqlite`, `postgres` or `mysql`.
    ///
    /// They see the transaction's own changes, and take no second connection from the pool. They
    /// lock no rows.
    ///
    /// ```standalone_crate
    /// # #[cfg(not(feature = "sqlite"))] fn main() {}
    /// # #[cfg(feature = "sqlite")]
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), assize::BoxError> {
    /// # use assize::Relation;
    /// # use assize::prelude::*;
    /// # #[derive(User, Subject)]
    /// # #[subject(table = "accounts")]
    /// # struct Account { #[user(identifier)] id: i64 }
    /// # #[derive(Subject)]
    /// # #[subject(table = "teams")]
    /// # struct Team { id: i64 }
    /// # #[derive(Subject)]
    /// # #[subject(table = "members")]
    /// # struct Member { team_id: i64, account_id: i64 }
    /// # #[voter(attrs = ["VIEW"], subject = Team)]
    /// # struct TeamVoter;
    /// # impl TeamVoter {
    /// #     fn can_view(&self) -> Relation<Team> {
    /// #         Relation::via(Team::ID, Member::TEAM_ID, Relation::user(Member::ACCOUNT_ID, Account::ID))
    /// #     }
    /// # }
    /// # let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
    /// # sqlx::raw_sql("CREATE TABLE members (team_id, account_id)").execute(&pool).await?;
    /// # let authorizer = Authorizer::builder().database(pool.clone()).build()?;
    /// # let security = authorizer.security(Token::authenticated(Account { id: 7 }));
    /// // A voter grants "VIEW" on a team to its members.
    /// let mut transaction = pool.begin().await?;
    /// sqlx::query("INSERT INTO members VALUES (1, 7)").execute(&mut *transaction).await?;
    /// assert!(security.on(&mut transaction).is_granted("VIEW", &Team { id: 1 }).await);
    /// # Ok(()) }
    /// ```
    pub fn on<'a, C: AsConnection>(
        &'a self,
        connection: &'a mut C,
    ) -> OnConnection<'a, C::Database> {
        OnConnection {
            security: self,
            connection: connection.connection(),
        }
    }
}

/// One user's checks on one connection. [`Security::on`] makes it, and has an example.
#[must_use]
pub struct OnConnection<'a, DB: Database> {
    security: &'a Security,
    connection: &'a mut DB::Connection,
}

type Request = (
    Statement,
    Reuse,
    oneshot::Sender<Result<Vec<Row>, BoxError>>,
);

/// Sends a check's queries over a channel to [`OnConnection::serve`], which has borrowed the
/// connection. A [`Connection`] must be `'static`, so it cannot hold that borrow itself.
struct Relay {
    dialect: SqlDialect,
    timeout: Duration,
    requests: mpsc::UnboundedSender<Request>,
}

#[async_trait]
impl Connection for Relay {
    fn dialect(&self) -> SqlDialect {
        self.dialect
    }

    fn timeout(&self) -> Duration {
        self.timeout
    }

    async fn is_free(&self) -> bool {
        true
    }

    async fn fetch(&self, statement: Statement, reuse: Reuse) -> Result<Vec<Row>, BoxError> {
        let (sender, answer) = oneshot::channel();
        self.requests
            .send((statement, reuse, sender))
            .map_err(|_| "the connection is gone")?;
        answer.await?
    }
}

impl<DB: Database> OnConnection<'_, DB> {
    async fn serve<T, F: Future<Output = T>>(
        &mut self,
        mut call: Call,
        work: impl FnOnce(Call) -> F,
    ) -> T {
        let of_the_pool = self.security.frozen().database.as_ref();
        let timeout = of_the_pool.map_or(QUERY_TIMEOUT, |database| database.timeout());
        let (requests, mut asked) = mpsc::unbounded_channel();
        call.relations.database = Some(Arc::new(SqlDatabase(Box::new(Relay {
            dialect: DB::DIALECT,
            timeout,
            requests,
        }))));
        let serving = async {
            while let Some((statement, reuse, sender)) = asked.recv().await {
                let fetch = async {
                    let reply = runner::send_each(
                        &mut *self.connection,
                        vec![for_sqlx::<DB>(&statement, reuse)?],
                    )
                    .await?;
                    Ok::<_, BoxError>(reply.rows.iter().map(DB::cells).collect::<Result<_, _>>()?)
                };
                // The check may have been dropped meanwhile.
                drop(sender.send(within(timeout, "the database", fetch).await));
            }
        };
        match select(pin!(work(call)), pin!(serving)).await {
            Either::Left((outcome, _)) => outcome,
            Either::Right(((), work)) => work.await,
        }
    }

    /// Like [`Security::is_granted_async`].
    #[must_use]
    pub async fn is_granted<S>(
        &mut self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> bool
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        self.deny_unless_granted(attribute, subject).await.is_ok()
    }

    /// Like [`Security::deny_unless_granted_async`].
    pub async fn deny_unless_granted<S>(
        &mut self,
        attribute: impl AttributeFor<S::Target> + Send,
        subject: &S,
    ) -> Result<(), AccessDenied>
    where
        S: Subject<Target: Send + Sync> + ?Sized,
    {
        let (question, subject) = (
            Question::new::<S::Target>(self.security, attribute.text()),
            subject.target(),
        );
        let check = |call| async move { question.verdict_async(subject, Some(&call)).wait().await };
        AccessDenied::unless_granted(self.serve(Call::default(), check).await, &question, None)
    }

    /// Like [`Security::check_change`].
    pub async fn check_change<S: Changeable>(
        &mut self,
        attribute: impl AttributeFor<S> + Send,
        old: &S,
        new: S,
    ) -> Result<S, AccessDenied> {
        let (security, attribute) = (self.security, attribute.text());
        let check = |first: Call| {
            let new_call = move |security: &Security| {
                let mut call = Call::of_list(security);
                call.relations
                    .database
                    .clone_from(&first.relations.database);
                call
            };
            check_change(security, attribute, (old, new), new_call)
        };
        self.serve(Call::default(), check).await
    }

    /// Like [`Security::try_filter_async`].
    pub async fn try_filter<S>(
        &mut self,
        attribute: impl AttributeFor<S::Target> + Send,
        items: Vec<S>,
    ) -> Result<Filtered<S>, AccessDenied>
    where
        S: Subject<Target: Send + Sync> + Send,
    {
        let question = Question::new::<S::Target>(self.security, attribute.text());
        self.serve(Call::of_list(self.security), |call| {
            try_filter_in_call(question, items, call)
        })
        .await
    }
}

impl<DB: Database> fmt::Debug for OnConnection<'_, DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnConnection").finish_non_exhaustive()
    }
}
