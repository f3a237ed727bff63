//! What writing one statement keeps track of.

use super::users::UsersTable;
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Key, KeyColumn, Plan};
use crate::query::statement::{Draft, Statement, push_number};

/// An error says why there is no such SQL.
pub(super) type Text = Result<String, &'static str>;

const ALIAS: &str = "_assize";

/// A set is written out wherever it is used, which can multiply it.
const LONGEST: usize = 4 << 20;
/// Writing recurses. Each set counts as 6, and each four levels of a formula as 1.
const DEEPEST: usize = 400;

/// SQLite refuses a recursive query after 1,000 tables in a statement, and MySQL may run out of
/// memory.
pub(super) const MOST_TABLES: usize = 900;
/// SQLite allows 500 parts in a `UNION`.
pub(super) const MOST_SELECTS: usize = 400;
const TOO_LARGE: &str =
    "its SQL would be too long or too deep; let fewer permissions name each other";

/// How many tables the text reads. It holds no value, so nothing else looks like these words.
pub(super) fn tables_in(text: &str) -> usize {
    text.matches(" FROM ").count() + text.matches(" JOIN ").count()
}

/// How a statement names a table's row.
#[derive(Clone, Copy)]
pub(super) enum Row<'a> {
    /// By the name that its columns know.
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

/// Where a condition stands.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) row: Row<'a>,
    /// `None` if the user's values are filled in.
    pub(super) user: Option<Row<'a>>,
    pub(super) direction: Direction,
    /// Under a `!`, missing a row grants, so a test that is in doubt must hold.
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
    /// For `who_can`.
    pub(super) users: Option<UsersTable>,
    /// One for each recursive query, to raise an error if MariaDB cut it short.
    pub(super) closure_tests: Vec<String>,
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
            closure_tests: Vec::new(),
            tables_read_again: 0,
            names: 0,
            depth: 0,
            written: 0,
        }
    }

    pub(super) fn is(&self, dialect: SqlDialect) -> bool {
        self.draft.dialect == dialect
    }

    /// Runs one level of a writing that recurses, within the limits of depth and size.
    pub(super) fn nested<T>(
        &mut self,
        levels: usize,
        write: impl FnOnce(&mut Self) -> Result<T, &'static str>,
    ) -> Result<T, &'static str> {
        self.depth += levels;
        self.written += 64;
        if self.depth > DEEPEST || self.written > LONGEST {
            return Err(TOO_LARGE);
        }
        let written = write(self);
        self.depth -= levels;
        written
    }

    /// Counts text that is used a second time against the limit.
    pub(super) fn repeat(&mut self, text: &str) {
        self.written += text.len();
    }

    pub(super) fn new_row(&mut self) -> Row<'static> {
        self.names += 1;
        Row::Numbered(self.names)
    }

    /// For a derived table or a recursive query. The latter hides any table of its name.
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
        let text = match self.closure_tests.as_slice() {
            [] => format!("({condition})"),
            tests => format!(
                "((TRUE /*M! AND FALSE */ OR {}) AND {condition})",
                all(tests.to_vec())
            ),
        };
        self.draft.finish(&text)
    }
}

/// Recursion within recursion multiplies the joins of a set. A check of each row is then slower,
/// but it is the shortest SQL there is.
pub(super) fn unless_too_large<'a>(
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

/// In halves if it is long, since SQLite counts each operator of a chain as a level.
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
