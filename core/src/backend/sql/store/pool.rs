//! Runs one statement text, with `?` for each value, on any of the three databases.

use sqlx::{Arguments, AssertSqlSafe, FromRow};

use crate::BoxError;
use crate::authorization::SqlDialect;
use crate::backend::sql::Database;
use crate::backend::sql::database::AnyPool;
use crate::backend::sql::lease::Lease;
use crate::backend::sql::runner::{Runner, Statement};
use crate::erased::{ErasedArc, boxed};

pub(super) enum Bound<'a> {
    Text(&'a str),
    Number(i64),
}

#[derive(Clone)]
pub(super) struct StorePool {
    pool: ErasedArc<AnyPool>,
    runner: Runner,
}

macro_rules! on_pool {
    ($any:expr, |$pool:ident| $body:expr) => {
        boxed(async {
            match $any {
                #[cfg(feature = "sqlite")]
                AnyPool::Sqlite($pool) => $body,
                #[cfg(feature = "postgres")]
                AnyPool::Postgres($pool) => $body,
                #[cfg(feature = "mysql")]
                AnyPool::MySql($pool) => $body,
            }
        })
        .await
    };
}

/// Runs pairs of a text and its values in one transaction, and gives the last reply.
macro_rules! run {
    ($store:expr, $pool:expr, $statements:expr) => {
        $store.runner.run($pool, || {
            let mut statements = Vec::new();
            for (text, values) in $statements {
                let mut statement = Statement::on($pool, $store.text(text));
                for value in *values {
                    match *value {
                        Bound::Text(text) => statement.arguments.add(text)?,
                        Bound::Number(number) => statement.arguments.add(number)?,
                    }
                }
                statements.push(statement);
            }
            Ok(statements)
        })
    };
}

/// A row of text and `BIGINT` columns, which all three decode alike.
pub(super) trait Columns: Sized + Send {
    fn read<R: sqlx::Row>(row: &R) -> sqlx::Result<Self>
    where
        usize: sqlx::ColumnIndex<R>,
        for<'r> String: sqlx::Decode<'r, R::Database> + sqlx::Type<R::Database>,
        for<'r> i64: sqlx::Decode<'r, R::Database> + sqlx::Type<R::Database>;
}

macro_rules! columns {
    ($($tuple:ty),*) => {$(
        impl Columns for $tuple {
            fn read<R: sqlx::Row>(row: &R) -> sqlx::Result<Self>
            where
                usize: sqlx::ColumnIndex<R>,
                for<'r> String: sqlx::Decode<'r, R::Database> + sqlx::Type<R::Database>,
                for<'r> i64: sqlx::Decode<'r, R::Database> + sqlx::Type<R::Database>,
            {
                Self::from_row(row)
            }
        }
    )*};
}

columns!(
    (i64,),
    (i64, i64),
    (i64, i64, i64, i64),
    (String, String, i64)
);

impl StorePool {
    pub(super) fn new<DB: Database>(pool: sqlx::Pool<DB>) -> Self {
        Self {
            runner: Runner::new(&pool),
            pool: ErasedArc::new(DB::erase(pool)),
        }
    }

    pub(super) fn dialect(&self) -> SqlDialect {
        match *self.pool {
            #[cfg(feature = "sqlite")]
            AnyPool::Sqlite(_) => SqlDialect::Sqlite,
            #[cfg(feature = "postgres")]
            AnyPool::Postgres(_) => SqlDialect::Postgres,
            #[cfg(feature = "mysql")]
            AnyPool::MySql(_) => SqlDialect::MySql,
        }
    }

    /// PostgreSQL numbers its placeholders.
    fn text(&self, statement: &'static str) -> String {
        if self.dialect() != SqlDialect::Postgres {
            return statement.to_owned();
        }
        let numbered = statement
            .split('?')
            .enumerate()
            .map(|(number, piece)| match number {
                0 => piece.to_owned(),
                _ => format!("${number}{piece}"),
            });
        numbered.collect()
    }

    /// A script prepares nothing, so a pooler does not disturb it.
    pub(super) async fn run_script(&self, script: String) -> sqlx::Result<()> {
        on_pool!(&*self.pool, |pool| {
            let mut lease = Lease::from(pool).await?;
            let script = sqlx::raw_sql(AssertSqlSafe(script));
            let result = script.execute(lease.connection()).await;
            lease.end(result).map(drop)
        })
    }

    pub(super) async fn execute(
        &self,
        statement: &'static str,
        values: &[Bound<'_>],
    ) -> Result<u64, BoxError> {
        on_pool!(&*self.pool, |pool| {
            let reply = run!(self, pool, &[(statement, values)]).await?;
            Ok(reply.outcome.rows_affected())
        })
    }

    pub(super) async fn fetch_all<C: Columns>(
        &self,
        statement: &'static str,
        values: &[Bound<'_>],
    ) -> Result<Vec<C>, BoxError> {
        on_pool!(&*self.pool, |pool| {
            let reply = run!(self, pool, &[(statement, values)]).await?;
            Ok(reply
                .rows
                .iter()
                .map(C::read)
                .collect::<sqlx::Result<_>>()?)
        })
    }

    pub(super) async fn fetch<C: Columns>(
        &self,
        statement: &'static str,
        values: &[Bound<'_>],
    ) -> Result<Option<C>, BoxError> {
        self.fetch_last(&[(statement, values)]).await
    }

    /// Runs the statements and returns the first row of the last. They share one transaction, so a
    /// row that is written stays locked until it is read.
    pub(super) async fn fetch_last<C: Columns>(
        &self,
        statements: &[(&'static str, &[Bound<'_>])],
    ) -> Result<Option<C>, BoxError> {
        on_pool!(&*self.pool, |pool| {
            let reply = run!(self, pool, statements).await?;
            Ok(reply.rows.first().map(C::read).transpose()?)
        })
    }
}
