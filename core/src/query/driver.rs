//! The interface between assize and a database driver. Extension crates reach it through
//! `__private`.

use std::sync::Arc;
use std::time::Duration;

use super::granted_rows::{GrantedRows, Selection};
pub use super::plain::{PlainSql, PlainValue};
use super::relation::SqlDatabase;
pub use super::relation::{Connection, Reuse};
pub use super::statement::Statement;
use crate::authorization::{AccessDenied, AuthorizerBuilder, SqlDialect, Subject};

/// The default time limit for one query of a relation, including the wait for a connection.
pub const QUERY_TIMEOUT: Duration = Duration::from_secs(3);

/// Makes the authorizer run the queries of relations on `connection`.
pub fn with_connection(
    mut builder: AuthorizerBuilder,
    connection: impl Connection,
) -> AuthorizerBuilder {
    builder.database = Some(Arc::new(SqlDatabase(Box::new(connection))));
    builder
}

/// Granted rows in a query whose table is known to be the subject's.
#[derive(Clone)]
#[expect(missing_debug_implementations, reason = "not public API")]
pub struct RowsOfTable(Selection);

impl RowsOfTable {
    /// `check` gets the name of the subject's table, and returns an error if the query reads
    /// another.
    pub fn new<S: Subject>(
        rows: &GrantedRows<S>,
        alias: Option<&str>,
        check: impl FnOnce(&'static str) -> Result<(), String>,
    ) -> Result<Self, AccessDenied> {
        let mut selection = rows.selection.clone();
        selection.alias = alias.map(str::to_owned);
        let no_table = || "the subject needs `#[subject(table = \"...\")]`".to_owned();
        let table = S::__table().ok_or_else(no_table);
        match table.and_then(|table| check(table.name)) {
            Ok(()) => Ok(Self(selection)),
            Err(why) => Err(selection.refusal(why)),
        }
    }

    /// The condition, in parentheses.
    pub fn write(&self, dialect: SqlDialect) -> Result<PlainSql, AccessDenied> {
        let plain = self.0.statement(dialect)?.plain(dialect);
        plain.map_err(|why| self.0.refusal(why))
    }
}
