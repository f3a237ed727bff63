//! Tables that are joined, and the `SELECT` that reads them.

use super::keys::columns;
use super::writer::all;
use crate::authorization::SqlDialect;
use crate::query::statement::push_number;

/// The `FROM` and the `WHERE` of a query. SQLite keeps the order of the tables.
#[derive(Clone, Default)]
pub(super) struct Join {
    /// A recursive query, for each of whose rows the other tables are looked up.
    driver: Option<String>,
    pub(super) tables: Vec<String>,
    pub(super) tests: Vec<String>,
}

impl Join {
    pub(super) fn of(table: String, test: String) -> Self {
        Self {
            driver: None,
            tables: vec![table],
            tests: vec![test],
        }
    }

    /// A join that starts at the rows of a recursive query.
    pub(super) fn from_query(name: &str, dialect: SqlDialect) -> Self {
        let mut join = Self::default();
        match dialect {
            // PostgreSQL expects such a query to be large, and would scan each table.
            SqlDialect::Postgres => join.driver = Some(name.to_owned()),
            SqlDialect::MySql | SqlDialect::Sqlite => join.tables.push(name.to_owned()),
        }
        join
    }

    pub(super) fn add(&mut self, table: String, test: String) {
        self.tables.push(table);
        self.tests.push(test);
    }

    pub(super) fn extend(&mut self, other: &Self) {
        self.tables.extend_from_slice(&other.tables);
        self.tests.extend_from_slice(&other.tests);
    }

    pub(super) fn select(&self, columns: &str) -> String {
        self.select_as(columns, "found.*")
    }

    /// Selects `values` as `k0`, `k1` and so on. Each NULL is selected outside `LATERAL`, because
    /// inside it PostgreSQL would give it the type `text`.
    pub(super) fn select_row(&self, values: &[String]) -> String {
        let outside = values.iter().enumerate().map(|(at, value)| match &**value {
            "NULL" => value.clone(),
            _ => push_number("found.k".to_owned(), at),
        });
        self.select_as(&columns(values), &columns(&Vec::from_iter(outside)))
    }

    fn select_as(&self, columns: &str, outside: &str) -> String {
        let tests = all(self.tests.clone());
        let from = if self.tables.is_empty() { "" } else { " FROM " };
        let tables = self.tables.join(" CROSS JOIN ");
        let select = ["SELECT ", columns, from, &tables, " WHERE ", &tests].concat();
        match &self.driver {
            Some(query) => for_each_row(outside, query, &select),
            None => select,
        }
    }
}

/// Runs `select` for each row of `query`, in PostgreSQL. `OFFSET 0` keeps the planner from merging
/// the two into one join.
pub(super) fn for_each_row(columns: &str, query: &str, select: &str) -> String {
    format!("SELECT {columns} FROM {query}, LATERAL ({select} OFFSET 0) found")
}
