//! Runs one statement text, with `?` for each value, on any of the three databases.

use sqlx::{AssertSqlSafe, Connection, Executor, FromRow};

use crate::backend::sql::lease::Lease;
use crate::backend::sql::reply;

#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(dead_code, reason = "each database has a feature of its own")]
pub(super) enum Flavour {
    Sqlite,
    Postgres,
    MySql,
}

pub(super) enum Bound<'a> {
    Text(&'a str),
    Number(i64),
}

#[derive(Clone, Debug)]
pub enum AnyPool {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqlitePool),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgPool),
    #[cfg(feature = "mysql")]
    MySql(sqlx::MySqlPool),
}

macro_rules! on_pool {
    ($any:expr, |$pool:ident| $body:expr) => {
        match $any {
            #[cfg(feature = "sqlite")]
            AnyPool::Sqlite($pool) => $body,
            #[cfg(feature = "postgres")]
            AnyPool::Postgres($pool) => $body,
            #[cfg(feature = "mysql")]
            AnyPool::MySql($pool) => $body,
        }
    };
}

macro_rules! query {
    ($text:expr, $values:expr) => {
        $values
            .iter()
            .fold(sqlx::query($text), |query, value| match *value {
                Bound::Text(text) => query.bind(text),
                Bound::Number(number) => query.bind(number),
            })
    };
}

/// A row of text and `BIGINT` columns, which all three decode alike.
pub(super) trait Columns: Sized {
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

columns!((i64,), (i64, i64), (String, i64), (String, String, i64));

impl AnyPool {
    pub(super) fn flavour(&self) -> Flavour {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => Flavour::Sqlite,
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => Flavour::Postgres,
            #[cfg(feature = "mysql")]
            Self::MySql(_) => Flavour::MySql,
        }
    }

    /// PostgreSQL numbers its placeholders.
    fn text(&self, statement: &'static str) -> AssertSqlSafe<String> {
        if self.flavour() != Flavour::Postgres {
            return AssertSqlSafe(statement.to_owned());
        }
        let numbered = statement
            .split('?')
            .enumerate()
            .map(|(number, piece)| match number {
                0 => piece.to_owned(),
                _ => format!("${number}{piece}"),
            });
        AssertSqlSafe(numbered.collect())
    }

    pub(super) async fn run_script(&self, script: String) -> sqlx::Result<()> {
        on_pool!(self, |pool| sqlx::raw_sql(AssertSqlSafe(script))
            .execute(pool)
            .await
            .map(drop))
    }

    pub(super) async fn execute(
        &self,
        statement: &'static str,
        values: &[Bound<'_>],
    ) -> sqlx::Result<u64> {
        on_pool!(self, |pool| {
            let query = query!(self.text(statement), values);
            let mut lease = Lease::from(pool).await?;
            let result = reply::read(lease.connection().fetch_many(query)).await;
            Ok(lease.end(result)?.outcome.rows_affected())
        })
    }

    pub(super) async fn fetch<C: Columns>(
        &self,
        statement: &'static str,
        values: &[Bound<'_>],
    ) -> sqlx::Result<Option<C>> {
        on_pool!(self, |pool| {
            let query = query!(self.text(statement), values);
            let mut lease = Lease::from(pool).await?;
            let result = reply::read(lease.connection().fetch_many(query)).await;
            lease.end(result)?.rows.first().map(C::read).transpose()
        })
    }

    /// Runs `write`, then reads the row with this key, in one transaction so that it stays locked.
    pub(super) async fn write_then_read<C: Columns>(
        &self,
        write: &'static str,
        values: &[Bound<'_>],
        read: &'static str,
        key: &str,
    ) -> sqlx::Result<C> {
        on_pool!(self, |pool| {
            let (write, read) = (
                query!(self.text(write), values),
                query!(self.text(read), [Bound::Text(key)]),
            );
            let mut lease = Lease::from(pool).await?;
            let mut transaction = lease.connection().begin().await?;
            write.execute(&mut *transaction).await?;
            let row = read.fetch_one(&mut *transaction).await?;
            let committed = transaction.commit().await;
            lease.end(committed).and_then(|()| C::read(&row))
        })
    }
}
