use futures_util::stream::BoxStream;
use sea_query::QueryStatementWriter;
use sqlx::error::DatabaseError;
use sqlx::types::Json;
use sqlx::{Arguments, AssertSqlSafe, Either, Encode, Executor, Pool, Type};

use super::failure::{self, Refusal};
use super::values::Binding;
use crate::BoxError;
use crate::authorization::SqlDialect;
use crate::identity::fields::{ManyRoles, RoleField};

/// sqlx's `Sqlite`, `Postgres` or `MySql`, each behind the feature of its name. Sealed.
pub trait Database: sqlx::Database + Dialect {}

#[derive(Clone, Debug)]
pub enum AnyPool {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqlitePool),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgPool),
    #[cfg(feature = "mysql")]
    MySql(sqlx::MySqlPool),
}

type Parts<'c, DB> = BoxStream<
    'c,
    sqlx::Result<Either<<DB as sqlx::Database>::QueryResult, <DB as sqlx::Database>::Row>>,
>;

pub trait Dialect: Binding {
    const DIALECT: SqlDialect;

    fn erase(pool: Pool<Self>) -> AnyPool;

    /// The statement's text, with a placeholder for each value.
    fn text(statement: &impl QueryStatementWriter) -> String;

    /// With `is_kept`, the connection keeps the statement prepared.
    fn send(
        connection: &mut Self::Connection,
        text: String,
        arguments: Self::Arguments,
        is_kept: bool,
    ) -> Parts<'_, Self>;

    fn refusal(error: &dyn DatabaseError) -> Option<Refusal>;

    /// Whether the pool's options say that a pooler may give each transaction another connection.
    fn is_behind_a_pooler(_: &Pool<Self>) -> bool {
        false
    }

    /// Whether [`bind_key`](Self::bind_key) leaves the type of a `T` to the server.
    fn infers<T: Type<Self>>() -> bool {
        false
    }

    /// Binds a value that a column is searched for.
    fn bind_key<T>(arguments: &mut Self::Arguments, value: T) -> Result<(), BoxError>
    where
        T: Type<Self> + for<'q> Encode<'q, Self>,
    {
        arguments.add(value)
    }
}

macro_rules! databases {
    ($($feature:literal: $database:ident, $builder:ident, $refusal:ident, { $($more:tt)* })*) => {$(
        #[cfg(feature = $feature)]
        impl Database for sqlx::$database {}

        #[cfg(feature = $feature)]
        impl Dialect for sqlx::$database {
            const DIALECT: SqlDialect = SqlDialect::$database;

            fn erase(pool: Pool<Self>) -> AnyPool {
                AnyPool::$database(pool)
            }

            fn text(statement: &impl QueryStatementWriter) -> String {
                statement.build(sea_query::$builder).0
            }

            fn send(connection: &mut Self::Connection, text: String, arguments: Self::Arguments, is_kept: bool) -> Parts<'_, Self> {
                connection.fetch_many(sqlx::query_with(AssertSqlSafe(text), arguments).persistent(is_kept))
            }

            fn refusal(error: &dyn DatabaseError) -> Option<Refusal> {
                failure::$refusal(error)
            }

            $($more)*
        }
    )*};
}

databases! {
    "sqlite": Sqlite, SqliteQueryBuilder, of_sqlite, {}
    "mysql": MySql, MysqlQueryBuilder, of_mysql, {}
    "postgres": Postgres, PostgresQueryBuilder, of_postgres, {
        fn is_behind_a_pooler(pool: &Pool<Self>) -> bool {
            super::postgres::keeps_no_statements(pool)
        }

        fn infers<T: Type<Self>>() -> bool {
            super::postgres::is_text::<T>()
        }

        fn bind_key<T>(arguments: &mut Self::Arguments, value: T) -> Result<(), BoxError>
        where
            T: Type<Self> + for<'q> Encode<'q, Self>,
        {
            match Self::infers::<T>() {
                true => arguments.add(super::postgres::Untyped(value)),
                false => arguments.add(value),
            }
        }
    }
}

#[derive(Debug)]
pub enum JsonRoles {}

#[diagnostic::do_not_recommend]
impl<C: RoleField<ManyRoles>> RoleField<JsonRoles> for Json<C> {
    fn each(&self, each: &mut dyn FnMut(&str)) {
        self.0.each(each);
    }
}
