/// The database that SQL conditions are written for. Needs feature `sql`.
///
/// Pass it to [`AuthorizerBuilder::sql_dialect`](crate::AuthorizerBuilder::sql_dialect).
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
