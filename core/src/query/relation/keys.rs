//! Compares keys as exactly as a rule does.

use sea_query::Expr;

use super::writer::{Place, Row, Text, Writer, all};
use crate::authorization::internals::{Key, KeyColumn, KeyKind, Start, TestKind};
use crate::authorization::{Scalar, SqlDialect};
use crate::query::parts::{TestedColumn, Typing, column};
use crate::query::statement::push_number;
use crate::query::text::as_read;

/// A key has at most this many columns.
pub(super) const MAX_KEY_COLUMNS: usize = 6;

impl Writer<'_> {
    /// The SQL expressions that must all be equal for two keys to match. A text column appears
    /// twice: as it is, so that an index can be used, and in a form that ignores the collation. The
    /// second also keeps `UNION` from merging `abc` with `ABC`.
    pub(super) fn key(&mut self, key: &Key, place: Place<'_>) -> Result<Vec<String>, &'static str> {
        let mut parts = Vec::with_capacity(key.columns.len());
        for it in key.columns.iter() {
            let column = self.column(place.row, it)?;
            match it.kind {
                // PostgreSQL's own type for UUIDs has one spelling.
                #[cfg(feature = "uuid")]
                KeyKind::Uuid | KeyKind::Unknown
                    if place.is_negated
                        && (it.names.2.is_some() || !self.is(SqlDialect::Postgres)) =>
                {
                    parts.push(self.in_one_spelling(&column, &self.column_expr(place.row, it))?);
                }
                // Any value can be compared exactly through its text.
                KeyKind::Text | KeyKind::Unknown => {
                    parts.extend([column.clone(), self.exactly(&column)?])
                }
                _ => parts.push(column),
            }
        }
        Ok(parts)
    }

    /// An expression that has one value for a UUID's bytes and for all its text forms. Other values
    /// stay distinct.
    #[cfg(feature = "uuid")]
    fn in_one_spelling(&mut self, column: &str, expr: &Expr) -> Text {
        let text = self
            .draft
            .expr(&crate::query::uuids::in_one_spelling(expr))?;
        let is_bytes = match self.draft.dialect {
            SqlDialect::Postgres => return self.exactly(&text),
            SqlDialect::Sqlite => format!("typeof({column}) = 'blob'"),
            SqlDialect::MySql => format!("CHARSET({column}) = 'binary'"),
        };
        let (digits, text) = (
            self.exactly(&format!("LOWER(HEX({column}))"))?,
            self.exactly(&text)?,
        );
        Ok(format!(
            "(CASE WHEN {is_bytes} AND LENGTH({column}) = 16 THEN {digits} ELSE {text} END)"
        ))
    }

    /// Converts `value` to a form that is compared byte by byte, whatever its collation.
    pub(super) fn exactly(&mut self, value: &str) -> Text {
        Ok(match self.draft.dialect {
            SqlDialect::Sqlite => format!("CAST({value} AS BLOB)"),
            SqlDialect::Postgres => {
                let text = self.draft.expr(&as_read(&Expr::cust(value.to_owned())))?;
                format!("({text} COLLATE \"C\")")
            }
            SqlDialect::MySql => format!(
                "(CASE WHEN CHARSET({value}) = 'binary' THEN CAST({value} AS BINARY) \
                 ELSE CAST(CONVERT({value} USING utf8mb4) AS BINARY) END)"
            ),
        })
    }

    /// A key's columns for a result row: as text, or as bytes if they are stored as bytes.
    pub(super) fn cells(&mut self, key: &Key, row: Row<'_>) -> Result<Vec<String>, &'static str> {
        let cell = |it: &KeyColumn| {
            let column = self.column(row, it)?;
            match self.draft.dialect {
                SqlDialect::Sqlite => Ok(format!(
                    "CASE typeof({column}) WHEN 'blob' THEN {column} ELSE CAST({column} AS TEXT) END"
                )),
                _ => self.exactly(&column),
            }
        };
        key.columns.iter().map(cell).collect()
    }

    /// SQL that holds if the `key` of the row `target` equals `start`, which is read at `place`.
    pub(super) fn refers_to(
        &mut self,
        start: &Start,
        place: Place<'_>,
        key: &Key,
        target: Row<'_>,
    ) -> Text {
        match start {
            Start::Values(values) => self.equals(key, values, place.on(target)),
            Start::Columns(own) => Ok(equal(
                &self.key(key, place.on(target))?,
                &self.key(own, place)?,
            )),
        }
    }

    pub(super) fn equals(
        &mut self,
        key: &Key,
        values: &[Scalar<'static>],
        place: Place<'_>,
    ) -> Text {
        let mut tests = Vec::new();
        for (it, value) in key.columns.iter().zip(values) {
            let (tested, kind) = (
                self.tested(place.row, it),
                TestKind::equal_to(value.clone()),
            );
            let has_spellings = !matches!(value, Scalar::Integer(_) | Scalar::Text(_));
            let is_inverted = place.is_negated && has_spellings;
            let test = self
                .draft
                .expr_for_any_value(&tested.write(&kind, !is_inverted)?)?;
            tests.push(match is_inverted {
                true => format!("(({test}) IS NOT TRUE)"),
                false => ["(", &test, ")"].concat(),
            });
        }
        Ok(all(tests))
    }

    /// SQL that finds the rows with these keys by an index. It may also hold for other rows.
    pub(super) fn may_be_among(
        &mut self,
        key: &Key,
        keys: &[&[Scalar<'static>]],
        place: Place<'_>,
    ) -> Text {
        let mut tests = Vec::new();
        for (index, it) in key.columns.iter().enumerate() {
            let mut values = Vec::from_iter(keys.iter().filter_map(|key| key.get(index)));
            values.sort_by(|one, other| one.sort_order(other));
            values.dedup();
            let test = self
                .tested(place.row, it)
                .may_be_one_of(&values, place.is_negated);
            tests.push(format!("({})", self.draft.expr(&test)?));
        }
        Ok(all(tests))
    }

    pub(super) fn is_in(&self, key: &[String], query: &str) -> String {
        let columns = key.join(", ");
        if !self.is(SqlDialect::MySql) {
            return ["(", &columns, ") IN (", query, ")"].concat();
        }
        // MySQL 8.4 may match a NULL under a `!`.
        let mut tests = Vec::from_iter(key.iter().map(|it| format!("{it} IS NOT NULL")));
        tests.push(match key {
            [_] => format!("{columns} IN ({query})"),
            // In a semijoin, and with a lone derived table, it may compare only some of the columns.
            // MariaDB skips both comments.
            _ => format!(
                "({columns}) IN (SELECT /*+ NO_SEMIJOIN() */ found.* FROM ({query}) found /*!80000 CROSS JOIN (SELECT 1) one */)"
            ),
        });
        all(tests)
    }

    fn column_expr(&self, row: Row<'_>, it: &KeyColumn) -> Expr {
        column(it.names.0, row.alias().as_deref(), it.names.1)
    }

    fn tested(&self, row: Row<'_>, it: &KeyColumn) -> TestedColumn {
        TestedColumn {
            column: self.column_expr(row, it),
            is_nullable: it.is_nullable,
            typing: Typing::of(it.names.2, it.is_label),
            dialect: Some(self.draft.dialect),
        }
    }
}

/// Compares two keys. Put the columns that an index should find in `left`, because SQLite uses the
/// collation of the left side.
pub(super) fn equal(left: &[String], right: &[String]) -> String {
    all(left
        .iter()
        .zip(right)
        .map(|(left, right)| [left, " = ", right].concat())
        .collect())
}

/// A select list that names the values `k0`, `k1` and so on. The columns of a derived table must
/// have distinct names.
pub(super) fn columns(values: &[String]) -> String {
    let mut named = String::with_capacity(values.iter().map(|it| it.len() + 10).sum());
    for (at, value) in values.iter().enumerate() {
        named.extend([if at == 0 { "" } else { ", " }, value, " AS k"]);
        named = push_number(named, at);
    }
    named
}
