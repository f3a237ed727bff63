//! Writes a formula so that SQL's NULL and collations cannot change its meaning.

use std::cmp::Ordering;

use sea_query::{BinOper, Expr, ExprTrait, Func, Query, Value};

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

/// A chain would be as deep as it is long, and both databases and stacks limit depth.
fn balanced(mut parts: Vec<Expr>, join: fn(Expr, Expr) -> Expr) -> Option<Expr> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let rest = parts.split_off(parts.len().div_ceil(2));
    Some(join(balanced(parts, join)?, balanced(rest, join)?))
}

impl Writer<'_> {
    pub(super) fn write(&self, formula: Formula<Clause>) -> Written {
        self.signed(formula, true)
    }

    fn at_least(&self, count: usize, parts: Vec<Formula<Clause>>) -> Written {
        let ones = parts.into_iter().map(|part| {
            Ok(Expr::case(self.write(part)?, constant(1))
                .finally(constant(0))
                .into())
        });
        Ok(balanced(ones.collect::<Result<_, &str>>()?, Expr::add)
            .unwrap_or_else(|| constant(0))
            .gte(constant(count as u64)))
    }

    /// Negation goes down to the leaves. Above them, an unknown can then only count as false.
    fn signed(&self, formula: Formula<Clause>, wanted: bool) -> Written {
        let join = |parts: Vec<_>, is_and: bool| {
            let parts = parts
                .into_iter()
                .map(|part| self.signed(part, wanted))
                .collect::<Result<Vec<_>, _>>()?;
            Ok(balanced(parts, if is_and { Expr::and } else { Expr::or })
                .unwrap_or_else(|| constant(is_and)))
        };
        match formula {
            Formula::Constant(value) => Ok(constant(value == wanted)),
            Formula::Not(inner) => self.signed(*inner, !wanted),
            Formula::All(parts) => join(parts, wanted),
            Formula::Any(parts) => join(parts, !wanted),
            Formula::AtLeast(count, parts) if wanted => self.at_least(count, parts),
            Formula::AtLeast(count, parts) => self.at_least(count, parts).map(Expr::not),
            Formula::Leaf(Clause::Parent {
                child,
                key,
                is_text,
                formula,
            }) => {
                // The parent's table may be the child's too.
                let alias = is_text.then(|| format!("_{}", self.alias.unwrap_or(child.0)));
                let alias = alias.as_deref();
                let parents_key = || column(key.0, alias, key.1);
                let mut keys = Query::select()
                    .expr(parents_key())
                    .and_where(Writer { alias }.write(*formula)?)
                    .take();
                match alias {
                    Some(alias) => {
                        // Plain text, because PostgreSQL's `REPLACE` ignores case between two `citext`s.
                        let wanted = Expr::from(
                            Func::cust("substr")
                                .args([column(child.0, self.alias, child.1), constant(1)]),
                        );
                        let length = Func::char_length(wanted.clone());
                        keys.from_as(key.0, alias.to_owned()).and_where(is_exactly(
                            &parents_key,
                            wanted,
                            length,
                        ))
                    }
                    None => keys.from(key.0),
                };
                let refers =
                    move |alias: Option<&str>| column(child.0, alias, child.1).in_subquery(keys);
                self.signed(Formula::Leaf(Clause::Sql(Box::new(refers))), wanted)
            }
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
    let (mut values, mut exact, mut takes_true) = (Vec::new(), Vec::new(), false);
    for choice in choices {
        values.push(match choice {
            // Written out, so that the planner can use a partial index.
            Scalar::Bool(false) => constant(false),
            Scalar::Bool(true) => {
                takes_true = true;
                continue;
            }
            Scalar::Integer(value) => value.into(),
            #[cfg(feature = "uuid")]
            Scalar::Uuid(value) => value.into(),
            Scalar::Text(text) if text.contains('\0') => {
                return Err("databases disagree on text with a NUL in it");
            }
            Scalar::Text(text) => {
                exact.push(is_exactly(
                    &column,
                    Expr::from(&*text),
                    text.chars().count() as i64,
                ));
                text.into_owned().into()
            }
        });
    }
    let listed = match values.len() {
        0 | 1 => values.pop().map(|value| column().eq(value)),
        _ => Some(column().is_in(values)),
    };
    // sqlx reads any number but 0 as true, where `= TRUE` would find only 1.
    let is_true = takes_true.then(|| column().ne(constant(false)));
    let loosely = listed
        .into_iter()
        .chain(is_true)
        .reduce(Expr::or)
        .unwrap_or_else(|| constant(false));
    Ok(balanced(exact, Expr::or)
        .into_iter()
        .fold(loosely, Expr::and))
}

/// `=` finds the rows by index, but may ignore case, accents or trailing spaces. `REPLACE` does not,
/// in any of the three databases.
fn is_exactly(column: &impl Fn() -> Expr, text: Expr, length: impl Into<Expr>) -> Expr {
    let rest = Func::cust("replace").args([column(), text, constant("")]);
    Func::char_length(column())
        .eq(length)
        // Not `= 0`: MariaDB would reuse that result for a text that only the collation calls equal.
        .and(Func::char_length(rest).lt(constant(1)))
}
