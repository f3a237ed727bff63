//! A rule on the row that a subject refers to.

use super::column::{Names, Reader};
use super::{Column, Field, Formula, Leaf, Ordered, Rule, Unevaluable};

/// A type that can be a parent's key. `KIND` tells the SQL how to compare it exactly, because a
/// database may treat different values as equal, as a case-insensitive collation does.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the key of a parent",
    note = "use an integer, a `String` or a `Uuid`; for an id type of your own that is stored as an integer, implement `Ordered`"
)]
pub trait Key {
    const KIND: KeyKind = KeyKind::Exact;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyKind {
    Exact,
    Text,
    #[cfg(feature = "uuid")]
    Uuid,
    /// An application's own type, whose values may be of any kind.
    Unknown,
}

#[diagnostic::do_not_recommend]
impl<V: Ordered> Key for V {}

#[cfg(feature = "uuid")]
impl Key for uuid::Uuid {
    const KIND: KeyKind = KeyKind::Uuid;
}

impl Key for String {
    const KIND: KeyKind = KeyKind::Text;
}

/// The levels of depth that a parent counts as, since a subquery takes more stack than an `or`.
pub(crate) const DEPTH_OF_A_SUBQUERY: usize = 4;

/// A child's column that refers to a parent's.
#[derive(Clone, Copy)]
#[cfg_attr(
    not(feature = "sql"),
    expect(dead_code, reason = "only SQL needs the rest")
)]
pub(crate) struct ForeignKey {
    pub(crate) child: Names,
    pub(crate) is_nullable: bool,
    pub(crate) parent: Names,
    pub(crate) kind: KeyKind,
}

pub(super) trait Parent<S>: Send + Sync {
    fn holds(&self, subject: &S) -> Result<bool, Unevaluable>;

    fn depth(&self) -> usize;

    #[cfg(feature = "sql")]
    fn clause(&self) -> super::Clause;
}

struct Reference<S, P> {
    key: ForeignKey,
    childs_column: Reader<S>,
    parents_column: Reader<P>,
    parent: fn(&S) -> Option<&P>,
    rule: Rule<P>,
    depth: usize,
}

impl<S, P> Parent<S> for Reference<S, P> {
    fn holds(&self, subject: &S) -> Result<bool, Unevaluable> {
        let Some(wanted) = self.childs_column.read(subject) else {
            return Ok(false);
        };
        let is_wanted = |parent: &&P| {
            self.parents_column
                .read(parent)
                .is_some_and(|key| key == wanted)
        };
        let parent = (self.parent)(subject).filter(is_wanted);
        self.rule
            .evaluate(parent.ok_or(Unevaluable::WrongParent(self.key.child.1))?)
    }

    fn depth(&self) -> usize {
        self.depth
    }

    #[cfg(feature = "sql")]
    fn clause(&self) -> super::Clause {
        super::Clause::Parent(self.key, Box::new(self.rule.clauses()))
    }
}

impl<S: 'static> Rule<S> {
    /// A rule that holds if `rule` holds for the subject's *parent*, which is the row that it
    /// refers to.
    ///
    /// Here, a thread can be read by whoever can read its board.
    /// [`Context::rule`](crate::Context::rule) gives the whole decision on boards as a rule,
    /// including any vetoes.
    ///
    /// ```
    /// use assize::Rule;
    /// use assize::prelude::*;
    ///
    /// #[derive(Subject)]
    /// #[subject(table = "boards")]
    /// struct Board {
    ///     id: i64,
    ///     private: bool,
    /// }
    /// # #[voter(attrs = ["READ"], subject = Board)]
    /// # struct BoardVoter;
    /// # impl BoardVoter {
    /// #     fn can_read(&self, _: Option<&dyn User>) -> Rule<Board> { Board::PRIVATE.eq(false) }
    /// # }
    ///
    /// #[derive(Subject)]
    /// #[subject(table = "threads")]
    /// struct Thread {
    ///     board_id: i64,
    ///     #[subject(skip)]
    ///     board: Board,
    /// }
    ///
    /// #[voter(attrs = ["READ"], subject = Thread)]
    /// struct ThreadVoter;
    ///
    /// impl ThreadVoter {
    ///     fn can_read(&self, _user: Option<&dyn User>, cx: &Context) -> Rule<Thread> {
    ///         let readable = cx.rule::<Board>("READ");
    ///         Rule::parent(Thread::BOARD_ID, Board::ID, |thread| Some(&thread.board), readable)
    ///     }
    /// }
    ///
    /// // The voter for boards grants "READ" on those that are not private.
    /// let guest = Authorizer::builder().build()?.security(Token::anonymous());
    /// let thread = |private| Thread { board_id: 1, board: Board { id: 1, private } };
    /// assert!(guest.is_granted("READ", &thread(false)));
    /// assert!(!guest.is_granted("READ", &thread(true)));
    /// # Ok::<(), assize::BuildError>(())
    /// ```
    ///
    /// `column` is the subject's reference to its parent, and `key` is the parent's column that it
    /// refers to. A key is an integer, a `String` or a `Uuid`. If `column` is NULL, the rule does
    /// not hold.
    ///
    /// **`key` must be unique in the parent's table.** If it is only a part of a key, such as a
    /// name that is unique in its workspace, the SQL also finds the namesakes in other workspaces.
    ///
    /// In SQL, the rule becomes a subquery on the parent's table. In a check on a value, the
    /// function `parent` returns the parent that you loaded with it. The check fails if that parent
    /// is missing or has another key. The SQL leaves out a row whose check would fail because its
    /// parent's row is gone, also under `!`.
    pub fn parent<T, P, K>(
        column: Column<S, T>,
        key: Column<P, K>,
        parent: fn(&S) -> Option<&P>,
        rule: Rule<P>,
    ) -> Self
    where
        T: Field<Value: Key> + 'static,
        P: 'static,
        K: Field<Value = T::Value> + 'static,
    {
        Self::of(Formula::Leaf(Leaf::Parent(Box::new(Reference {
            key: ForeignKey {
                child: column.names,
                is_nullable: T::IS_NULLABLE,
                parent: key.names,
                kind: T::Value::KIND,
            },
            childs_column: column.reader(),
            parents_column: key.reader(),
            parent,
            depth: rule.depth() + DEPTH_OF_A_SUBQUERY,
            rule,
        }))))
    }
}
