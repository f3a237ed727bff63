use std::fmt;
use std::sync::Arc;

use super::ambient::Deferred;
use super::other_user::OtherUsers;
use crate::authorization::engine::{CheckNote, Frozen};
use crate::authorization::load::Memory;
use crate::authorization::{Authorizer, Decision, Observer};
use crate::identity::{HeldRoles, Token, User};
use crate::name::Attribute;

/// Answers questions about what one user may do.
///
/// It is an [`Authorizer`] together with the [`Token`] of whoever is asking, and it is cheap to
/// clone.
///
/// ```
/// use assize::Cause;
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// // A voter grants "EDIT" on a post to its author.
/// let authorizer = Authorizer::builder().build()?;
/// let security = authorizer.security(Token::authenticated(Account { name: "author".into() }));
///
/// assert!(security.is_granted("EDIT", &Post { author: "author".into() }));
///
/// // `&()` stands for no subject.
/// let denied = security.deny_unless_granted("ROLE_ADMIN", &()).unwrap_err();
/// assert_eq!(denied.cause(), Cause::Denied);
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// # Checks
///
/// | method | what it returns |
/// | --- | --- |
/// | [`is_granted`](Self::is_granted) | `true` or `false` |
/// | [`deny_unless_granted`](Self::deny_unless_granted) | an error if access is refused, for use with `?` |
/// | [`decide`](Self::decide) | a [`Decision`], with each voter's vote and reason |
/// | [`try_filter`](Self::try_filter) | the permitted items of a list, or an error if a check fails |
/// | [`filter`](Self::filter) | the same items, but it only leaves out an item whose check fails |
/// | [`permissions`](Self::permissions) | every attribute of a subject, and whether it is granted |
/// | [`has_role`](Self::has_role) | whether the user has a role, without asking any voter |
///
/// Each of these except `has_role` has a version whose name ends in `_async`. You need that version
/// if an async voter handles the question, because a synchronous check of such a question always
/// fails.
///
/// `is_granted` and a guard that passes take no lock and allocate nothing, unless an async voter, a
/// long [`Rule`](crate::Rule) or an [`Observer`] is involved. No result is cached, so it is safe to
/// take attributes from a request: they cannot fill up memory. A panic in a voter is not caught,
/// and unwinds through the check.
#[derive(Clone)]
pub struct Security(Arc<Bound>);

#[derive(Clone)]
struct Bound {
    authorizer: Authorizer,
    token: Token,
    roles: HeldRoles,
    /// Whether this `Security` or its authorizer has an observer, so that each check must be
    /// explained.
    is_observed: bool,
    /// Whether a check must leave the fast path unless this `Security` is the ambient one.
    needs_a_scope_or_is_watched: bool,
    observer: Option<Arc<dyn Observer>>,
    /// Set only on the placeholder that a lazy firewall's scope holds, which answers no question
    /// itself.
    deferred: Option<Arc<dyn Deferred>>,
    memory: Option<Arc<Memory>>,
    other_users: OtherUsers,
    /// For a route whose handler must make a check.
    check_note: Option<Arc<CheckNote>>,
}

impl Security {
    /// `observer` is told of this `Security`'s decisions, in addition to the authorizer's
    /// observers.
    pub(crate) fn new(
        authorizer: Authorizer,
        token: Token,
        observer: Option<Arc<dyn Observer>>,
        deferred: Option<Arc<dyn Deferred>>,
    ) -> Self {
        let roles = authorizer
            .role_hierarchy()
            .expand(|each| token.each_role(each));
        let is_observed = observer.is_some() || !authorizer.0.observers.is_empty();
        Self(Arc::new(Bound {
            needs_a_scope_or_is_watched: is_observed || authorizer.0.has_ambient_guards,
            authorizer,
            token,
            roles,
            is_observed,
            observer,
            deferred,
            memory: None,
            other_users: OtherUsers::default(),
            check_note: None,
        }))
    }

    /// Returns a `Security` for the same user that remembers what voters
    /// [load](crate::Context::load), until it and its clones are dropped.
    ///
    /// Normally, loaded values are forgotten at the end of each check or list, so they never go
    /// stale. Use this method for a page that makes many checks. Do not keep the result across a
    /// write that changes permissions. Checks that wait together, as in `join_all`, share one load.
    /// [`BatchLoader`](crate::BatchLoader#how-long-an-answer-is-remembered) says which loaders are
    /// remembered.
    ///
    /// ```
    /// # use std::collections::HashMap;
    /// # use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    /// # use assize::prelude::*;
    /// # use assize::{BatchLoader, BoxError};
    /// # static QUERIES: AtomicUsize = AtomicUsize::new(0);
    /// # struct OpenBoards;
    /// # #[assize::async_trait]
    /// # impl BatchLoader for OpenBoards {
    /// #     type Key = u32;
    /// #     type Value = ();
    /// #     async fn load(&self, ids: &[u32]) -> Result<HashMap<u32, ()>, BoxError> {
    /// #         QUERIES.fetch_add(1, Relaxed);
    /// #         Ok(ids.iter().map(|&id| (id, ())).collect())
    /// #     }
    /// # }
    /// # #[derive(Subject)]
    /// # struct Board { id: u32 }
    /// # #[voter(attrs = ["READ"], subject = Board)]
    /// # struct BoardVoter;
    /// # impl BoardVoter {
    /// #     async fn can_read(&self, _: Option<&dyn User>, board: &Board, cx: &Context<'_>) -> Result<bool, BoxError> {
    /// #         Ok(cx.load(&OpenBoards, board.id).await?.is_some())
    /// #     }
    /// # }
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), BoxError> {
    /// # let security = Authorizer::builder().build()?.security(Token::anonymous());
    /// // The voter for boards loads a row, and `QUERIES` counts the calls of its loader.
    /// let page = security.cached();
    /// assert!(page.is_granted_async("READ", &Board { id: 1 }).await);
    /// assert!(page.is_granted_async("READ", &Board { id: 1 }).await);
    /// assert_eq!(QUERIES.load(Relaxed), 1);
    /// # Ok(())
    /// # }
    /// ```
    #[must_use]
    pub fn cached(&self) -> Self {
        Self(Arc::new(Bound {
            memory: Some(Arc::default()),
            ..Bound::clone(&self.0)
        }))
    }

    /// Returns a `Security` for the same user with one more fact, which is a value that voters read
    /// with [`Context::get`](crate::Context::get). It replaces any earlier fact of that type.
    ///
    /// Use it to pass voters an open transaction, or a loader that reads through one.
    #[must_use]
    pub fn with<T: std::any::Any + Send + Sync>(&self, fact: T) -> Self {
        let mut bound = Bound::clone(&self.0);
        bound.token = bound.token.with(fact);
        Self(Arc::new(bound))
    }

    /// A `Security` for a nested question about another user. It has no observer of its own,
    /// because the outer decision includes the nested one.
    pub(crate) fn for_another(&self, token: Token) -> Self {
        let mut other = self.authorizer().security(token);
        Arc::make_mut(&mut other.0)
            .memory
            .clone_from(&self.0.memory);
        other
    }

    pub(crate) fn other_users(&self) -> &OtherUsers {
        &self.0.other_users
    }

    pub(crate) fn memory(&self) -> Option<&Memory> {
        self.0.memory.as_deref()
    }

    #[inline(always)]
    pub(crate) fn is_observed(&self) -> bool {
        self.0.is_observed
    }

    /// Only the profiler gives a `Security` an observer of its own.
    #[cfg(feature = "sql")]
    pub(super) fn is_profiled(&self) -> bool {
        self.0.observer.is_some()
    }

    /// Whether each check must be reported to an observer or a `CheckNote`, which the fast path
    /// does not do.
    #[inline(always)]
    pub(super) fn is_watched(&self) -> bool {
        self.0.is_observed || self.0.check_note.is_some()
    }

    #[inline(always)]
    pub(super) fn needs_a_scope_or_is_watched(&self) -> bool {
        self.0.needs_a_scope_or_is_watched
    }

    #[inline(always)]
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    #[inline]
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// A copy that records its checks in `check_note`. With `None`, they do not count as the
    /// handler's.
    pub(crate) fn noting_checks_in(&self, check_note: Option<Arc<CheckNote>>) -> Self {
        if check_note.is_none() && self.0.check_note.is_none() {
            return self.clone();
        }
        Self(Arc::new(Bound {
            needs_a_scope_or_is_watched: true,
            check_note,
            ..Bound::clone(&self.0)
        }))
    }

    #[cfg(feature = "http")]
    pub(crate) fn note_of_checks(&self) -> Option<Arc<CheckNote>> {
        self.0.check_note.clone()
    }

    /// `granted` is the attribute of a check that was granted, or of a list that was filtered.
    pub(crate) fn note_a_check(&self, granted: Option<&str>) {
        if let Some(note) = &self.0.check_note {
            note.add(granted);
        }
    }

    pub(crate) fn announce(&self, decision: &Decision) {
        for observer in self.frozen().observers.iter().chain(&self.0.observer) {
            observer.decided(self.token(), decision);
        }
    }

    #[inline(always)]
    pub(crate) fn deferred(&self) -> Option<&Arc<dyn Deferred>> {
        self.0.deferred.as_ref()
    }

    #[inline(always)]
    pub(crate) fn frozen(&self) -> &Frozen {
        &self.0.authorizer.0
    }

    /// The authorizer, for asking on behalf of another token.
    pub fn authorizer(&self) -> &Authorizer {
        &self.0.authorizer
    }

    /// Who is asking.
    #[inline]
    pub fn token(&self) -> &Token {
        &self.0.token
    }

    /// The user, or `None` for a guest or a user of another type.
    #[inline]
    pub fn user<U: User>(&self) -> Option<&U> {
        self.token().user()
    }

    /// Whether the user holds `role`, directly or through the hierarchy.
    ///
    /// No voter is asked. In contrast, `is_granted("ROLE_ADMIN", &())` is a vote like any other, so
    /// a veto can refuse it, and it finds only roles whose names start with `ROLE_`.
    #[inline(always)]
    #[must_use]
    pub fn has_role(&self, role: impl Attribute) -> bool {
        self.frozen().hierarchy.holds(&self.0.roles, role.name())
    }

    /// Every role that the user holds, directly or through the hierarchy, sorted.
    #[cfg(feature = "expression")]
    pub(crate) fn roles(&self) -> Vec<String> {
        self.frozen().hierarchy.names_of(&self.0.roles)
    }
}

impl fmt::Debug for Security {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Security")
            .field("token", self.token())
            .finish_non_exhaustive()
    }
}
