//! Who a request is from, and whom it becomes by logins and logouts.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use tokio::sync::OnceCell;

use super::Visit;
use crate::BoxError;
use crate::authentication::LoginFailure;
use crate::authorization::{BoxFuture, Deferred, Security};
use crate::erased::boxed;
use crate::http::session::Delegated;
use crate::identity::Token;

#[derive(Default)]
pub(super) struct Identity {
    /// Who the request was first found to be from. A failure is kept too, so it is not retried.
    found: OnceCell<Result<Security, LoginFailure>>,
    later: UserChanges,
    arrival: Mutex<Arrival>,
}

/// How the user got in.
#[derive(Default)]
pub(crate) struct Arrival {
    pub(crate) method: Option<&'static str>,
    /// The name that was typed.
    pub(crate) name: Option<String>,
    /// For the session, once the login has passed.
    pub(crate) delegated: Option<Box<Delegated>>,
    /// The page that the login's own request names.
    pub(crate) wanted: Option<String>,
    /// Whether this request has given a password whose code is now awaited.
    pub(crate) has_begun_pending: bool,
    /// The page first asked for.
    pub(crate) target: Option<String>,
    /// The handle of the remember-me login that this request began its session with.
    pub(crate) remembered_by: Option<String>,
    /// Whether this request has revoked the remember-me cookies that it came with.
    pub(crate) has_forgotten: bool,
    /// The real user, if their impersonation lapsed in this request.
    pub(crate) lapsed_to: Option<Token>,
    /// Whether the browser is being told that an earlier impersonation on this firewall is over.
    pub(crate) ends_impersonation: bool,
}

/// A list that only grows, so that a guard can borrow its last entry without a lock.
#[derive(Default)]
struct UserChanges(OnceLock<Box<(Security, Self)>>);

impl UserChanges {
    fn last(&self) -> Option<&Security> {
        let entries = std::iter::successors(self.0.get(), |entry| entry.1.0.get());
        entries.last().map(|entry| &entry.0)
    }

    fn push(&self, security: Security) {
        let (mut place, mut entry) = (self, Some(Box::new((security, Self::default()))));
        while let Some(Err(refused)) = entry.take().map(|entry| place.0.set(entry)) {
            entry = Some(refused);
            place = place.0.get().map_or(place, |earlier| &earlier.1);
        }
    }
}

impl Visit {
    /// Who is asking. Behind a lazy firewall, this is what loads the user.
    pub async fn security(&self) -> Result<Security, LoginFailure> {
        if let Some(changed) = self.0.identity.later.last() {
            return Ok(changed.clone());
        }
        let find = || async {
            match self
                .built_firewall()
                .filter(|firewall| self.may_be_known(firewall))
            {
                // A guard inside a provider would otherwise wait for this very load.
                Some(firewall) if firewall.is_lazy => {
                    boxed(self.shared().guest.scope(self.restore(firewall))).await
                }
                Some(firewall) => boxed(self.restore(firewall)).await,
                None => Ok(self.guest()),
            }
        };
        self.0.identity.found.get_or_init(find).await.clone()
    }

    /// Whether loading the user is to be put off.
    pub(crate) fn may_defer(&self) -> bool {
        self.built_firewall().is_some_and(|firewall| {
            // A listed login must note each use.
            firewall.is_lazy
                && self.shared().session_limit.is_none()
                && !self.0.identity.found.initialized()
                && self.may_be_known(firewall)
        })
    }

    /// Why the user could not be loaded, if that was tried.
    pub(crate) fn failure_so_far(&self) -> Option<&LoginFailure> {
        self.0
            .identity
            .found
            .get()?
            .as_ref()
            .err()
            .filter(|_| self.loaded().is_none())
    }

    /// The ambient `Security` for the application's code. A synchronous guard cannot wait for the
    /// user, so if the program has one, the user is loaded first. A failure waits until something asks.
    pub(crate) async fn ambient_for_guards(&self) -> Security {
        if self.shared().has_synchronous_guard {
            drop(self.security().await);
        }
        self.ambient()
    }

    pub(crate) fn is_surely_a_guest(&self) -> bool {
        !self.0.identity.found.initialized()
            && self
                .built_firewall()
                .is_none_or(|firewall| !self.may_be_known(firewall))
    }

    /// A stand-in for the ambient scope, which leads to whoever is asking at that moment.
    pub(crate) fn ambient(&self) -> Security {
        let authorizer = self.layer().authorizer().clone();
        Security::new(
            authorizer,
            Token::anonymous(),
            None,
            Some(Arc::new(self.clone())),
        )
    }

    pub(crate) fn guest(&self) -> Security {
        match (&self.shared().facts, self.observer()) {
            (None, None) => self.shared().guest.clone(),
            _ => self.bind(Token::anonymous()),
        }
    }

    pub(crate) fn bind(&self, mut token: Token) -> Security {
        if let Some(add_facts) = &self.shared().facts {
            token = add_facts(self.request(), token);
        }
        Security::new(
            self.layer().authorizer().clone(),
            token,
            self.observer(),
            None,
        )
    }

    pub(crate) fn continue_as(&self, mut security: Security) -> Security {
        if let Some(note) = self
            .loaded()
            .and_then(Security::note_of_checks)
            .filter(|_| security.note_of_checks().is_none())
        {
            security = security.noting_checks_in(Some(note));
        }
        drop(self.0.identity.found.set(Ok(security.clone())));
        self.0.identity.later.push(security.clone());
        crate::authorization::forget_who_is_ambient();
        security
    }

    pub(crate) fn arrival(&self) -> MutexGuard<'_, Arrival> {
        self.0
            .identity
            .arrival
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Who is asking, without loading anything.
    #[cfg(feature = "profiler")]
    pub(crate) fn known_so_far(&self) -> Option<Security> {
        self.loaded()
            .cloned()
            .or_else(|| self.is_surely_a_guest().then(|| self.guest()))
    }
}

impl Deferred for Visit {
    fn loaded(&self) -> Option<&Security> {
        let Identity { found, later, .. } = &self.0.identity;
        later.last().or_else(|| found.get()?.as_ref().ok())
    }

    fn load(&self) -> BoxFuture<'_, Result<Security, BoxError>> {
        boxed(async { Ok(self.security().await?) })
    }
}
