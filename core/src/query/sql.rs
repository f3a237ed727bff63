//! Writes a formula so that SQL's NULL and collations cannot change its meaning.

use std::cmp::Ordering;

use sea_query::{BinOper, Expr, ExprTrait, Func, Value};

use crate::authorization::Scalar;
use crate::authorization::internals::{Clause, Formula, Test, TestKind};

type Written = Result<Expr, &'static str>;

pub(super) struct Writer<'a> {
    pub(super) alias: Option<&'a str>,
}

/// Always with its table: SQLite reads a misspelt quoted column as a string.
pub(super) fn column(table: &'static str, alias: Option<&str>, name: &'static str) -> Expr {
    match alias {
        Some(alias) => Expr::col((alias.to_owned(), name)),
        None => Expr::col((table, name)),
    }
}

fn constant(value: impl Into<Value>) -> Expr {
    Expr::Constant(value.into())
}

impl Writer<'_> {
    pub(super) fn write(&self, formula: Formula<Clause>) -> Written {
        self.signed(formula, true)
    }

    pub(super) fn at_least(&self, count: usize, parts: Vec<Formula<Clause>>) -> Written {
        let ones = parts.into_iter().map(|part| {
            Ok(Expr::case(self.write(part)?, constant(1))
                .finally(constant(0))
                .into())
        });
        Ok(ones
            .collect::<Result<Vec<Expr>, &str>>()?
            .into_iter()
            .fold(constant(0), Expr::add)
            .gte(constant(count as u64)))
    }

    /// Negation goes down to the leaves. Above them, an unknown can then only count as false.
    fn signed(&self, formula: Formula<Clause>, wanted: bool) -> Written {
        let join = |parts: Vec<_>, is_and: bool| {
            let parts = parts
                .into_iter()
                .map(|part| self.signed(part, wanted))
                .collect::<Result<Vec<_>, _>>()?;
            Ok(parts
                .into_iter()
                .reduce(if is_and { Expr::and } else { Expr::or })
                .unwrap_or_else(|| constant(is_and)))
        };
        match formula {
            Formula::Constant(value) => Ok(constant(value == wanted)),
            Formula::Not(inner) => self.signed(*inner, !wanted),
            Formula::All(parts) => join(parts, wanted),
            Formula::Any(parts) => join(parts, !wanted),
            Formula::Leaf(Clause::Test(test)) if wanted => self.test(test),
            Formula::Leaf(Clause::Test(test)) => self.test(test).map(Expr::not),
            Formula::Leaf(Clause::Sql(sql)) if wanted => Ok(sql(self.alias)),
            Formula::Leaf(Clause::Sql(sql)) => Ok(Expr::case(sql(self.alias), constant(false))
                .finally(constant(true))
                .into()),
        }
    }

    /// True or false, and never NULL.
    fn test(
        &self,
        Test {
            table,
            column: name,
            is_nullable,
            kind,
        }: Test,
    ) -> Written {
        let column = || column(table, self.alias, name);
        let compared = match kind {
            TestKind::IsNull => return Ok(column().is_null()),
            TestKind::OneOf(choices) => one_of(column, choices)?,
            TestKind::Beyond(side, or_equal, Scalar::Integer(bound)) => {
                let operator = match (side, or_equal) {
                    (Ordering::Less, false) => BinOper::SmallerThan,
                    (Ordering::Less, true) => BinOper::SmallerThanOrEqual,
                    (_, false) => BinOper::GreaterThan,
                    (_, true) => BinOper::GreaterThanOrEqual,
                };
                column().binary(operator, bound)
            }
            TestKind::Beyond(..) => {
                return Err("only integers have an order that databases agree on");
            }
        };
        Ok(if is_nullable {
            column().is_not_null().and(compared)
        } else {
            compared
        })
    }
}

fn one_of(column: impl Fn() -> Expr, choices: Vec<Scalar<'_>>) -> Written {
    let (mut values, mut exact) = (Vec::new(), Vec::new());
    for choice in choices {
        values.push(match choice {
            // Written out, so that the planner can use a partial index.
            Scalar::Bool(value) => constant(value),
            Scalar::Integer(value) => value.into(),
            #[cfg(feature = "uuid")]
            Scalar::Uuid(value) => value.into(),
            Scalar::Text(text) if text.contains('\0') => {
                return Err("databases disagree on text with a NUL in it");
            }
            Scalar::Text(text) => {
                exact.push(is_exactly(&column, &text));
                text.into_owned().into()
            }
        });
    }
    let loosely = match values.len() {
        0 | 1 => values
            .pop()
            .map_or(constant(false), |value| column().eq(value)),
        _ => column().is_in(values),
    };
    Ok(exact
        .into_iter()
        .reduce(Expr::or)
        .into_iter()
        .fold(loosely, Expr::and))
}

/// `=` finds the rows by index, but may ignore case, accents or trailing spaces. `REPLACE` does not,
/// in any of the three databases.
fn is_exactly(column: &impl Fn() -> Expr, text: &str) -> Expr {
    let rest = Func::cust("replace").args([column(), text.into(), constant("")]);
    Func::char_length(column())
        .eq(text.chars().count() as i64)
        // Not `= 0`: MariaDB would reuse that result for a text that only the collation calls equal.
        .and(Func::char_length(rest).lt(constant(1)))
}
