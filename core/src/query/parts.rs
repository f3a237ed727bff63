//! Small pieces of SQL.

use std::cmp::Ordering;

use sea_query::{BinOper, Expr, ExprTrait, Value};

use crate::authorization::SqlDialect;

/// An SQL expression, or the reason why it cannot be written.
pub(super) type Written = Result<Expr, &'static str>;

/// A longer list is written as literals, because SQLite binds at most 32,766 values and each text
/// needs three.
pub(super) const LONGEST_BOUND_LIST: usize = 5000;

/// A column, and what is known of how it is compared.
pub(super) struct TestedColumn {
    pub(super) column: Expr,
    pub(super) is_nullable: bool,
    pub(super) typing: Typing,
    #[allow(dead_code, reason = "only some features' types need it")]
    pub(super) dialect: Option<SqlDialect>,
}

/// The type that a text value gets in PostgreSQL, which uses no index when it compares a `text`
/// value with a column of another type.
#[derive(Clone, Copy)]
pub(super) enum Typing {
    Text,
    Named(&'static str),
    /// A variant of a Rust enum. It is written as a literal, which takes the column's type.
    Label,
}

impl Typing {
    pub(super) fn of(postgres_type: Option<&'static str>, is_label: bool) -> Self {
        match postgres_type {
            Some(name) => Self::Named(name),
            None if is_label => Self::Label,
            None => Self::Text,
        }
    }
}

/// A column qualified by its table, because SQLite reads a misspelt bare column as a string.
pub(super) fn column(table: &'static str, alias: Option<&str>, name: &'static str) -> Expr {
    match alias {
        Some(alias) => Expr::col((alias.to_owned(), name)),
        None => Expr::col((table, name)),
    }
}

pub(super) fn constant(value: impl Into<Value>) -> Expr {
    Expr::Constant(value.into())
}

/// sea-query writes this cast only for PostgreSQL. Other databases get the bare value.
pub(super) fn cast_in_postgres(value: Expr, type_name: &'static str) -> Expr {
    value.as_enum(type_name)
}

/// Joins `parts` as a balanced tree. A chain would be as deep as it is long, and both the databases
/// and the stack limit depth.
pub(super) fn balanced(mut parts: Vec<Expr>, join: fn(Expr, Expr) -> Expr) -> Option<Expr> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let rest = parts.split_off(parts.len().div_ceil(2));
    Some(join(balanced(parts, join)?, balanced(rest, join)?))
}

pub(super) fn any_of(column: &Expr, mut values: Vec<Expr>) -> Expr {
    match values.len() {
        0 | 1 => values
            .pop()
            .map_or_else(|| constant(false), |value| column.clone().eq(value)),
        _ => column.clone().is_in(values),
    }
}

pub(super) fn operator(side: Ordering, or_equal: bool) -> BinOper {
    match (side, or_equal) {
        (Ordering::Less, false) => BinOper::SmallerThan,
        (Ordering::Less, true) => BinOper::SmallerThanOrEqual,
        (Ordering::Equal, _) => BinOper::Equal,
        (Ordering::Greater, false) => BinOper::GreaterThan,
        (Ordering::Greater, true) => BinOper::GreaterThanOrEqual,
    }
}

/// True in PostgreSQL and MySQL. SQLite cannot parse it, and quotes `why` in its error.
#[cfg(any(feature = "time", feature = "chrono", feature = "rust_decimal"))]
pub(super) fn not_for_sqlite(why: &'static str) -> Expr {
    Expr::cust(format!("CHAR_LENGTH(TRIM(BOTH '{why}' FROM '')) = 0"))
}
