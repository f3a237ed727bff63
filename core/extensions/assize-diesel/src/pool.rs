//! Runs the queries of relations on a pool of diesel-async.

use std::ops::DerefMut;
use std::time::Duration;

use assize::__private::{Connection, QUERY_TIMEOUT, Reuse, Statement, with_connection};
use assize::{AuthorizerBuilder, BoxError, SqlDialect, async_trait};
use diesel::query_dsl::RunQueryDslSupport;
use diesel_async::{AsyncConnectionCore, RunQueryDsl};

use crate::backend::Backend;
use crate::query::{Cells, RelationQuery};
use crate::statement_cache;

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a pool of diesel-async",
    note = "turn on the feature `bb8` or `deadpool` of assize-diesel, and that of your database"
)]
pub trait Pool: Send + Sync + 'static {
    type Connection: AsyncConnectionCore<Backend: Backend> + 'static;

    fn connection(
        &self,
    ) -> impl Future<
        Output = Result<impl DerefMut<Target = Self::Connection> + Send + 'static, BoxError>,
    > + Send;

    /// Whether it would give a connection without waiting for one to come back.
    fn has_one_free(&self) -> bool;
}

macro_rules! pools {
    ($($feature:literal: $module:ident, $get:ident, |$pool:ident| $is_free:expr;)*) => {$(
        #[cfg(feature = $feature)]
        impl<C> Pool for diesel_async::pooled_connection::$module::Pool<C>
        where
            C: diesel_async::pooled_connection::PoolableConnection<Backend: Backend> + 'static,
            for<'a> diesel::dsl::select<diesel::dsl::AsExprOf<i32, diesel::sql_types::Integer>>:
                diesel_async::methods::LoadQuery<'a, C, i32>,
            diesel::query_builder::SqlQuery: diesel::query_builder::QueryFragment<C::Backend>,
        {
            type Connection = C;

            async fn connection(&self) -> Result<impl DerefMut<Target = C> + Send + 'static, BoxError> {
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
    "bb8": bb8, get_owned, |pool| pool.state().idle_connections > 0 || pool.state().connections < pool.config().max_size;
    "deadpool": deadpool, get, |pool| pool.status().available > 0 || pool.status().size < pool.status().max_size;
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
        with_connection(self, Pooled { pool, timeout })
    }
}

struct Pooled<P> {
    pool: P,
    timeout: Duration,
}

impl RunQueryDslSupport for RelationQuery {}

impl<P: Pool> Pooled<P> {
    async fn run(&self, query: RelationQuery) -> Result<Vec<Cells>, BoxError> {
        let mut connection = self.pool.connection().await?;
        // Spawn the query, so that it finishes even if the check is dropped or times out. Otherwise
        // the connection could return to the pool in the middle of a query.
        let task = tokio::spawn(async move { query.load(&mut *connection).await });
        Ok(task.await??)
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
