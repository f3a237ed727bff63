//! Warns when an ambient guard checks the scope's user inside a function that was guarded for a
//! different user.

use std::collections::BTreeSet;
use std::ptr;
use std::sync::{Mutex, PoisonError};

use super::Source;
use crate::authorization::engine::with_current;
use crate::authorization::guard_site::GuardSite;
use crate::authorization::warning::warn;
use crate::authorization::{AccessDenied, Security};
use crate::identity::User;

/// Lives as long as the guarded function runs. It holds the scope's `Security` if the guard checked
/// a different user.
#[derive(Debug)]
#[doc(hidden)]
pub struct Entered(#[expect(dead_code, reason = "it is held for its destructor")] Option<InScope>);

impl Entered {
    pub(super) const NOTHING: Self = Self(None);

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn if_passed(self, outcome: Result<(), AccessDenied>) -> Result<Self, AccessDenied> {
        outcome.map(|()| self)
    }
}

#[derive(Debug)]
struct InScope(Security);

impl Drop for InScope {
    fn drop(&mut self) {
        self.0.other_users().leave();
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[doc(hidden)]
pub fn enter(site: &'static GuardSite, source: Source<'_>) -> Entered {
    Entered(match source {
        Source::Given(given) if given.frozen().has_ambient_guards => note_in_the_scope(site, given),
        Source::Ambient => {
            with_current(|scope| warn_of_another_user(site, scope));
            None
        }
        _ => None,
    })
}

#[inline(never)]
fn note_in_the_scope(site: &'static GuardSite, given: &Security) -> Option<InScope> {
    let address = |security: &Security| {
        security
            .token()
            .any_user()
            .map(|user| ptr::from_ref(user).addr())
    };
    with_current(|scope| {
        (address(scope) != address(given)).then(|| {
            scope.other_users().enter(site, given.token().shared_user());
            InScope(scope.clone())
        })
    })?
}

#[inline(never)]
pub(super) fn warn_of_another_user(site: &'static GuardSite, scope: &Security) {
    static WARNED: Mutex<BTreeSet<[usize; 2]>> = Mutex::new(BTreeSet::new());

    let Some((outer, user)) = scope.other_users().latest() else {
        return;
    };
    let pair = [site, outer].map(|site| ptr::from_ref(site).addr());
    if user.as_deref().map(User::identifier) != scope.token().any_user().map(User::identifier)
        && WARNED
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(pair)
    {
        warn(&format!(
            "the guard on {site} checks the user of the scope, while the guard on {outer} was given another user; \
             pass the `Security` on, and call `refuse_ambient_guards` on the builder to find every such guard"
        ));
    }
}
