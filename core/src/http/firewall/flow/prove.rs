//! The first step of a login: checking the credentials.

use std::sync::Arc;

use super::{Flow, Source, Standing};
use crate::authentication::signing::random;
use crate::authentication::{Credentials, LoginAttempt, LoginFailure};
use crate::authorization::Deferred;
use crate::http::firewall::visit::Secret;
use crate::http::remember_me::RememberMeCookie;
use crate::http::session::{Delegated, StoredLogin, Watched, fingerprint};
use crate::http::{Scopes, SessionFixation};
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
    /// The removal marker of the passkey or the linked identity that was used.
    pub(in crate::http) proven_by: Option<Watched>,
    /// The stamp of a second factor that the credentials include.
    pub(in crate::http) factor: Option<String>,
}

impl From<Credentials> for Claim {
    fn from(credentials: Credentials) -> Self {
        Self {
            credentials,
            name: None,
            target: None,
            delegated: None,
            proven_by: None,
            factor: None,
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
    /// Whether this kind of login starts a session on a firewall that is not stateless.
    pub(super) starts_session: bool,
    pub(super) is_a_token: bool,
    /// The same user's login in the session, which this one continues.
    pub(super) earlier: Option<StoredLogin>,
    /// Whether the new proofs are enough by themselves if `earlier` has been ended.
    pub(super) stands_alone: bool,
    /// Whether it finishes a pending login, which ends with its session.
    pub(super) was_pending: bool,
    pub(super) strategy: SessionFixation,
    /// The cookie that the user has asked for.
    pub(super) remember_me: Option<&'a RememberMeCookie>,
    pub(super) name: Option<String>,
    /// The page that the login's own request names.
    pub(super) target: Option<String>,
    /// The page that sent the user to log in.
    pub(super) refused_page: Option<String>,
}

pub(super) fn never_traded() -> LoginFailure {
    LoginFailure::Refused("This credential cannot start a login.".to_owned())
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
        let is_kept = starts_session && !self.firewall.is_stateless;
        let is_from_code = matches!(source, Source::Application);
        if is_kept && is_from_code && self.is_impersonating().await? {
            return Err(LoginFailure::ImpersonationRefused);
        }
        let (has_password, is_by_mail) = (credentials.has_password(), credentials.is_by_mail);
        // A session started from an access token alone would outlast the token's refresh family.
        let rests_on_a_family = !has_password && self.visit.has_brought_a_family();
        if is_from_code && (self.visit.has_brought_scopes() || is_kept && rests_on_a_family) {
            return Err(never_traded());
        }
        let (attempt, token) = self.check_credentials(credentials).await?;
        if starts_session && token.get::<Scopes>().is_some() {
            return Err(never_traded());
        }
        let user = token.shared_user().ok_or(LoginFailure::BadCredentials)?;
        let mut login = self.new_login(&*user, claim.delegated)?;
        // A token or a proxy's header does not show that the user authenticated recently.
        login.proven = login.proven.filter(|_| starts_session || has_password);
        login.method = Some(attempt.method().to_owned());
        login.by_mail = is_by_mail;
        (login.proven_by, login.factor) = (claim.proven_by.into_iter().collect(), claim.factor);
        let mut proof = Proof {
            attempt,
            token,
            user,
            login,
            is_kept,
            starts_session,
            is_a_token: matches!(source, Source::Authenticator(by) if self.firewall.parts.bearer_logins.contains(&by.name())),
            earlier: None,
            stands_alone: true,
            was_pending: false,
            strategy: self.shared.fixation,
            remember_me: None,
            name: claim.name,
            target: claim.target,
            refused_page: None,
        };
        if !is_kept {
            return Ok(proof);
        }
        if let Some(earlier) = self.standing_login(&proof.login.identifier).await? {
            // Without a new proof, a handler must not revive a login that has been ended meanwhile.
            proof.stands_alone = !is_from_code || has_password || is_by_mail;
            if is_from_code {
                self.visit.claim_request(Secret::InTheBody).await?;
            }
            if is_from_code {
                // Whatever the configured strategy, keep the data and invalidate copies of the
                // cookie.
                proof.strategy = SessionFixation::Migrate;
                proof.login.delegated.clone_from(&earlier.delegated);
                if let Some(delegated) = &mut proof.login.delegated {
                    delegated.since = Some(earlier.began());
                }
                proof.login.proven_by.clone_from(&earlier.proven_by);
                // Keep the method, or the passkey that began the login could count again as its
                // second factor.
                if !proof.stands_alone && earlier.method.as_deref() == Some(super::PASSKEY) {
                    proof.login.method.clone_from(&earlier.method);
                }
                proof
                    .login
                    .inherited_watch
                    .clone_from(&earlier.inherited_watch);
            }
            if proof.stands_alone
                || self.ending_of(&earlier).await?.is_none()
                    && !self.is_superseded(&earlier, &*proof.user).await?
            {
                proof.earlier = Some(earlier);
            }
        }
        if self.check_reauthentication(&proof.login).await? {
            // Re-authentication keeps the session's data, and renews its id.
            proof.strategy = SessionFixation::Migrate;
        }
        // It is still the session that the provider began, and ends with its logout.
        if let (None, Some(earlier)) = (&proof.login.delegated, &proof.earlier) {
            proof.login.inherited_watch = earlier.watch_for_logouts().map(Box::new);
        }
        proof.remember_me = self.wanted_cookie(source).await?;
        proof.refused_page = self.visit.kept_target(self.firewall).await?;
        Ok(proof)
    }

    async fn is_impersonating(self) -> Result<bool, LoginFailure> {
        match self.visit.loaded() {
            Some(security) => Ok(security.token().impersonator().is_some()),
            None => self.visit.expects_impersonation(self.firewall).await,
        }
    }

    /// The session's login, if it is this user's and was valid when the request first asked. A
    /// handler may have changed the password since.
    pub(super) async fn standing_login(
        self,
        identifier: &str,
    ) -> Result<Option<StoredLogin>, LoginFailure> {
        let login = match (self.visit.loaded(), self.stored_login().await?) {
            (_, None) => None,
            (Some(security), Some(_)) => self.login_of(security.token()).await?,
            (None, Some(login)) => match self.resume(&login).await? {
                Standing::Good(_) => self.stored_login().await?,
                _ => None,
            },
        };
        Ok(login.filter(|login| login.identifier == identifier))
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
        self.check_family(&token).await?;
        match &self.shared.facts {
            // Facts from the request must not replace facts that the credentials prove.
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
                .and_then(serde_json::Value::as_f64)
                .map(|seconds| seconds as i64),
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
            by_mail: false,
            serial: Some(random::<9>()?),
            method: None,
            inherited_watch: None,
            proven_by: Vec::new(),
            cookies: Vec::new(),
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
