use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::ambient::Deferred;
use crate::authorization::engine::Frozen;
use crate::authorization::load::Memory;
use crate::authorization::{Authorizer, Decision, Observer};
use crate::identity::{HeldRoles, Token, User};
use crate::name::Attribute;

/// An [`Authorizer`] together with the [`Token`] of whoever is asking. Cheap to clone.
///
/// Pass `&()` for no subject. A synchronous check of a question that an async voter handles always
/// fails; the `_async` twins ask both kinds of voter.
#[derive(Clone)]
pub struct Security(Arc<Bound>);

#[derive(Clone)]
struct Bound {
    authorizer: Authorizer,
    token: Token,
    roles: HeldRoles,
    /// Whether this one or its authorizer has an observer.
    is_observed: bool,
    needs_a_scope_or_is_observed: bool,
    observer: Option<Arc<dyn Observer>>,
    /// Set only on the stand-in that a lazy scope holds, which answers no question itself.
    deferred: Option<Arc<dyn Deferred>>,
    memory: Option<Arc<Memory>>,
    /// Set by any check, for a route whose handler must make one.
    has_checked: Option<Arc<AtomicBool>>,
}

impl Security {
    /// `observer` hears this one's decisions, besides the authorizer's own.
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
            needs_a_scope_or_is_observed: is_observed || authorizer.0.has_ambient_guards,
            authorizer,
            token,
            roles,
            is_observed,
            observer,
            deferred,
            memory: None,
            has_checked: None,
        }))
    }

    /// The same user, whose voters' [loads](crate::Context::load) are remembered until the result
    /// and its clones are dropped. Make one for a page with many checks, and not across a write.
    #[must_use]
    pub fn cached(&self) -> Self {
        Self(Arc::new(Bound {
            memory: Some(Arc::default()),
            ..Bound::clone(&self.0)
        }))
    }

    /// The same user with one more [fact](Token::with), such as an open transaction.
    #[must_use]
    pub fn with<T: std::any::Any + Send + Sync>(&self, fact: T) -> Self {
        let mut bound = Bound::clone(&self.0);
        bound.token = bound.token.with(fact);
        Self(Arc::new(bound))
    }

    /// For a nested question, which observers hear of inside the outer one.
    pub(crate) fn for_another(&self, token: Token) -> Self {
        let mut other = self.authorizer().security(token);
        Arc::make_mut(&mut other.0)
            .memory
            .clone_from(&self.0.memory);
        other
    }

    pub(crate) fn memory(&self) -> Option<&Memory> {
        self.0.memory.as_deref()
    }

    #[inline(always)]
    pub(crate) fn is_observed(&self) -> bool {
        self.0.is_observed
    }

    /// The voter whose method at this index is all there is to ask, and to tell.
    #[inline(never)]
    pub(crate) fn sole_voter(&self, index: usize) -> Option<&super::Instance> {
        if self.is_ready_to_vote() {
            self.frozen().table.by_constant.get(index)?.as_ref()
        } else {
            None
        }
    }

    #[inline(always)]
    pub(super) fn needs_a_scope_or_is_observed(&self) -> bool {
        self.0.needs_a_scope_or_is_observed
    }

    #[inline(always)]
    pub(super) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    #[inline]
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// With `None`, its checks do not count as the handler's.
    #[cfg(any(feature = "http", feature = "minijinja"))]
    pub(crate) fn noting_checks_in(&self, has_checked: Option<Arc<AtomicBool>>) -> Self {
        if has_checked.is_none() && self.0.has_checked.is_none() {
            return self.clone();
        }
        // Only the path of an observed check stops to tell anyone.
        Self(Arc::new(Bound {
            is_observed: true,
            needs_a_scope_or_is_observed: true,
            has_checked,
            ..Bound::clone(&self.0)
        }))
    }

    #[cfg(feature = "http")]
    pub(crate) fn note_of_checks(&self) -> Option<Arc<AtomicBool>> {
        self.0.has_checked.clone()
    }

    /// For a list or a condition, which may decide on nothing.
    pub(crate) fn note_a_check(&self) {
        if let Some(has_checked) = &self.0.has_checked {
            has_checked.store(true, Relaxed);
        }
    }

    pub(crate) fn announce(&self, decision: &Decision) {
        self.note_a_check();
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

    /// Whether the user holds `role`, directly or through the hierarchy. No voter is asked.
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
