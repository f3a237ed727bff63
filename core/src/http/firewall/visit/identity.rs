//! Who a request is from, and whom it becomes by logins and logouts.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use tokio::sync::OnceCell;

use super::Visit;
use crate::BoxError;
use crate::authentication::LoginFailure;
use crate::authorization::{BoxFuture, Deferred, Security};
use crate::erased::boxed;
use crate::http::firewall::{BuiltFirewall, Flow};
use crate::identity::Token;

#[derive(Default)]
pub(super) struct Identity {
    /// Who the request was first found to be from. A failure is kept too, so it is not retried.
    found: OnceCell<Result<Security, LoginFailure>>,
    later: UserChanges,
    origin: Mutex<Origin>,
    /// Whether the request had a credential with scopes, or one from a refresh-token family. Both
    /// stay set after a logout or a login later in the request.
    pub(super) brought_scopes: AtomicBool,
    pub(super) brought_a_family: AtomicBool,
}

/// How the request was authenticated.
#[derive(Clone, Default)]
pub(in crate::http) enum Origin {
    /// The request is a guest's, or nothing has asked yet.
    #[default]
    None,
    Session,
    RememberMe,
    /// The request has logged in.
    Login {
        /// Whether the login is in the session, or lasts for this request alone.
        is_kept: bool,
        /// Whether the credential was a bearer token or an API key, which no browser sends by
        /// itself.
        #[cfg_attr(
            not(feature = "axum"),
            expect(dead_code, reason = "only `CheckCsrf` asks")
        )]
        is_a_token: bool,
        /// The second factors that the login has passed.
        #[cfg(feature = "oidc")]
        factor: crate::http::session::FactorProof,
        /// The name that was typed.
        #[cfg_attr(
            not(feature = "oidc"),
            expect(dead_code, reason = "only issued JWTs hold it")
        )]
        name: Option<String>,
        /// The page to go on to.
        target: Option<String>,
    },
    /// The credentials are valid, but their scopes do not reach this route, so the request is a
    /// guest's.
    OutOfScope {
        #[cfg_attr(
            not(feature = "axum"),
            expect(dead_code, reason = "only `CheckCsrf` asks")
        )]
        is_a_token: bool,
    },
    /// The request has given the first step of a login that needs a second factor.
    PendingLogin,
    /// The user must set up a second factor before their login counts here.
    MustSetUpFactor,
    /// The request was meant for a user whom this real user can no longer act as.
    LapsedImpersonation(Token),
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
                    boxed(
                        self.shared()
                            .guest
                            .scope(Flow::new(self, firewall).restore()),
                    )
                    .await
                }
                Some(firewall) => boxed(Flow::new(self, firewall).restore()).await,
                None => Ok(self.guest()),
            }
        };
        self.0.identity.found.get_or_init(find).await.clone()
    }

    /// Whether loading the user is to be put off.
    pub(crate) fn may_defer(&self) -> bool {
        self.built_firewall().is_some_and(|firewall| {
            // With a session list, each use of a login must be recorded.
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

    /// A `Security` for the ambient scope, which resolves to the request's user at the time of each
    /// check.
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
        crate::authorization::clear_ambient_cache();
        security
    }

    pub(in crate::http) fn origin(&self) -> Origin {
        self.origin_in_place().clone()
    }

    pub(in crate::http) fn set_origin(&self, origin: Origin) {
        *self.origin_in_place() = origin;
    }

    pub(super) fn origin_in_place(&self) -> MutexGuard<'_, Origin> {
        let origin = &self.0.identity.origin;
        origin.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn may_be_known(&self, firewall: &BuiltFirewall) -> bool {
        self.session_if_any()
            .is_some_and(|session| session.has_cookie())
            || firewall
                .parts
                .remember_me
                .as_ref()
                .is_some_and(|cookie| !cookie.carried(self.request()).is_empty())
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
