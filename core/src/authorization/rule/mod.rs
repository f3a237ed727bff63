//! A rule on a subject's columns, which is both a vote and a `WHERE` clause.

mod choices;
mod column;
mod formula;
pub(crate) mod key;
mod parent;
mod reasons;
mod short;
#[cfg(any(feature = "time", feature = "chrono"))]
pub(crate) mod time;
mod value;

use std::any::Any;
use std::cmp::Ordering;
use std::fmt;
use std::ops::{BitAnd, BitOr, Not};
use std::sync::Arc;

pub use column::{Column, column};
pub(crate) use formula::{Formula, Nested, Unevaluable};
#[cfg(feature = "sql")]
pub(crate) use formula::{Parts, TOO_DEEP};
#[cfg(feature = "sql")]
pub(crate) use parent::{DEPTH_OF_A_SUBQUERY, ForeignKey, KeyKind};
#[cfg(feature = "sql")]
pub(crate) use reasons::Reasons;
pub use value::{ColumnValue, Ordered, Scalar};

use self::choices::Choices;
use self::column::{Names, Reader};
use self::reasons::Explained;
use self::short::Short;
use self::value::{Field, Operand};
use super::reason::Reason;

/// A condition on the fields of a subject, which works both as a vote and as an SQL `WHERE` clause.
///
/// A voter's method may leave out the subject and return a rule. A check then tests the rule on the
/// value: the voter grants if it holds, and denies if it does not. With feature `sql`,
/// [`Security::condition`](crate::Security#method.condition) turns the same rule into SQL, so that
/// a query selects only the rows that the user may see.
///
/// ```
/// use assize::Rule;
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] id: i64 }
///
/// #[derive(Subject)]
/// #[subject(table = "posts")]
/// struct Post {
///     private: bool,
///     author_id: i64,
/// }
///
/// #[voter(attrs = ["VIEW"], subject = Post)]
/// struct PostVoter;
///
/// impl PostVoter {
///     fn can_view(&self, user: &Account, cx: &Context) -> Rule<Post> {
///         Rule::when(cx.has_role("ROLE_ADMIN"))
///             | Post::PRIVATE.eq(false)
///             | Post::AUTHOR_ID.eq(user.id)
///     }
/// }
///
/// let security = Authorizer::builder().build()?.security(Token::authenticated(Account { id: 7 }));
/// assert!(security.is_granted("VIEW", &Post { private: true, author_id: 7 }));
/// assert!(!security.is_granted("VIEW", &Post { private: true, author_id: 8 }));
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// Make rules in these ways, and combine them with `&`, `|` and `!`.
///
/// | use | to test |
/// | --- | --- |
/// | the methods of a [`Column`] | one field against a value |
/// | [`Rule::when`] | something that depends only on the user |
/// | [`Rule::parent`] | another rule, on the row that this one refers to |
/// | [`Rule::related`](#method.related) | a relation, such as membership of a team (needs feature `sql`) |
/// | [`Rule::custom`](#method.custom) | anything else (needs feature `sql`) |
///
/// A rule may nest 256 deep, and a deeper one fails its checks and its SQL. Each change between `&`
/// and `|` is a level, a chain of `n` rules with one operator counts as `log2(n)`, and a parent counts as 4.
#[must_use]
pub struct Rule<S>(Form<S>);

#[allow(
    clippy::large_enum_variant,
    reason = "the point is to allocate nothing"
)]
enum Form<S> {
    Constant(bool),
    Short(Short<S>),
    Tree(Box<Formula<Leaf<S>>>),
    Explained(Box<Explained<S>>),
}

#[expect(private_interfaces, reason = "only this module looks inside")]
pub(super) enum Leaf<S> {
    Column(Reader<S>, Test),
    Parent(Box<dyn parent::Parent<S>>),
    /// A part of the rule that one of its reasons also tests.
    Shared(Arc<Rule<S>>),
    #[cfg(feature = "sql")]
    Paired(Box<dyn Fn(&S) -> bool + Send + Sync>, Sql),
}

impl<S> Nested for Leaf<S> {
    fn depth(&self) -> usize {
        match self {
            Self::Parent(parent) => parent.depth(),
            Self::Shared(rule) => rule.depth() + 1,
            _ => 0,
        }
    }

    fn can_fail(&self) -> bool {
        match self {
            Self::Shared(rule) => rule.can_fail(),
            other => matches!(other, Self::Parent(_)),
        }
    }
}

/// A test of one column. On NULL, only `IsNull` holds.
#[cfg_attr(
    not(feature = "sql"),
    expect(dead_code, reason = "only SQL needs names")
)]
#[derive(Clone)]
pub(crate) struct Test {
    pub(crate) names: Names,
    pub(crate) is_nullable: bool,
    pub(crate) kind: TestKind,
}

impl Test {
    fn holds(&self, value: Option<Scalar<'_>>) -> Result<bool, Unevaluable> {
        Ok(match (value, &self.kind) {
            (value, TestKind::IsNull) => value.is_none(),
            (None, _) => false,
            (Some(value), TestKind::OneOf(choices)) => {
                choices.contain(|choice| choice.sort_order(&value))
            }
            (Some(value), TestKind::StartsWith(start)) => {
                matches!(value, Scalar::Text(text) if text.starts_with(start))
            }
            (Some(value), TestKind::Beyond(side, or_equal, bound)) => {
                is_beyond(&value, (*side, *or_equal, bound))
                    .ok_or(Unevaluable::Unordered(self.names.1))?
            }
        })
    }
}

#[inline(always)]
fn is_beyond(
    value: &Scalar<'_>,
    (side, or_equal, bound): (Ordering, bool, &Scalar<'_>),
) -> Option<bool> {
    let order = value.order(bound)?;
    Some(order == side || or_equal && order.is_eq())
}

#[derive(Clone)]
pub(crate) enum TestKind {
    IsNull,
    OneOf(Choices<Scalar<'static>>),
    /// The column has this ordering against the value. If the flag is set, it may also be equal.
    Beyond(Ordering, bool, Scalar<'static>),
    StartsWith(String),
}

impl TestKind {
    pub(crate) fn equal_to(value: Scalar<'static>) -> Self {
        Self::OneOf(Choices::one(value))
    }
}

/// Gives a custom test's SQL for the table's alias, or says why it cannot.
#[cfg(feature = "sql")]
pub(crate) type Sql =
    Arc<dyn Fn(Option<&str>) -> Result<sea_query::Expr, &'static str> + Send + Sync>;

/// A leaf without its subject type.
#[cfg(feature = "sql")]
pub(crate) enum Clause {
    Test {
        test: Test,
        /// Whether its texts are the variants of a Rust enum.
        is_label: bool,
    },
    Sql(Sql),
    /// The formula holds on the row that the key refers to.
    Parent(ForeignKey, Box<Formula<Self>>),
}

impl<S> Rule<S> {
    /// A rule that holds for every subject if `condition` is true, and for none otherwise. Use it
    /// for what depends only on the user.
    #[inline(always)]
    pub fn when(condition: bool) -> Self {
        Self(Form::Constant(condition))
    }

    pub(super) fn of(formula: Formula<Leaf<S>>) -> Self {
        match formula.within_the_limit() {
            Formula::Constant(value) => Self::when(value),
            tree => Self(Form::Tree(tree.into())),
        }
    }

    pub(super) fn into_formula(self) -> Formula<Leaf<S>> {
        match self.0 {
            Form::Constant(value) => Formula::Constant(value),
            Form::Short(short) => short.formula(),
            Form::Tree(tree) => *tree,
            Form::Explained(explained) => explained.rule.into_formula(),
        }
    }

    fn depth(&self) -> usize {
        match &self.0 {
            Form::Tree(tree) => tree.depth(),
            Form::Explained(explained) => explained.rule.depth(),
            _ => 0,
        }
    }

    fn can_fail(&self) -> bool {
        match &self.0 {
            Form::Tree(tree) => tree.can_fail(),
            Form::Explained(explained) => explained.rule.can_fail(),
            _ => false,
        }
    }

    #[inline(always)]
    fn join(mut self, other: Self, is_and: bool) -> Self {
        let is_done = match (&mut self.0, &other.0) {
            (Form::Explained(_), _) | (_, Form::Explained(_)) => {
                return self.join_explained(other, is_and);
            }
            (Form::Constant(value), _) if *value == is_and => return other,
            (Form::Constant(_), _) => true,
            (_, Form::Constant(value)) if *value != is_and => return other,
            (_, Form::Constant(_)) => true,
            (Form::Short(left), Form::Short(right)) => left.append(right, is_and),
            _ => false,
        };
        if is_done {
            self
        } else {
            Self(Form::Tree(self.join_as_trees(other, is_and)))
        }
    }

    #[inline(never)]
    fn join_as_trees(self, other: Self, is_and: bool) -> Box<Formula<Leaf<S>>> {
        Formula::join(is_and, [self.into_formula(), other.into_formula()])
            .within_the_limit()
            .into()
    }

    /// Whether the rule holds for this subject. It returns `false` if the rule cannot be evaluated,
    /// as when a parent is missing.
    pub fn holds(&self, subject: &S) -> bool {
        self.evaluate(subject).unwrap_or(false)
    }

    #[inline(always)]
    pub(crate) fn evaluate(&self, subject: &S) -> Result<bool, Unevaluable> {
        match &self.0 {
            Form::Constant(value) => Ok(*value),
            Form::Short(short) => short.holds(subject),
            Form::Tree(tree) => Self::evaluate_tree(tree, subject),
            Form::Explained(explained) => explained.evaluate(subject),
        }
    }

    #[inline(never)]
    fn evaluate_tree(tree: &Formula<Leaf<S>>, subject: &S) -> Result<bool, Unevaluable> {
        tree.holds(&|leaf| match leaf {
            #[cfg(feature = "sql")]
            Leaf::Paired(holds, _) => Ok(holds(subject)),
            Leaf::Column(reader, test) => test.holds(reader.read(subject)),
            Leaf::Parent(parent) => parent.holds(subject),
            Leaf::Shared(rule) => rule.evaluate(subject),
        })
    }

    #[cfg(feature = "sql")]
    pub(crate) fn clauses(&self) -> Formula<Clause> {
        let clause = |leaf: &Leaf<S>| match leaf {
            Leaf::Column(reader, test) => Formula::Leaf(Clause::Test {
                test: test.clone(),
                is_label: reader.has_few_values(),
            }),
            Leaf::Parent(parent) => Formula::Leaf(parent.clause()),
            Leaf::Paired(_, sql) => Formula::Leaf(Clause::Sql(sql.clone())),
            Leaf::Shared(rule) => rule.clauses(),
        };
        match &self.0 {
            Form::Constant(value) => Formula::Constant(*value),
            Form::Short(short) => short.formula().expand(&clause),
            Form::Tree(tree) => tree.expand(&clause),
            Form::Explained(explained) => explained.rule.clauses(),
        }
    }

    #[cfg(feature = "sql")]
    pub(crate) fn paired(holds: impl Fn(&S) -> bool + Send + Sync + 'static, sql: Sql) -> Self {
        Self::of(Formula::Leaf(Leaf::Paired(Box::new(holds), sql)))
    }
}

impl<S> BitAnd for Rule<S> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        self.join(other, true)
    }
}

impl<S> BitOr for Rule<S> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        self.join(other, false)
    }
}

impl<S> Not for Rule<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        match self.0 {
            Form::Constant(value) => Self::when(!value),
            Form::Short(short) if let Some(negated) = short.negated() => Self(Form::Short(negated)),
            other => Self::of(Self(other).into_formula().negated()),
        }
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
pub trait AnyRule: Any + fmt::Debug + Send + Sync {
    /// `None` for a subject of another type.
    fn holds_for(&self, subject: &dyn Any) -> Option<Result<bool, Unevaluable>>;

    /// The reason for a denial, given a subject on which the rule does not hold.
    #[expect(private_interfaces, reason = "not public API")]
    fn reason_for(&self, subject: &dyn Any) -> Option<Reason>;

    #[cfg(feature = "sql")]
    fn is_about(&self, subject_type: std::any::TypeId) -> bool;

    /// The rule's result, if that is the same for every subject.
    #[cfg(feature = "sql")]
    fn constant(&self) -> Option<bool>;

    #[cfg(feature = "sql")]
    fn can_fail(&self) -> bool;

    #[cfg(feature = "sql")]
    #[expect(private_interfaces, reason = "not public API")]
    fn clauses(&self) -> Formula<Clause>;
}

impl<S: Any> AnyRule for Rule<S> {
    fn holds_for(&self, subject: &dyn Any) -> Option<Result<bool, Unevaluable>> {
        subject.downcast_ref().map(|subject| self.evaluate(subject))
    }

    #[expect(private_interfaces, reason = "not public API")]
    fn reason_for(&self, subject: &dyn Any) -> Option<Reason> {
        Rule::reason_for(self, subject.downcast_ref()?)
    }

    #[cfg(feature = "sql")]
    fn is_about(&self, subject_type: std::any::TypeId) -> bool {
        subject_type == std::any::TypeId::of::<S>()
    }

    #[cfg(feature = "sql")]
    fn constant(&self) -> Option<bool> {
        match &self.0 {
            Form::Constant(value) => Some(*value),
            Form::Explained(explained) => explained.rule.constant(),
            _ => None,
        }
    }

    #[cfg(feature = "sql")]
    fn can_fail(&self) -> bool {
        Rule::can_fail(self)
    }

    #[cfg(feature = "sql")]
    #[expect(private_interfaces, reason = "not public API")]
    fn clauses(&self) -> Formula<Clause> {
        Rule::clauses(self)
    }
}
