//! The first step of a login: checking the credentials.

use std::sync::Arc;

use super::{Flow, Source};
use crate::authentication::signing::random;
use crate::authentication::{Credentials, LoginAttempt, LoginFailure};
use crate::http::remember_me::RememberMeCookie;
use crate::http::session::{Delegated, StoredLogin, fingerprint};
use crate::identity::{Level, Token, User};

/// Credentials, and what else a built-in login has read from its request.
#[doc(hidden)]
#[expect(missing_debug_implementations, reason = "not public API")]
pub struct Claim {
    pub(in crate::http) credentials: Credentials,
    /// The name that was typed.
    pub(in crate::http) name: Option<String>,
    /// The page that the request wants to go on to.
    pub(in crate::http) target: Option<String>,
    pub(in crate::http) delegated: Option<Box<Delegated>>,
}

impl From<Credentials> for Claim {
    fn from(credentials: Credentials) -> Self {
        Self {
            credentials,
            name: None,
            target: None,
            delegated: None,
        }
    }
}

/// A login whose credentials are right, and that is not stored yet.
pub(super) struct Proof<'a> {
    pub(super) attempt: LoginAttempt,
    pub(super) token: Token,
    pub(super) user: Arc<dyn User>,
    pub(super) login: StoredLogin,
    /// Whether the login goes into the session, or lasts for this request alone.
    pub(super) is_kept: bool,
    /// The session's login, if this one owes its second factor to it.
    pub(super) earlier: Option<StoredLogin>,
    /// The cookie that the user has asked for.
    pub(super) remember_me: Option<&'a RememberMeCookie>,
    pub(super) name: Option<String>,
    pub(super) target: Option<String>,
}

impl<'a> Flow<'a> {
    pub(super) async fn prove(
        self,
        source: Source<'_>,
        claim: Claim,
    ) -> Result<Proof<'a>, LoginFailure> {
        let (credentials, starts_session) = match source {
            Source::Authenticator(by) => (claim.credentials.method(by.name()), by.starts_session()),
            Source::Application => (claim.credentials, true),
        };
        let has_password = credentials.has_password();
        let (attempt, token) = self.check_credentials(credentials).await?;
        let user = token.shared_user().ok_or(LoginFailure::BadCredentials)?;
        let mut login = self.new_login(&*user, claim.delegated)?;
        // A token or a proxy's header may be as old as any session.
        login.proven = login.proven.filter(|_| starts_session || has_password);
        let is_kept = starts_session && !self.firewall.is_stateless;
        let mut remember_me = None;
        if is_kept {
            self.check_reauthentication(&login).await?;
            remember_me = self.wanted_cookie(source).await?;
        }
        Ok(Proof {
            attempt,
            token,
            user,
            login,
            is_kept,
            earlier: None,
            remember_me,
            name: claim.name,
            target: claim.target,
        })
    }

    pub(super) async fn check_credentials(
        self,
        credentials: Credentials,
    ) -> Result<(LoginAttempt, Token), LoginFailure> {
        let request = self.visit.request();
        let credentials = credentials
            .client_ip(request.client_ip())
            .peer(request.peer());
        let (attempt, token) = self
            .firewall
            .pipeline
            .check(Level::Full, credentials)
            .await?;
        match &self.shared.facts {
            // What a client claims must not stand in for what its credentials prove.
            Some(add) if token.loses_a_fact_to(|token| add(request, token)) => {
                Err(LoginFailure::miswired(
                    "the layer's `facts` replace a fact of the credentials; give the two different types",
                ))
            }
            _ => Ok((attempt, token)),
        }
    }

    pub(super) fn new_login(
        self,
        user: &dyn User,
        delegated: Option<Box<Delegated>>,
    ) -> Result<StoredLogin, LoginFailure> {
        let now = self.now();
        // An identity provider may have logged the user in long ago.
        let proven = match &delegated {
            Some(kept) => kept
                .claims
                .get("auth_time")
                .and_then(serde_json::Value::as_i64),
            None => Some(now),
        };
        Ok(StoredLogin {
            identifier: user.identifier(),
            fingerprint: fingerprint(user),
            full: true,
            seen: now,
            remembered_by: None,
            delegated,
            proven: proven.map(|time| time.min(now)),
            factor: None,
            earlier_factor: None,
            exempt: Some(false),
            id: self
                .shared
                .session_limit
                .map(|_| random::<16>())
                .transpose()?,
        })
    }

    async fn wanted_cookie(
        self,
        source: Source<'_>,
    ) -> Result<Option<&'a RememberMeCookie>, LoginFailure> {
        let is_offered = matches!(source, Source::Authenticator(by) if by.supports_remember_me());
        let cookie = self
            .firewall
            .parts
            .remember_me
            .as_ref()
            .filter(|_| is_offered);
        let Some(parameter) = cookie.and_then(|cookie| cookie.parameter.as_ref()) else {
            return Ok(cookie);
        };
        let given = self.visit.parameter(parameter).await?;
        Ok(cookie.filter(|_| matches!(given.as_deref(), Some("on" | "true" | "yes" | "1"))))
    }
}
