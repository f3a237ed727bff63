//! The common rules, kept without an allocation: up to four simple tests, as an `or` of `and`s.

use std::cmp::Ordering;

use super::column::{Names, Reader};
use super::{Formula, Leaf, Scalar, Test, TestKind, Unevaluable, is_beyond};
use crate::name::ShortText;

#[derive(Clone, Copy)]
pub(super) enum Comparison {
    IsNull,
    Bool(bool),
    Integer(i64),
    /// Long enough for a UUID.
    Text(ShortText<38>),
    #[cfg(feature = "uuid")]
    Uuid(uuid::Uuid),
    Beyond(Ordering, bool, i64),
}

impl Comparison {
    #[inline(always)]
    pub(super) fn equal_to(value: &Scalar<'_>) -> Option<Self> {
        Some(match value {
            Scalar::Bool(value) => Self::Bool(*value),
            Scalar::Integer(value) => Self::Integer(*value),
            Scalar::Text(value) => Self::Text(ShortText::new(value)?),
            #[cfg(feature = "uuid")]
            Scalar::Uuid(value) => Self::Uuid(*value),
            #[allow(unreachable_patterns, reason = "the other types have features")]
            _ => return None,
        })
    }

    /// `None` if the value has no order. Compiled for each type of field, it is one comparison.
    #[inline(always)]
    pub(super) fn holds(&self, value: Option<Scalar<'_>>) -> Option<bool> {
        Some(match (self, value) {
            (Self::IsNull, value) => value.is_none(),
            (Self::Bool(wanted), Some(Scalar::Bool(value))) => *wanted == value,
            (Self::Integer(wanted), Some(Scalar::Integer(value))) => *wanted == value,
            (Self::Text(wanted), Some(Scalar::Text(value))) => wanted.is(&value),
            #[cfg(feature = "uuid")]
            (Self::Uuid(wanted), Some(Scalar::Uuid(value))) => *wanted == value,
            (&Self::Beyond(side, or_equal, bound), Some(value)) => {
                is_beyond(&value, (side, or_equal, &Scalar::Integer(bound)))?
            }
            _ => false,
        })
    }

    fn into_kind(self) -> TestKind {
        TestKind::equal_to(match self {
            Self::IsNull => return TestKind::IsNull,
            Self::Beyond(side, or_equal, bound) => {
                return TestKind::Beyond(side, or_equal, Scalar::Integer(bound));
            }
            Self::Bool(value) => Scalar::Bool(value),
            Self::Integer(value) => Scalar::Integer(value),
            Self::Text(value) => Scalar::Text(value.text().into()),
            #[cfg(feature = "uuid")]
            Self::Uuid(value) => Scalar::Uuid(value),
        })
    }
}

struct Step<S> {
    reader: Reader<S>,
    names: Names,
    is_nullable: bool,
    comparison: Comparison,
    is_negated: bool,
    /// Whether an `or` stands before it, and not an `and`.
    follows_or: bool,
}

impl<S> Clone for Step<S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Step<S> {}

impl<S> Step<S> {
    #[inline(always)]
    fn holds(&self, subject: &S) -> Result<bool, Unevaluable> {
        let holds = self
            .reader
            .compare(subject, &self.comparison)
            .ok_or(Unevaluable::Unordered(self.names.1))?;
        Ok(holds != self.is_negated)
    }

    fn into_formula(self) -> Formula<Leaf<S>> {
        let kind = self.comparison.into_kind();
        let leaf = Formula::Leaf(Leaf::Column(
            self.reader,
            Test {
                names: self.names,
                is_nullable: self.is_nullable,
                kind,
            },
        ));
        if self.is_negated {
            leaf.negated()
        } else {
            leaf
        }
    }
}

/// Filled from the start, and never empty.
pub(super) struct Short<S>([Option<Step<S>>; 4]);

impl<S> Short<S> {
    #[inline(always)]
    pub(super) fn new(
        reader: Reader<S>,
        names: Names,
        is_nullable: bool,
        comparison: Comparison,
    ) -> Self {
        Self([
            Some(Step {
                reader,
                names,
                is_nullable,
                comparison,
                is_negated: false,
                follows_or: false,
            }),
            None,
            None,
            None,
        ])
    }

    #[inline(always)]
    fn has_or(&self) -> bool {
        self.0.iter().flatten().any(|step| step.follows_or)
    }

    /// Joins `other` to this rule. Returns `false`, and changes nothing, if the result does not fit
    /// in a `Short`.
    #[inline(always)]
    pub(super) fn append(&mut self, other: &Self, is_and: bool) -> bool {
        if is_and && (self.has_or() || other.has_or()) {
            return false;
        }
        let first = other.0[0].map(|step| Step {
            follows_or: !is_and,
            ..step
        });
        match (&mut self.0, &other.0) {
            (
                [_, free @ None, ..] | [_, _, free @ None, _] | [_, _, _, free @ None],
                [_, None, ..],
            ) => *free = first,
            ([_, b @ None, c, d], [_, second, third, None]) => {
                (*b, *c, *d) = (first, *second, *third)
            }
            ([_, _, c @ None, d], [_, second, None, _]) => (*c, *d) = (first, *second),
            _ => return false,
        }
        true
    }

    #[inline(always)]
    pub(super) fn negated(&self) -> Option<Self> {
        let [Some(step), None, ..] = self.0 else {
            return None;
        };
        Some(Self([
            Some(Step {
                is_negated: !step.is_negated,
                ..step
            }),
            None,
            None,
            None,
        ]))
    }

    #[inline(always)]
    pub(super) fn holds(&self, subject: &S) -> Result<bool, Unevaluable> {
        let mut term = true;
        for step in self.0.iter().map_while(Option::as_ref) {
            if step.follows_or && term {
                break;
            }
            term = (term || step.follows_or) && step.holds(subject)?;
        }
        Ok(term)
    }

    pub(super) fn formula(&self) -> Formula<Leaf<S>> {
        let steps = Vec::from_iter(self.0.iter().flatten());
        let terms = steps.chunk_by(|_, next| !next.follows_or);
        Formula::join(
            false,
            terms.map(|term| Formula::join(true, term.iter().map(|step| step.into_formula()))),
        )
    }
}
