//! Runs the queries of relations on a pool of diesel-async.

use std::ops::DerefMut;
use std::sync::Arc;
use std::time::Duration;

use assize::__private::{Connection, QUERY_TIMEOUT, Reuse, Statement, with_connection};
use assize::{AuthorizerBuilder, BoxError, SqlDialect, async_trait};
use diesel::query_dsl::RunQueryDslSupport;
use diesel_async::{AsyncConnectionCore, RunQueryDsl};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::backend::Backend;
use crate::query::{Cells, RelationQuery};
use crate::statement_cache;

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a pool of diesel-async",
    note = "turn on the feature `bb8` or `deadpool` of assize-diesel, and that of your database"
)]
pub trait Pool: Send + Sync + 'static {
    type Connection: AsyncConnectionCore<Backend: Backend> + 'static;
    /// A connection that returns to the pool when it is dropped.
    type Lease: DerefMut<Target = Self::Connection> + Send + 'static;

    fn connection(&self) -> impl Future<Output = Result<Self::Lease, BoxError>> + Send;

    /// Whether it would give a connection without waiting for one to come back.
    fn has_one_free(&self) -> bool;
}

macro_rules! pools {
    ($($feature:literal: $module:ident, $lease:ty, $get:ident, |$pool:ident| $is_free:expr;)*) => {$(
        #[cfg(feature = $feature)]
        impl<C> Pool for diesel_async::pooled_connection::$module::Pool<C>
        where
            C: diesel_async::pooled_connection::PoolableConnection<Backend: Backend> + 'static,
            for<'a> diesel::dsl::select<diesel::dsl::AsExprOf<i32, diesel::sql_types::Integer>>:
                diesel_async::methods::LoadQuery<'a, C, i32>,
            diesel::query_builder::SqlQuery: diesel::query_builder::QueryFragment<C::Backend>,
        {
            type Connection = C;
            type Lease = $lease;

            async fn connection(&self) -> Result<$lease, BoxError> {
                Ok(self.$get().await?)
            }

            fn has_one_free(&self) -> bool {
                let $pool = self;
                $is_free
            }
        }
    )*};
}

pools! {
    "bb8": bb8, diesel_async::pooled_connection::bb8::PooledConnection<'static, C>, get_owned, |pool| pool.state().idle_connections > 0 || pool.state().connections < pool.config().max_size;
    "deadpool": deadpool, diesel_async::pooled_connection::deadpool::Object<C>, get, |pool| pool.status().available > 0 || pool.status().size < pool.status().max_size;
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for assize::AuthorizerBuilder {}
}

/// Gives [`Relation`](assize::Relation)s the pool of diesel-async in which their tables are. Needs
/// feature `bb8` or `deadpool`.
///
/// A check takes a connection of its own. Make it before you take yours, or a busy pool can run out.
pub trait DieselDatabase: sealed::Sealed + Sized {
    /// A check fails if its query takes longer than 3 seconds, the wait for a connection included.
    fn diesel_database(self, pool: impl Pool) -> Self {
        self.diesel_database_with_timeout(pool, QUERY_TIMEOUT)
    }

    /// Like [`diesel_database`](Self::diesel_database), with another time limit for each query.
    fn diesel_database_with_timeout(self, pool: impl Pool, timeout: Duration) -> Self;
}

impl DieselDatabase for AuthorizerBuilder {
    fn diesel_database_with_timeout(self, pool: impl Pool, timeout: Duration) -> Self {
        let pool = Arc::new(pool);
        let places = Arc::new(Semaphore::new(MOST_WAITING_TASKS));
        with_connection(
            self,
            Pooled {
                pool,
                timeout,
                places,
            },
        )
    }
}

/// A task that waits for a connection outlives a dropped check, so their number is limited.
const MOST_WAITING_TASKS: usize = 16;

/// What a query's task starts with.
enum Start<Lease> {
    Connection(Lease),
    PlaceInTheQueue(OwnedSemaphorePermit),
}

struct Pooled<P> {
    pool: Arc<P>,
    timeout: Duration,
    places: Arc<Semaphore>,
}

impl RunQueryDslSupport for RelationQuery {}

impl<P: Pool> Pooled<P> {
    async fn run(&self, query: RelationQuery) -> Result<Vec<Cells>, BoxError> {
        // Dropping a wait for a connection frees its place in the queue. But the pool may be testing
        // a connection, and diesel-async panics on a single-threaded runtime if a statement of SQLite
        // is dropped. So on SQLite the task does the waiting too.
        let start = match self.dialect() {
            SqlDialect::Sqlite => {
                Start::PlaceInTheQueue(Arc::clone(&self.places).acquire_owned().await?)
            }
            _ => Start::Connection(self.pool.connection().await?),
        };
        let (pool, caller) = (Arc::clone(&self.pool), Arc::new(()));
        let is_waiting = Arc::downgrade(&caller);
        // Spawn the query, so that it finishes even if the check is dropped or times out. Otherwise
        // the connection could return to the pool in the middle of a query.
        let task = tokio::spawn(async move {
            let mut connection = match start {
                Start::Connection(connection) => connection,
                Start::PlaceInTheQueue(_place) => pool.connection().await?,
            };
            match is_waiting.strong_count() {
                0 => Err("the check was dropped".into()),
                _ => Ok(query.load(&mut *connection).await?),
            }
        });
        task.await?
    }
}

#[async_trait]
impl<P: Pool> Connection for Pooled<P> {
    fn dialect(&self) -> SqlDialect {
        <P::Connection as AsyncConnectionCore>::Backend::DIALECT
    }

    fn timeout(&self) -> Duration {
        self.timeout
    }

    async fn is_free(&self) -> bool {
        self.pool.has_one_free()
    }

    async fn fetch(
        &self,
        statement: Statement,
        reuse: Reuse,
    ) -> Result<Vec<Vec<Option<Vec<u8>>>>, BoxError> {
        let sql = statement.plain(self.dialect())?;
        let may_be_kept = reuse == Reuse::Likely && statement_cache::admits(&sql);
        let rows =
            tokio::time::timeout(self.timeout, self.run(RelationQuery { sql, may_be_kept })).await;
        let rows =
            rows.map_err(|_| format!("the database did not answer within {:?}", self.timeout))??;
        Ok(rows.into_iter().map(|cells| cells.0).collect())
    }
}
