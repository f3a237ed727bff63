/// The database that conditions are written for. See [`AuthorizerBuilder::sql_dialect`](crate::AuthorizerBuilder::sql_dialect).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SqlDialect {
    /// PostgreSQL.
    Postgres,
    /// MySQL or MariaDB.
    MySql,
    /// SQLite.
    Sqlite,
}
