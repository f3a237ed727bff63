//! The state and the size limits for writing one statement.

use super::users::UsersTable;
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Key, KeyColumn, Plan};
use crate::query::statement::{Draft, Statement, push_number};

/// SQL text, or the reason why it cannot be written.
pub(super) type Text = Result<String, &'static str>;

const ALIAS: &str = "_assize";

/// The limit on a statement's length, in bytes. A set is written out wherever it is used, which can
/// multiply its text.
const MAX_LENGTH: usize = 4 << 20;
/// The limit on nesting, which protects the stack. Callers of [`Writer::nested`] count 4 for each
/// set, and 1 for each level of a formula.
const MAX_DEPTH: usize = 400;

/// SQLite refuses a recursive query after 1,000 tables in a statement, and MySQL may run out of
/// memory.
pub(super) const MOST_TABLES: usize = 900;
/// SQLite allows 500 parts in a `UNION`.
pub(super) const MOST_SELECTS: usize = 400;
const TOO_LARGE: &str =
    "its SQL would be too long or too deep; let fewer permissions name each other";

/// Counts the tables that `text` reads. Values are bound and not in the text, so they cannot be
/// mistaken for these keywords.
pub(super) fn tables_in(text: &str) -> usize {
    text.matches(" FROM ").count() + text.matches(" JOIN ").count()
}

/// How a statement names a table's row.
#[derive(Clone, Copy)]
pub(super) enum Row<'a> {
    /// By the table's own name.
    Table,
    Named(&'a str),
    /// By an alias that the writer made up.
    Numbered(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    FromTheRow,
    FromTheUser,
    /// From a subject's value to all the users whom it admits.
    ToTheUsers,
}

/// The context in which a condition is written.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) row: Row<'a>,
    /// The user's row. `None` if the user is known, and their values are bound.
    pub(super) user: Option<Row<'a>>,
    pub(super) direction: Direction,
    /// Whether the condition is under a `!`. There a missed row grants access, so a test must match
    /// every spelling of a key.
    pub(super) is_negated: bool,
    /// Whether one subject may lead to many rows here.
    pub(super) is_past_a_fan_out: bool,
    /// MySQL lets an `UPDATE` or a `DELETE` read its own table only inside a derived table.
    pub(super) is_in_a_derived_table: bool,
}

impl<'a> Place<'a> {
    pub(super) fn new(row: Row<'a>, direction: Direction) -> Self {
        Self {
            row,
            user: None,
            direction,
            is_negated: false,
            is_past_a_fan_out: false,
            is_in_a_derived_table: false,
        }
    }

    pub(super) fn on(self, row: Row<'a>) -> Self {
        Self { row, ..self }
    }

    /// The row that the condition lets into a query's result.
    pub(super) fn selected(self) -> Row<'a> {
        let user = self
            .user
            .filter(|_| self.direction == Direction::ToTheUsers);
        user.unwrap_or(self.row)
    }

    pub(super) fn selecting(self, row: Row<'a>) -> Self {
        match self.direction {
            Direction::ToTheUsers => Self {
                user: Some(row),
                ..self
            },
            Direction::FromTheRow | Direction::FromTheUser => self.on(row),
        }
    }
}

pub(super) struct Writer<'a> {
    pub(super) plan: &'a Plan,
    pub(super) draft: Draft,
    /// The table of users. It is set only for `who_can`.
    pub(super) users: Option<UsersTable>,
    /// For each recursive query, a test that raises an error if MariaDB cut it short.
    pub(super) truncation_tests: Vec<String>,
    /// The tables of recursive queries, which SQLite counts again wherever one is read.
    pub(super) tables_read_again: usize,
    names: usize,
    depth: usize,
    written: usize,
}

impl<'a> Writer<'a> {
    pub(super) fn new(plan: &'a Plan, dialect: SqlDialect) -> Self {
        Self {
            plan,
            draft: Draft::new(dialect),
            users: None,
            truncation_tests: Vec::new(),
            tables_read_again: 0,
            names: 0,
            depth: 0,
            written: 0,
        }
    }

    pub(super) fn is(&self, dialect: SqlDialect) -> bool {
        self.draft.dialect == dialect
    }

    /// Runs `write` nested `levels` deeper. It fails if the statement has become too deep or too
    /// long.
    pub(super) fn nested<T>(
        &mut self,
        levels: usize,
        write: impl FnOnce(&mut Self) -> Result<T, &'static str>,
    ) -> Result<T, &'static str> {
        self.depth += levels;
        self.written += 64;
        if self.depth > MAX_DEPTH || self.written > MAX_LENGTH {
            return Err(TOO_LARGE);
        }
        let written = write(self);
        self.depth -= levels;
        written
    }

    /// Counts text that is used a second time against the limit.
    pub(super) fn count_length(&mut self, text: &str) {
        self.written += text.len();
    }

    pub(super) fn new_row(&mut self) -> Row<'static> {
        self.names += 1;
        Row::Numbered(self.names)
    }

    /// A new name for a derived table or a recursive query. A recursive query hides any table that
    /// has its name.
    pub(super) fn new_name(&mut self) -> String {
        self.names += 1;
        alias(self.names)
    }

    pub(super) fn row_name(&mut self, row: Row<'_>, table: &'static str) -> Text {
        self.push_row_name(String::new(), row, table)
    }

    fn push_row_name(&mut self, text: String, row: Row<'_>, table: &'static str) -> Text {
        match row {
            Row::Table => self.draft.push_name(text, table),
            Row::Named(name) => self.draft.push_name(text, name.to_owned()),
            Row::Numbered(number) => Ok(push_number(text + ALIAS, number)),
        }
    }

    /// The key's table, as a part of `FROM`.
    pub(super) fn table(&mut self, key: &Key, row: Row<'_>) -> Text {
        let mut text = self.draft.name(key.table_name)?;
        text.push(' ');
        self.push_row_name(text, row, key.table_name)
    }

    pub(super) fn column(&mut self, row: Row<'_>, column: &KeyColumn) -> Text {
        let &(table, name, _) = column.names;
        let mut text = self.push_row_name(String::with_capacity(32), row, table)?;
        text.push('.');
        self.draft.push_name(text, name)
    }

    pub(super) fn check_size(&mut self, text: &str) -> Result<(), &'static str> {
        let tables = std::mem::take(&mut self.tables_read_again) + tables_in(text);
        (tables <= MOST_TABLES).then_some(()).ok_or(TOO_LARGE)
    }

    /// Ends a condition that the application will run.
    pub(super) fn finish_condition(self, condition: &str) -> Result<Statement, &'static str> {
        // The application never sees the warning with which MariaDB ends a recursion. The tests come
        // first, so that they also run when no row is selected. To MySQL, which raises its own
        // error, `/*M! */` is a comment.
        let text = match self.truncation_tests.as_slice() {
            [] => format!("({condition})"),
            tests => format!(
                "((TRUE /*M! AND FALSE */ OR {}) AND {condition})",
                all(tests.to_vec())
            ),
        };
        self.draft.finish(&text)
    }
}

/// Writes in the `preferred` direction, or from the row if that fails. Recursion within recursion
/// multiplies the joins of a set. A check of each row is slower, but has the shortest SQL.
pub(super) fn or_row_by_row<'a>(
    preferred: Direction,
    written: impl Fn(Direction) -> Result<(Writer<'a>, String), &'static str>,
) -> Result<(Writer<'a>, String), &'static str> {
    let within_the_limit = |direction| {
        let (mut writer, text) = written(direction)?;
        writer.check_size(&text).map(|()| (writer, text))
    };
    within_the_limit(preferred).or_else(|_| within_the_limit(Direction::FromTheRow))
}

pub(super) fn alias(number: usize) -> String {
    push_number(ALIAS.to_owned(), number)
}

impl Row<'_> {
    pub(super) fn alias(self) -> Option<String> {
        match self {
            Self::Table => None,
            Self::Named(name) => Some(name.to_owned()),
            Self::Numbered(number) => Some(alias(number)),
        }
    }
}

pub(super) const TRUE: &str = "TRUE";
pub(super) const FALSE: &str = "FALSE";

pub(super) fn all(mut tests: Vec<String>) -> String {
    tests.retain(|test| test != TRUE);
    match tests.len() {
        0 | 1 => tests.pop(),
        _ => joined(&tests, " AND "),
    }
    .unwrap_or_else(|| TRUE.to_owned())
}

pub(super) fn any(tests: Vec<String>) -> String {
    joined(&tests, " OR ").unwrap_or_else(|| FALSE.to_owned())
}

/// Joins `parts` with `operator`. A long list is split in halves, because SQLite counts each
/// operator of a chain towards its limit on depth.
pub(super) fn joined(parts: &[String], operator: &str) -> Option<String> {
    Some(match parts.len() {
        0 | 1 => parts.first()?.clone(),
        2..=16 => ["(", &parts.join(operator), ")"].concat(),
        length => {
            let (first, second) = parts.split_at(length / 2);
            format!(
                "({}{operator}{})",
                joined(first, operator)?,
                joined(second, operator)?
            )
        }
    })
}
