//! Rules that are written twice: once for a value, and once in SQL.

use std::sync::{Arc, Mutex, OnceLock};

use sea_query::{Expr, ExprTrait, SelectStatement};

use super::parts::column;
use crate::authorization::{Column, Rule};

impl<S: 'static> Rule<S> {
    /// A rule on a relation, such as membership of a team. Needs feature `sql`.
    ///
    /// A check on a value calls `holds`, and the SQL is `column IN (subquery)`. You write the test
    /// twice, so **you must keep the two in agreement**. In your tests,
    /// `testing::assert_sql_agrees` checks that they are.
    pub fn related<T: 'static>(
        column: Column<S, T>,
        holds: impl Fn(&S) -> bool + Send + Sync + 'static,
        subquery: SelectStatement,
    ) -> Self {
        Self::custom(column, holds, move |column| column.in_subquery(subquery))
    }

    /// A rule with any SQL on one column. Needs feature `sql`.
    ///
    /// A check on a value calls `holds`. The function `sql` is given the column, and returns the
    /// same test in SQL, where a result of NULL counts as false. As with
    /// [`related`](Self::related), **you must keep the two in agreement**.
    pub fn custom<T: 'static>(
        on: Column<S, T>,
        holds: impl Fn(&S) -> bool + Send + Sync + 'static,
        sql: impl FnOnce(Expr) -> Expr + Send + Sync + 'static,
    ) -> Self {
        let (unused, written) = (Mutex::new(Some(sql)), OnceLock::new());
        let write = move |alias: Option<&str>| {
            let (first_alias, expr) = written.get_or_init(|| {
                let sql = unused.lock().ok().and_then(|mut sql| sql.take());
                let expr = sql.map(|sql| sql(column(on.names.0, alias, on.names.1)));
                (alias.map(str::to_owned), expr)
            });
            let expr = expr.clone().filter(|_| first_alias.as_deref() == alias);
            expr.ok_or("a custom rule gives its SQL for one alias only; ask for the rows again for each alias")
        };
        Self::paired(holds, Arc::new(write))
    }
}
