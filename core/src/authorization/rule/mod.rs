//! A rule on a subject's columns, which is both a vote and a `WHERE` clause.

mod column;
mod value;

use std::any::Any;
use std::cmp::Ordering;
use std::fmt;
use std::ops::{BitAnd, BitOr, Not};

pub use column::{Column, column};
pub use value::{ColumnValue, Ordered, Scalar};

use self::value::{Field, Operand};

/// A condition on subjects of type `S`, built from their [`Column`]s with `&`, `|` and `!`.
///
/// A voter's method that leaves out the subject may return one. A check evaluates it on a value:
/// true grants and false denies. With feature `sql`, `Security::condition` turns it into SQL.
///
/// ```
/// use assize::Rule;
/// use assize::prelude::*;
///
/// #[derive(Subject)]
/// #[subject(table = "posts")]
/// struct Post {
///     private: bool,
///     author_id: i64,
/// }
///
/// let rule: Rule<Post> = Post::PRIVATE.eq(false) | Post::AUTHOR_ID.eq(7);
/// assert!(rule.holds(&Post { private: true, author_id: 7 }));
/// ```
#[must_use]
pub struct Rule<S>(Formula<Leaf<S>>);

pub(crate) enum Formula<L> {
    Constant(bool),
    Leaf(L),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

type Read<S> = Box<dyn for<'s> Fn(&'s S) -> Option<Scalar<'s>> + Send + Sync>;

enum Leaf<S> {
    Column(Read<S>, Test),
    #[cfg(feature = "sql")]
    Paired(Box<dyn Fn(&S) -> bool + Send + Sync>, Sql),
}

/// A test of one column. On NULL, only `IsNull` holds.
#[cfg_attr(
    not(feature = "sql"),
    expect(dead_code, reason = "only SQL needs names")
)]
pub(crate) struct Test {
    pub(crate) table: &'static str,
    pub(crate) column: &'static str,
    pub(crate) is_nullable: bool,
    pub(crate) kind: TestKind,
}

impl Test {
    fn holds(&self, value: Option<Scalar<'_>>) -> Result<bool, Unordered> {
        Ok(match (value, &self.kind) {
            (value, TestKind::IsNull) => value.is_none(),
            (None, _) => false,
            (Some(value), TestKind::OneOf(choices)) => choices.contains(&value),
            (Some(value), TestKind::Beyond(side, or_equal, bound)) => {
                let order = value.order(bound).ok_or(Unordered(self.column))?;
                order == *side || *or_equal && order.is_eq()
            }
        })
    }
}

/// The column whose values a rule tried to order, though they have no order.
#[derive(Debug)]
pub struct Unordered(&'static str);

impl fmt::Display for Unordered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "its rule orders `{}`, which is not stored as an integer; use `is_in` or `Rule::custom`",
            self.0
        )
    }
}

impl std::error::Error for Unordered {}

pub(crate) enum TestKind {
    IsNull,
    OneOf(Vec<Scalar<'static>>),
    /// The column is on this side of the value; or equal to it too.
    Beyond(Ordering, bool, Scalar<'static>),
}

#[cfg(feature = "sql")]
pub(crate) type Sql = Box<dyn FnOnce(Option<&str>) -> sea_query::Expr + Send + Sync>;

/// A leaf without its subject type.
#[cfg(feature = "sql")]
pub(crate) enum Clause {
    Test(Test),
    /// It is given the table's alias.
    Sql(Sql),
}

impl<L> Formula<L> {
    /// Joins with `and` if `neutral` is true, else with `or`. Constants fold away.
    pub(crate) fn join(neutral: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match (part, neutral) {
                (Self::Constant(value), _) if value == neutral => {}
                (Self::Constant(value), _) => return Self::Constant(value),
                (Self::All(inner), true) | (Self::Any(inner), false) if kept.is_empty() => {
                    kept = inner
                }
                (Self::All(inner), true) | (Self::Any(inner), false) => kept.extend(inner),
                (other, _) => kept.push(other),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Self::Constant(neutral)),
            _ if neutral => Self::All(kept),
            _ => Self::Any(kept),
        }
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Not(inner) => *inner,
            other => Self::Not(other.into()),
        }
    }

    fn holds(&self, test: &impl Fn(&L) -> Result<bool, Unordered>) -> Result<bool, Unordered> {
        let finds = |wanted: bool, parts: &[Self]| {
            parts.iter().try_fold(
                false,
                |found, part| Ok(found || part.holds(test)? == wanted),
            )
        };
        Ok(match self {
            Self::Constant(value) => *value,
            Self::Leaf(leaf) => test(leaf)?,
            Self::Not(inner) => !inner.holds(test)?,
            Self::All(parts) => !finds(false, parts)?,
            Self::Any(parts) => finds(true, parts)?,
        })
    }

    #[cfg(feature = "sql")]
    fn map<M>(self, change: fn(L) -> M) -> Formula<M> {
        let each = |parts: Vec<Self>| parts.into_iter().map(|part| part.map(change)).collect();
        match self {
            Self::Constant(value) => Formula::Constant(value),
            Self::Leaf(leaf) => Formula::Leaf(change(leaf)),
            Self::Not(inner) => Formula::Not(inner.map(change).into()),
            Self::All(parts) => Formula::All(each(parts)),
            Self::Any(parts) => Formula::Any(each(parts)),
        }
    }
}

impl<S> Rule<S> {
    /// Holds for every subject or for none: for what depends on the user alone.
    pub fn when(condition: bool) -> Self {
        Self(Formula::Constant(condition))
    }

    /// Whether the rule holds for this subject. A rule that cannot be evaluated does not.
    pub fn holds(&self, subject: &S) -> bool {
        self.evaluate(subject).unwrap_or(false)
    }

    fn evaluate(&self, subject: &S) -> Result<bool, Unordered> {
        self.0.holds(&|leaf| match leaf {
            #[cfg(feature = "sql")]
            Leaf::Paired(holds, _) => Ok(holds(subject)),
            Leaf::Column(read, test) => test.holds(read(subject)),
        })
    }

    #[cfg(feature = "sql")]
    pub(crate) fn paired(holds: impl Fn(&S) -> bool + Send + Sync + 'static, sql: Sql) -> Self {
        Self(Formula::Leaf(Leaf::Paired(Box::new(holds), sql)))
    }
}

impl<S> BitAnd for Rule<S> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(Formula::join(true, [self.0, other.0]))
    }
}

impl<S> BitOr for Rule<S> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(Formula::join(false, [self.0, other.0]))
    }
}

impl<S> Not for Rule<S> {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.negated())
    }
}

impl<S> fmt::Debug for Rule<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rule").finish_non_exhaustive()
    }
}

/// Stands for every subject at once, when a voter is asked for its rule.
pub(crate) struct EverySubject;

/// A rule as a voter's reply carries it.
pub trait AnyRule: fmt::Debug + Send + Sync {
    /// `None` for a subject of another type.
    fn holds_for(&self, subject: &dyn Any) -> Option<Result<bool, Unordered>>;

    /// `None` if it is about another type.
    #[cfg(feature = "sql")]
    #[expect(
        private_interfaces,
        reason = "the trait cannot be named outside the crate"
    )]
    fn into_clauses(self: Box<Self>, subject: std::any::TypeId) -> Option<Formula<Clause>>;
}

impl<S: Any> AnyRule for Rule<S> {
    fn holds_for(&self, subject: &dyn Any) -> Option<Result<bool, Unordered>> {
        subject.downcast_ref().map(|subject| self.evaluate(subject))
    }

    #[cfg(feature = "sql")]
    #[expect(
        private_interfaces,
        reason = "the trait cannot be named outside the crate"
    )]
    fn into_clauses(self: Box<Self>, subject: std::any::TypeId) -> Option<Formula<Clause>> {
        (subject == std::any::TypeId::of::<S>()).then(|| {
            self.0.map(|leaf| match leaf {
                Leaf::Column(_, test) => Clause::Test(test),
                Leaf::Paired(_, sql) => Clause::Sql(sql),
            })
        })
    }
}
