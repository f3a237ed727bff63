//! Rules that are written twice: once for a value, and once in SQL.

use sea_query::{Expr, ExprTrait, SelectStatement};

use super::parts::column;
use crate::authorization::{Column, Rule};

impl<S: 'static> Rule<S> {
    /// A relation, such as team membership: `holds` for a value, and `column IN (subquery)` in SQL.
    /// Needs feature `sql`.
    ///
    /// **You must keep the two in agreement**; the test kit's `assert_sql_agrees` checks it.
    pub fn related<T: 'static>(
        column: Column<S, T>,
        holds: impl Fn(&S) -> bool + Send + Sync + 'static,
        subquery: SelectStatement,
    ) -> Self {
        Self::custom(column, holds, move |column| column.in_subquery(subquery))
    }

    /// [`related`](Self::related) with any SQL on the column, for other types. An
    /// expression that is NULL counts as false.
    pub fn custom<T: 'static>(
        on: Column<S, T>,
        holds: impl Fn(&S) -> bool + Send + Sync + 'static,
        sql: impl FnOnce(Expr) -> Expr + Send + Sync + 'static,
    ) -> Self {
        Self::paired(
            holds,
            Box::new(move |alias| sql(column(on.names.0, alias, on.names.1))),
        )
    }
}
