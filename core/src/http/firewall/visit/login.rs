//! Logging in and out.

use super::Visit;
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::Security;
use crate::http::firewall::BuiltFirewall;
use crate::http::session::{Change, Delegated, StoredLogin, fingerprint};
use crate::http::{Authenticator, SessionFixation};
use crate::identity::{Level, Token};

impl Visit {
    /// Logs in from code, through the firewall's provider and checkers, and keeps the login in the
    /// session. Use it after registration, and after a password change to keep this session.
    ///
    /// A `Security` that you already hold stays as it was. If the ambient one was another user's,
    /// it becomes the new one.
    pub async fn login(&self, credentials: Credentials) -> Result<Security, LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        let token = self.prove(firewall, credentials).await?;
        if !firewall.is_stateless {
            self.begin(firewall, &token, None).await?;
        }
        Ok(self.continue_as(self.bind(token)))
    }

    /// Gives the fully logged-in user a remember-me cookie, as ticking the box would.
    pub async fn remember_me(&self) -> Result<(), LoginFailure> {
        let recognizer = self.firewall_or_fail()?.parts.recognizer.as_ref();
        let recognizer = recognizer
            .ok_or_else(|| LoginFailure::miswired("the firewall has no `remember_me`"))?;
        let security = self.security().await?;
        let token = security.token();
        let user = token
            .any_user()
            .filter(|_| token.level() == Level::Full && token.impersonator().is_none());
        let user = user.ok_or_else(|| {
            LoginFailure::miswired("only a fully logged-in user can be remembered")
        })?;
        recognizer.remember(self, user).await
    }

    /// Logs out from code, as the firewall's [`Logout`](crate::http::Logout) would. It checks no CSRF token.
    ///
    /// From here on the ambient `Security` is a guest, even if a store fails. One that you already
    /// hold stays as it was.
    pub async fn logout(&self) -> Result<(), LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        self.continue_as(self.guest());
        let mut user = None;
        if !firewall.is_stateless {
            // Reported last, so that one store's outage does not spare the other's login.
            let forgotten = self.forget_me(firewall).await;
            let login = self
                .session()?
                .get::<StoredLogin>(&firewall.keys.login)
                .await?;
            user = login.map(|login| login.identifier);
            // A new id in any case, or a request in flight could save the login again.
            let keeps_data = firewall
                .parts
                .logout
                .as_ref()
                .is_some_and(|logout| logout.keeps_data);
            let strategy = if keeps_data {
                SessionFixation::Migrate
            } else {
                SessionFixation::Invalidate
            };
            self.renew_session(Change::LogOut, strategy).await?;
            self.forget_target()?;
            forgotten?;
        }
        tracing::info!(target: "assize", user, firewall = firewall.name, "logout");
        Ok(())
    }

    /// Where the browser logs out at the identity provider that this login came from.
    pub(in crate::http) async fn providers_logout_url(&self) -> Option<String> {
        let key = &self.built_firewall()?.keys.login;
        let kept = self
            .session_if_any()?
            .get::<StoredLogin>(key)
            .await
            .ok()??
            .delegated?;
        self.shared().delegate(&kept)?.logout_url(self, &kept).await
    }

    pub(in crate::http) async fn log_in_by(
        &self,
        authenticator: &dyn Authenticator,
        credentials: Credentials,
    ) -> Result<Security, LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        let delegated = self.arrival().delegated.take();
        let token = self
            .prove(firewall, credentials.method(authenticator.name()))
            .await?;
        if firewall.is_stateless {
            return Ok(self.continue_as(self.bind(token)));
        }
        if !authenticator.starts_session() {
            return Ok(self.continue_as(self.resume_impersonation(firewall, token).await?));
        }
        self.begin(firewall, &token, delegated).await?;
        let security = self.continue_as(self.bind(token));
        if let Some(recognizer) = &firewall.parts.recognizer
            && authenticator.supports_remember_me()
            && recognizer.is_asked_for(self).await?
        {
            self.remember_me().await?;
        }
        Ok(security)
    }

    async fn prove(
        &self,
        firewall: &BuiltFirewall,
        credentials: Credentials,
    ) -> Result<Token, LoginFailure> {
        let request = self.request();
        let token = firewall
            .pipeline
            .login(
                credentials
                    .client_ip(request.client_ip())
                    .peer(request.peer()),
            )
            .await?;
        match &self.shared().facts {
            // What a client claims must not stand in for what its credentials prove.
            Some(add) if token.loses_a_fact_to(|token| add(request, token)) => {
                Err(LoginFailure::miswired(
                    "the layer's `facts` replace a fact of the credentials; give the two different types",
                ))
            }
            _ => Ok(token),
        }
    }

    async fn begin(
        &self,
        firewall: &BuiltFirewall,
        token: &Token,
        delegated: Option<Box<Delegated>>,
    ) -> Result<(), LoginFailure> {
        let target = self.kept_target(firewall).await?;
        self.arrival().target = target;
        // It may be another user's, and would come back when this session ends.
        self.forget_me(firewall).await?;
        self.keep_login(token, None, delegated).await?;
        self.forget_target()?;
        self.forget_attempt()
    }

    pub(super) async fn keep_login(
        &self,
        token: &Token,
        remembered_by: Option<(String, String)>,
        delegated: Option<Box<Delegated>>,
    ) -> Result<(), LoginFailure> {
        let user = token.any_user().ok_or(LoginFailure::BadCredentials)?;
        let login = StoredLogin {
            identifier: user.identifier(),
            fingerprint: fingerprint(user),
            full: token.level() == Level::Full,
            seen: self.shared().clock.seconds(),
            remembered_by,
            delegated,
        };
        self.renew_session(Change::LogIn(login), self.shared().fixation)
            .await
    }

    pub(super) async fn renew_session(
        &self,
        change: Change,
        strategy: SessionFixation,
    ) -> Result<(), LoginFailure> {
        self.arrival().ends_impersonation |=
            !matches!(&change, Change::LogIn(login) if !login.full);
        let ends_guest_tokens = change.ends_guest_tokens(self.has_stored_login().await?);
        self.session()?
            .renew(change, &self.firewall_or_fail()?.keys, strategy)
            .await?;
        self.end_csrf_tokens(ends_guest_tokens).await
    }

    /// Withdraws and revokes the remember-me cookies that the request brought or has been given, on
    /// every firewall that shares this one's logins.
    pub(super) async fn forget_me(&self, firewall: &BuiltFirewall) -> Result<(), LoginFailure> {
        let sharing = self.shared().sharing_logins_with(firewall);
        self.arrival().has_forgotten = true;
        self.arrival().remembered_by = None;
        let mut outcome = Ok(());
        for recognizer in sharing.filter_map(|other| other.parts.recognizer.as_ref()) {
            // One store's outage must not spare the other cookies.
            outcome = outcome.and(recognizer.forget(self).await);
        }
        outcome
    }
}
