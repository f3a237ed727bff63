//! The SQL that tests one column.

use std::cmp::Ordering;

use sea_query::{Expr, ExprTrait};

use super::parts::{
    LONGEST_BOUND_LIST, TestedColumn, Written, any_of, balanced, constant, operator,
};
use super::text;
use crate::authorization::Scalar;
use crate::authorization::internals::TestKind;

impl TestedColumn {
    /// SQL that holds where the test's result equals `wanted`.
    pub(super) fn write(&self, kind: &TestKind, wanted: bool) -> Written {
        // So that a comparison is false on NULL, and not unknown.
        let on_a_value = |compared| match self.is_nullable {
            true => self.column.clone().is_not_null().and(compared),
            false => compared,
        };
        let holds = match kind {
            TestKind::IsNull => self.column.clone().is_null(),
            TestKind::OneOf(choices) => on_a_value(self.one_of(choices.values(), !wanted)?),
            TestKind::StartsWith(start) => on_a_value(text::starts_with(&self.column, start)?),
            TestKind::Beyond(side, or_equal, bound) => {
                on_a_value(self.compare(*side, *or_equal, bound)?)
            }
        };
        Ok(if wanted { holds } else { holds.not() })
    }

    /// SQL that holds if the column is one of `keys`. It may also hold for text that the collation
    /// calls equal, so the caller must compare the results exactly.
    #[cfg_attr(
        not(feature = "uuid"),
        expect(unused_variables, reason = "only a UUID's test changes under `NOT`")
    )]
    pub(super) fn may_be_one_of(&self, keys: &[&Scalar<'_>], is_negated: bool) -> Expr {
        let (mut numbers, mut texts) = (Vec::new(), Vec::new());
        #[cfg(feature = "uuid")]
        let mut ids = Vec::new();
        for key in keys {
            match key {
                Scalar::Integer(number) => numbers.push((*number).into()),
                Scalar::Text(text) => texts.push(&**text),
                #[cfg(feature = "uuid")]
                Scalar::Uuid(id) => ids.push(*id),
                _ => {}
            }
        }
        match (numbers.is_empty(), texts.is_empty()) {
            #[cfg(feature = "uuid")]
            (true, true) => super::uuids::one_of(self, &ids, is_negated),
            (true, _) => text::loosely(&self.column, &texts, self.typing),
            (false, _) => any_of(&self.column, numbers),
        }
    }

    fn compare(&self, side: Ordering, or_equal: bool, bound: &Scalar<'_>) -> Written {
        let plainly = |bound: Expr| self.column.clone().binary(operator(side, or_equal), bound);
        match *bound {
            Scalar::Integer(bound) => Ok(plainly(bound.into())),
            #[cfg(any(feature = "time", feature = "chrono"))]
            Scalar::Time(bound) => {
                super::times::compare(&self.column, (side, or_equal), bound, self.dialect)
            }
            #[cfg(feature = "rust_decimal")]
            Scalar::Decimal(bound) => {
                const INEXACT: &str = "SQLite has no exact decimals, so a rule cannot compare them; store cents in an integer";
                match self.dialect {
                    Some(crate::SqlDialect::Sqlite) => Err(INEXACT),
                    Some(_) => Ok(plainly(bound.into())),
                    None => Ok(plainly(bound.into()).and(super::parts::not_for_sqlite(INEXACT))),
                }
            }
            _ => Err("databases agree only on the order of integers, times and decimals"),
        }
    }

    #[cfg_attr(
        not(feature = "uuid"),
        expect(unused_variables, reason = "only a UUID's test changes under `NOT`")
    )]
    fn one_of(&self, choices: &[Scalar<'_>], is_negated: bool) -> Written {
        let (mut listed, mut texts, mut tests) = (Vec::new(), Vec::new(), Vec::new());
        #[cfg(feature = "uuid")]
        let mut ids = Vec::new();
        let is_long = choices.len() > LONGEST_BOUND_LIST;
        for choice in choices {
            match choice {
                // Written out, so that the planner can use a partial index.
                Scalar::Bool(false) => listed.push(constant(false)),
                // sqlx reads any number but 0 as true, where `= TRUE` would find only 1.
                Scalar::Bool(true) => tests.push(self.column.clone().ne(constant(false))),
                Scalar::Integer(value) if is_long => listed.push(constant(*value)),
                Scalar::Integer(value) => listed.push((*value).into()),
                Scalar::Text(text) => texts.push(&**text),
                #[cfg(feature = "uuid")]
                Scalar::Uuid(id) => ids.push(*id),
                #[allow(unreachable_patterns, reason = "the other types have features")]
                other => tests.push(self.compare(Ordering::Equal, true, other)?),
            }
        }
        if !listed.is_empty() {
            tests.insert(0, any_of(&self.column, listed));
        }
        if !texts.is_empty() {
            tests.push(match self.dialect.filter(|_| is_long) {
                Some(dialect) => text::one_of_many(&self.column, &texts, dialect)?,
                None => text::one_of(&self.column, &texts, self.typing)?,
            });
        }
        #[cfg(feature = "uuid")]
        if !ids.is_empty() {
            tests.push(super::uuids::one_of(self, &ids, is_negated));
        }
        Ok(balanced(tests, Expr::or).unwrap_or_else(|| constant(false)))
    }
}
