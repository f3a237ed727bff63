//! SQL for one database, as text with values in between.

use std::fmt::{self, Write};

use sea_query::{
    DynIden, Expr, MysqlQueryBuilder, PostgresQueryBuilder, QueryBuilder, QuotedBuilder, SqlWriter,
    SqliteQueryBuilder, Value,
};

use crate::authorization::SqlDialect;

/// A [`Draft`] writes a bound value as its index between two of these characters.
const MARK: char = '\0';
const HAS_A_NUL: &str = "SQL cannot hold a NUL character";

/// SQL in pieces: a bound value goes between each two `texts`.
#[derive(Debug)]
pub struct Statement {
    pub(crate) texts: Vec<String>,
    pub(crate) values: Vec<Value>,
}

impl Statement {
    /// The whole SQL, with the dialect's placeholder for each value.
    #[allow(dead_code, reason = "only sqlx and the console need it")]
    pub(crate) fn text(&self, dialect: SqlDialect) -> String {
        let mut whole = String::with_capacity(self.texts.iter().map(|text| text.len() + 4).sum());
        for (number, text) in self.texts.iter().enumerate() {
            if number > 0 {
                push_placeholder(&mut whole, number, dialect);
            }
            whole.push_str(text);
        }
        whole
    }

    /// Passes each text as an expression of its own, so that sea-query does not search it for
    /// placeholders.
    pub(super) fn into_expr(self, dialect: SqlDialect) -> Expr {
        let (mut parts, mut values) = (Vec::new(), self.values.into_iter());
        for text in self.texts {
            parts.push(Expr::cust(text));
            parts.extend(values.next().map(Expr::Value));
        }
        let mut template = String::new();
        for number in 1..=parts.len() {
            template.extend((number > 1).then_some(' '));
            push_placeholder(&mut template, number, dialect);
        }
        Expr::cust_with_exprs(template, parts)
    }
}

pub(super) fn push_number(mut text: String, number: usize) -> String {
    // Writing to a `String` cannot fail.
    let _ = write!(text, "{number}");
    text
}

fn push_placeholder(text: &mut String, number: usize, dialect: SqlDialect) {
    match dialect {
        SqlDialect::Postgres => text.extend(["$", &number.to_string()]),
        SqlDialect::MySql | SqlDialect::Sqlite => text.push('?'),
    }
}

/// Renders expressions to strings, and keeps their bound values. The strings can be joined and
/// repeated freely before [`finish`](Self::finish) makes a [`Statement`] of the result. sea-query
/// does all the quoting.
pub(super) struct Draft {
    pub(super) dialect: SqlDialect,
    values: Vec<Value>,
}

struct Sink<'a> {
    text: String,
    values: &'a mut Vec<Value>,
    has_a_nul: bool,
    adds_a_plus: bool,
}

macro_rules! with_builder {
    ($dialect:expr, $method:ident($($argument:expr),*)) => {
        match $dialect {
            SqlDialect::Postgres => PostgresQueryBuilder.$method($($argument),*),
            SqlDialect::MySql => MysqlQueryBuilder.$method($($argument),*),
            SqlDialect::Sqlite => SqliteQueryBuilder.$method($($argument),*),
        }
    };
}

impl Draft {
    pub(super) fn new(dialect: SqlDialect) -> Self {
        Self {
            dialect,
            values: Vec::new(),
        }
    }

    fn write(
        &mut self,
        text: String,
        write: impl FnOnce(&mut Sink<'_>),
    ) -> Result<String, &'static str> {
        let mut sink = Sink {
            text,
            values: &mut self.values,
            has_a_nul: false,
            adds_a_plus: false,
        };
        write(&mut sink);
        (!sink.has_a_nul).then_some(sink.text).ok_or(HAS_A_NUL)
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> Result<String, &'static str> {
        let dialect = self.dialect;
        self.write(String::with_capacity(64), |sink| {
            with_builder!(dialect, prepare_expr(expr, sink))
        })
    }

    /// Like [`expr`](Self::expr), for a test of a key. After an `ANALYZE`, SQLite would prepare the
    /// statement again for each value that it can look up in its statistics. A unary `+` before
    /// each value prevents that, and changes no value.
    pub(super) fn expr_for_any_value(&mut self, expr: &Expr) -> Result<String, &'static str> {
        let dialect = self.dialect;
        self.write(String::with_capacity(64), |sink| {
            sink.adds_a_plus = dialect == SqlDialect::Sqlite;
            with_builder!(dialect, prepare_expr(expr, sink));
        })
    }

    pub(super) fn name(&mut self, name: impl Into<DynIden>) -> Result<String, &'static str> {
        self.push_name(String::with_capacity(32), name)
    }

    pub(super) fn push_name(
        &mut self,
        text: String,
        name: impl Into<DynIden>,
    ) -> Result<String, &'static str> {
        let (dialect, name) = (self.dialect, name.into());
        self.write(text, |sink| {
            with_builder!(dialect, prepare_iden(&name, sink))
        })
    }

    pub(super) fn values(&self) -> usize {
        self.values.len()
    }

    pub(super) fn finish(&self, text: &str) -> Result<Statement, &'static str> {
        let (mut texts, mut values, mut parts) = (Vec::new(), Vec::new(), text.split(MARK));
        while let Some(text) = parts.next() {
            texts.push(text.to_owned());
            if let Some(number) = parts.next() {
                let value = number
                    .parse()
                    .ok()
                    .and_then(|at: usize| self.values.get(at));
                values.push(value.ok_or(HAS_A_NUL)?.clone());
            }
        }
        Ok(Statement { texts, values })
    }
}

impl fmt::Write for Sink<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.has_a_nul |= text.contains(MARK);
        self.text.push_str(text);
        Ok(())
    }
}

impl fmt::Display for Sink<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl SqlWriter for Sink<'_> {
    fn push_param<T: QueryBuilder>(&mut self, value: Value, _: &T) {
        self.text.extend(self.adds_a_plus.then_some('+'));
        self.text.push(MARK);
        self.text.push_str(&self.values.len().to_string());
        self.text.push(MARK);
        self.values.push(value);
    }

    fn as_writer(&mut self) -> &mut dyn fmt::Write {
        self
    }
}
