//! Writes a formula so that SQL's NULL and collations cannot change its meaning.

use sea_query::{Expr, ExprTrait, Func, Query};

use super::parts::{Tested, Typing, Written, balanced, column, constant};
use super::text::{as_read, is_exactly};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Clause, Formula, KeyKind};

pub(super) struct Writer<'a> {
    pub(super) alias: Option<&'a str>,
    pub(super) dialect: Option<SqlDialect>,
}

impl Writer<'_> {
    pub(super) fn write(&self, formula: Formula<Clause>) -> Written {
        self.signed(formula, true)
    }

    fn at_least(&self, count: usize, parts: Vec<Formula<Clause>>, wanted: bool) -> Written {
        let ones = parts.into_iter().map(|part| {
            Ok(Expr::case(self.signed(part, wanted)?, constant(1))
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
            Formula::AtLeast(count, parts) if wanted => self.at_least(count, parts, true),
            // Fewer than `count` hold if more than the rest do not.
            Formula::AtLeast(count, parts) => {
                self.at_least((parts.len() + 1).saturating_sub(count), parts, false)
            }
            Formula::Leaf(Clause::Parent {
                child,
                key,
                kind,
                formula,
            }) => {
                // The parent's table may be the child's too.
                let alias =
                    (kind == KeyKind::Text).then(|| format!("_{}", self.alias.unwrap_or(child.0)));
                let alias = alias.as_deref();
                let parents_key = || column(key.0, alias, key.1);
                let mut keys = Query::select()
                    .expr(parents_key())
                    .and_where(Writer { alias, ..*self }.write(*formula)?)
                    .take();
                match alias {
                    Some(alias) => {
                        let wanted = as_read(&column(child.0, self.alias, child.1));
                        let is_empty = Func::char_length(wanted.clone()).lt(constant(1));
                        let times = Expr::case(is_empty, constant(0))
                            .finally(constant(1))
                            .into();
                        keys.from_as(key.0, alias.to_owned()).and_where(is_exactly(
                            &parents_key(),
                            wanted,
                            times,
                        ))
                    }
                    None => keys.from(key.0),
                };
                let own = column(child.0, self.alias, child.1);
                let refers = match kind {
                    #[cfg(feature = "uuid")]
                    KeyKind::Uuid if !wanted => {
                        super::uuids::refers_in_any_spelling(&own, keys, &parents_key())
                    }
                    _ => own.in_subquery(keys),
                };
                let refers = move |_: Option<&str>| refers;
                self.signed(Formula::Leaf(Clause::Sql(Box::new(refers))), wanted)
            }
            Formula::Leaf(Clause::Test { test, is_label }) => {
                let &(table, name, postgres_type) = test.names;
                let column_test = Tested {
                    column: column(table, self.alias, name),
                    typing: match postgres_type {
                        Some(name) => Typing::Named(name),
                        None if is_label => Typing::Label,
                        None => Typing::Text,
                    },
                    dialect: self.dialect,
                    is_negated: !wanted,
                };
                let holds = column_test.write(test.kind, test.is_nullable)?;
                Ok(if wanted { holds } else { holds.not() })
            }
            Formula::Leaf(Clause::Sql(sql)) if wanted => Ok(sql(self.alias)),
            Formula::Leaf(Clause::Sql(sql)) => Ok(Expr::case(sql(self.alias), constant(false))
                .finally(constant(true))
                .into()),
        }
    }
}
