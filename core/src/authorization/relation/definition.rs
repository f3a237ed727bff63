//! `Relation`, which a voter's method returns, and the parts of its formula.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{BitAnd, BitOr, Not};
use std::sync::Arc;

use crate::authorization::reason::Reason;
use crate::authorization::rule::key::{Columns, Key, Table};
use crate::authorization::rule::{AnyRule, DEPTH_OF_A_SUBQUERY, Formula, Nested, Reasons};
use crate::authorization::topic::Topic;
use crate::authorization::verdict::Proofs;
use crate::authorization::{Rule, Subject};
use crate::identity::User;
use crate::name::SubjectType;

/// A permission that follows references between tables. Needs feature `sql`.
///
/// A voter's method returns one. That one definition answers a check, gives the rows of a list
/// ([`granted_rows`](crate::Security::granted_rows)), finds the users who have access
/// ([`who_can`](crate::Authorizer::who_can)), and explains a grant
/// ([`decide_async`](crate::Security::decide_async)).
///
/// ```standalone_crate
/// # #[cfg(not(feature = "sqlite"))] fn main() {}
/// # #[cfg(feature = "sqlite")]
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::Relation;
/// use assize::prelude::*;
///
/// #[derive(User, Subject)]
/// #[subject(table = "accounts")]
/// struct Account {
///     #[user(identifier)]
///     id: i64,
/// }
///
/// #[derive(Subject)]
/// #[subject(table = "folders")]
/// struct Folder {
///     #[subject(key)]
///     id: i64,
///     parent_id: Option<i64>,
///     owner_id: i64,
/// }
///
/// #[voter(attrs = ["READ"], subject = Folder)]
/// struct FolderVoter;
///
/// impl FolderVoter {
///     fn can_read(&self) -> Relation<Folder> {
///         Relation::user(Folder::OWNER_ID, Account::ID)
///             | Relation::via(Folder::PARENT_ID, Folder::ID, Relation::granted("READ"))
///     }
/// }
///
/// let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
/// let rows = "CREATE TABLE folders (id INTEGER PRIMARY KEY, parent_id INTEGER, owner_id INTEGER);
///             INSERT INTO folders VALUES (1, NULL, 7), (2, 1, 8)";
/// sqlx::raw_sql(rows).execute(&pool).await?;
///
/// let authorizer = Authorizer::builder().database(pool).build()?;
/// let user = |id| authorizer.security(Token::authenticated(Account { id }));
/// let inner = Folder { id: 3, parent_id: Some(2), owner_id: 8 };
/// assert!(user(7).is_granted_async("READ", &inner).await);
/// assert!(!user(9).is_granted_async("READ", &inner).await);
/// # Ok(()) }
/// ```
///
/// Combine relations with `&`, `|` and `!`. A [`Rule`] may stand on the right of `&` and `|`, and
/// `Relation::from` turns one into a relation. A rule and a `!` hold for guests too.
///
/// # The voter's method
///
/// It is a plain `fn` that never takes the subject. It may leave out the user, and is then called
/// for guests too. It is called for each question, so it can read the clock. `build()` also calls it
/// once, as a guest, to find mistakes. A veto's relation says who **passes**.
///
/// Its check is async: `is_granted` always fails on it. The check reads the subject's own columns
/// from the value, and other rows with at most one query.
///
/// # Limits
///
/// A permission may lead back to itself, but not through a `!`, and not through two parts of one
/// `&`. One question may lead to 500 permissions, and through about 60 tables in a row. Rows may
/// form cycles, and nest to any depth that the database allows.
#[must_use]
pub struct Relation<S>(pub(crate) Definition, PhantomData<fn(&S)>);

/// A relation without its subject's type.
pub struct Definition {
    pub(crate) formula: Formula<Part>,
    pub(crate) reasons: Reasons<Formula<Part>>,
    pub(crate) row_type: &'static SubjectType,
    pub(crate) table: Option<&'static Table>,
    /// The proofs of login that the method's nested checks asked for and did not find.
    pub(crate) lacks: Proofs,
}

impl Definition {
    /// Whether the relation holds for this user. `None` if it tests anything but the user.
    pub(crate) fn for_user(&self, user: Option<&dyn Any>) -> Option<bool> {
        let mut is_known = true;
        let filled_in: Formula<Part> = self.formula.replace(false, &mut |part, _| {
            let truth = match part {
                Part::Users(_, rule) => user
                    .and_then(|user| rule.holds_for(user))
                    .unwrap_or(Ok(false))
                    .ok(),
                _ => None,
            };
            is_known &= truth.is_some();
            Formula::Constant(truth == Some(true))
        });
        match filled_in {
            Formula::Constant(truth) if is_known => Some(truth),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(crate) enum Part {
    Rule(Arc<dyn AnyRule>),
    /// The row's columns (first key) equal the user's (second key). The table is that of the users.
    User(
        Key,
        Key,
        #[cfg_attr(not(feature = "testing"), expect(dead_code))] Option<&'static Table>,
    ),
    /// The user is of this type, and the rule holds for them.
    Users(&'static SubjectType, Arc<dyn AnyRule>),
    Via(Arc<Via>),
    Granted(Permission),
    /// The ballot of a voter that the audit at start-up does not ask.
    Unknown,
}

pub(crate) struct Via {
    pub(crate) own: Key,
    pub(crate) theirs: Key,
    pub(crate) table: Option<&'static Table>,
    pub(crate) formula: Formula<Part>,
}

/// An attribute on a type of row.
#[derive(Clone)]
pub(crate) struct Permission {
    pub(crate) attribute: Arc<str>,
    pub(crate) row_type: &'static SubjectType,
}

impl PartialEq for Permission {
    fn eq(&self, other: &Self) -> bool {
        self.row_type.id == other.row_type.id && self.attribute == other.attribute
    }
}

impl fmt::Display for Permission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Topic(&self.attribute, self.row_type).fmt(f)
    }
}

impl Nested for Part {
    fn depth(&self) -> usize {
        match self {
            Self::Via(via) => via.formula.depth() + DEPTH_OF_A_SUBQUERY,
            _ => 0,
        }
    }

    fn can_fail(&self) -> bool {
        false
    }
}

impl Part {
    /// For a rule that fails on some rows: a formula that holds on all the other rows.
    pub(crate) fn has_an_answer(&self) -> Option<Formula<Self>> {
        let rule = || Formula::Leaf(self.clone());
        matches!(self, Self::Rule(it) if it.can_fail())
            .then(|| Formula::join(false, [rule(), rule().negated()]))
    }

    pub(crate) fn of_rule(rule: Arc<dyn AnyRule>) -> Formula<Self> {
        match rule.constant() {
            Some(value) => Formula::Constant(value),
            None => Formula::Leaf(Self::Rule(rule)),
        }
    }
}

/// Implemented only for the same types.
#[diagnostic::on_unimplemented(
    message = "a key of type `{Self}` cannot be matched with one of type `{Other}`",
    note = "give the columns on both sides the same types, in the same order; either may be an `Option`"
)]
pub trait SameTypes<Other> {}

#[diagnostic::do_not_recommend]
impl<T> SameTypes<T> for T {}

/// With a single `impl`, the compiler would infer the other side, and not show the advice above.
#[diagnostic::do_not_recommend]
impl<T> SameTypes<PhantomData<T>> for T {}

/// A [`Relation`] or a [`Rule`] on the rows of `S`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a relation or a rule on `{S}`",
    label = "this must use the columns of `{S}`",
    note = "to use another table's columns, reach its rows with `Relation::via(columns, their_columns, relation)`"
)]
pub trait RelationOn<S> {
    fn relation(self) -> Relation<S>;
}

#[diagnostic::do_not_recommend]
impl<S> RelationOn<S> for Relation<S> {
    fn relation(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<S: Subject + 'static> RelationOn<S> for Rule<S> {
    fn relation(self) -> Relation<S> {
        self.into()
    }
}

impl<S: Subject + 'static> Relation<S> {
    pub(crate) fn of(formula: Formula<Part>) -> Self {
        let definition = Definition {
            formula: formula.within_the_limit(),
            reasons: Reasons::NONE,
            row_type: SubjectType::of::<S>(),
            table: S::__table(),
            lacks: Proofs::NONE,
        };
        Self(definition, PhantomData)
    }

    /// Holds if the row's `column` equals the user's `users_column`. Each is a
    /// [`Column`](crate::Column) or a tuple of columns.
    ///
    /// The user's type derives `Subject` with a table too. The relation never holds for a guest,
    /// for a user of another type, or if either side is NULL.
    pub fn user<A, B>(column: A, users_column: B) -> Self
    where
        A: Columns<Row = S, Types: SameTypes<B::Types>>,
        B: Columns<Row: User + Subject>,
    {
        let part = Part::User(column.key(), users_column.key(), B::Row::__table());
        Self::of(Formula::Leaf(part))
    }

    /// Holds on every row for the users for whom `rule` holds, as in
    /// `Relation::users(Account::IS_ADMIN.eq(true))`.
    pub fn users<U: User>(rule: Rule<U>) -> Self {
        let part = Part::Users(SubjectType::of::<U>(), Arc::new(rule));
        Self::of(Formula::Leaf(part))
    }

    /// Holds on every row for a user of type `U`, and so for no guest.
    pub fn any_user<U: User>() -> Self {
        Self::users(Rule::<U>::when(true))
    }

    /// Holds if some row of another table has this row's `columns` in `their_columns`, and
    /// `relation`, which may also be a [`Rule`], holds for that row.
    ///
    /// This follows a foreign key, enters a join table, or finds the rows that refer to this one.
    /// A key is a [`Column`](crate::Column) or a tuple of up to six, and holds integers, text or
    /// UUIDs. Text is compared exactly, whatever its collation. NULL matches no row.
    pub fn via<A, B>(columns: A, their_columns: B, relation: impl RelationOn<B::Row>) -> Self
    where
        A: Columns<Row = S, Types: SameTypes<B::Types>>,
        B: Columns,
    {
        let Definition { formula, table, .. } = relation.relation().0;
        Self::of(Formula::Leaf(Part::Via(Arc::new(Via {
            own: columns.key(),
            theirs: their_columns.key(),
            table,
            formula,
        }))))
    }
}

impl<S> Relation<S> {
    /// Gives the reason for a denial, as [`Rule::because`] does. Reasons on several parts are tested
    /// by the check's one query. Where the value alone denies, only its own columns choose the reason.
    ///
    /// The reasons inside a [`via`](Self::via), and those of a permission that is
    /// [`granted`](Self::granted), are dropped. Give one to the result instead.
    pub fn because(mut self, reason: impl Into<Cow<'static, str>>) -> Self {
        self.0.reasons.add(Reason::Text(reason.into()));
        self
    }

    /// Like [`because`](Self::because), with a value of your own type, as for
    /// [`Vote::because_of`](crate::Vote::because_of).
    pub fn because_of(mut self, reason: impl fmt::Display + Any + Send + Sync) -> Self {
        self.0.reasons.add(Reason::typed(reason));
        self
    }

    fn join(mut self, mut other: Self, is_and: bool) -> Self {
        for side in [&mut self.0, &mut other.0].into_iter().filter(|_| is_and) {
            side.reasons.before_an_and(|| side.formula.clone());
        }
        self.0.reasons = self.0.reasons.join(other.0.reasons, is_and);
        let both = [self.0.formula, other.0.formula];
        self.0.formula = Formula::join(is_and, both).within_the_limit();
        self
    }
}

impl<S: Subject + 'static> From<Rule<S>> for Relation<S> {
    fn from(rule: Rule<S>) -> Self {
        let (rule, reasons) = rule.split();
        let mut relation = Self::of(Part::of_rule(Arc::new(rule)));
        relation.0.reasons = reasons.map(|part| Part::of_rule(part));
        relation
    }
}

impl<S, R: RelationOn<S>> BitAnd<R> for Relation<S> {
    type Output = Self;

    fn bitand(self, other: R) -> Self {
        self.join(other.relation(), true)
    }
}

impl<S, R: RelationOn<S>> BitOr<R> for Relation<S> {
    type Output = Self;

    fn bitor(self, other: R) -> Self {
        self.join(other.relation(), false)
    }
}

impl<S> Not for Relation<S> {
    type Output = Self;

    fn not(mut self) -> Self {
        self.0.formula = self.0.formula.negated();
        self.0.reasons = Reasons::NONE;
        self
    }
}

impl<S> fmt::Debug for Relation<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Definition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Relation").finish_non_exhaustive()
    }
}
