//! The leaves of a formula, with each column named as the query knows it.

use super::parent::Subquery;
use super::parts::{TestedColumn, Typing, Written, column};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Clause, Formula, Nested, TestKind};

pub(super) enum Term<'a> {
    Test(TestedColumn, &'a TestKind),
    Custom(Written),
    Parent(Box<Subquery>, Box<Formula<Self>>),
}

impl Nested for Term<'_> {
    fn depth(&self) -> usize {
        0
    }

    fn can_fail(&self) -> bool {
        matches!(self, Self::Parent(..))
    }
}

pub(super) fn terms<'a>(
    formula: &'a Formula<Clause>,
    alias: Option<&str>,
    dialect: Option<SqlDialect>,
) -> Formula<Term<'a>> {
    let term = |clause: &'a Clause| match clause {
        Clause::Sql(sql) => Term::Custom(sql(alias)),
        Clause::Parent(key, formula) => {
            let subquery = Subquery::new(*key, alias);
            let formula = terms(formula, subquery.alias(), dialect);
            Term::Parent(subquery.into(), formula.into())
        }
        Clause::Test { test, is_label } => {
            let &(table, name, postgres_type) = test.names;
            let tested = TestedColumn {
                column: column(table, alias, name),
                is_nullable: test.is_nullable,
                typing: Typing::of(postgres_type, *is_label),
                dialect,
            };
            Term::Test(tested, &test.kind)
        }
    };
    formula.expand(&|clause| Formula::Leaf(term(clause)))
}
