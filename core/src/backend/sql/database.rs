use sea_query::QueryStatementWriter;
use sqlx::query::Query;
use sqlx::types::Json;

use super::store::AnyPool;
use crate::identity::fields::{ManyRoles, RoleField};

/// sqlx's `Sqlite`, `Postgres` or `MySql`, each behind the feature of its name. Sealed.
pub trait Database: sqlx::Database + Dialect {}

pub trait Dialect: sqlx::Database {
    fn erase(pool: sqlx::Pool<Self>) -> AnyPool;

    /// The statement's text, with a placeholder for each value.
    fn text(statement: &impl QueryStatementWriter) -> String;

    /// The same query, kept out of the connection's cache of prepared statements.
    fn unprepared(query: Query<'_, Self, Self::Arguments>) -> Query<'_, Self, Self::Arguments>;
}

macro_rules! databases {
    ($($feature:literal: $database:ident, $builder:ident;)*) => {$(
        #[cfg(feature = $feature)]
        impl Database for sqlx::$database {}

        #[cfg(feature = $feature)]
        impl Dialect for sqlx::$database {
            fn erase(pool: sqlx::Pool<Self>) -> AnyPool {
                AnyPool::$database(pool)
            }

            fn text(statement: &impl QueryStatementWriter) -> String {
                statement.build(sea_query::$builder).0
            }

            fn unprepared(query: Query<'_, Self, Self::Arguments>) -> Query<'_, Self, Self::Arguments> {
                query.persistent(false)
            }
        }
    )*};
}

databases! {
    "sqlite": Sqlite, SqliteQueryBuilder;
    "postgres": Postgres, PostgresQueryBuilder;
    "mysql": MySql, MysqlQueryBuilder;
}

#[derive(Debug)]
pub enum JsonRoles {}

#[diagnostic::do_not_recommend]
impl<C: RoleField<ManyRoles>> RoleField<JsonRoles> for Json<C> {
    fn each(&self, each: &mut dyn FnMut(&str)) {
        self.0.each(each);
    }
}
