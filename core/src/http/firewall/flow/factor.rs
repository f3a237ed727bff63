//! The step between a password and its code.

use crate::authentication::signing::is_same;
use crate::authentication::{LoginAttempt, LoginFailure};
use crate::authorization::Security;
use crate::http::factor::{Answer, Counters};
use crate::http::firewall::Visit;
use crate::http::firewall::{BuiltFirewall, CodeForm};
use crate::http::remember_me::RememberMeCookie;
use crate::http::session::{Change, PendingLogin, StoredLogin};
use crate::identity::{Token, User};

const CODE_HEADER: &str = "x-auth-code";
const CODE_FIELD: &str = "_auth_code";
const REMEMBERED: &str = "assize remembered factor v1";

impl Visit {
    fn counters(&self) -> Counters<'_> {
        Counters {
            store: &*self.shared().counters,
            now: self.shared().clock.seconds(),
        }
    }

    /// Changes with the user's second factor. `None` if they have none.
    pub(in crate::http::firewall) fn factor_stamp(&self, user: &dyn User) -> Option<String> {
        self.shared().factors.as_ref()?.stamp(user)
    }

    pub(in crate::http::firewall) fn has_passed_the_factor(
        &self,
        login: &StoredLogin,
        user: &dyn User,
    ) -> bool {
        let both = login
            .factor
            .as_ref()
            .and_then(|passed| Some((passed, self.factor_stamp(user)?)));
        both.is_some_and(|(passed, now)| is_same(passed, &now))
    }

    /// This firewall's form, or that of one which shares its logins.
    pub(in crate::http) fn code_form(&self) -> Option<&CodeForm> {
        let firewall = self
            .built_firewall()
            .filter(|firewall| !firewall.is_stateless)?;
        let all = [firewall]
            .into_iter()
            .chain(self.shared().sharing_logins_with(firewall));
        all.filter_map(|firewall| firewall.parts.code_form.as_ref())
            .next()
    }

    /// Whether the request brings a right code. A wrong one is an error.
    pub(in crate::http::firewall) async fn brings_the_code(
        &self,
        (attempt, user): (&LoginAttempt, &dyn User),
        reads_the_body: bool,
    ) -> Result<bool, LoginFailure> {
        let form = self.firewall_or_fail()?.parts.code_form.as_ref();
        let field = form.map_or(CODE_FIELD, |form| &form.parameter);
        let code = match self.request().header(CODE_HEADER) {
            None if reads_the_body => self.field(field).await?,
            given => given.map(str::to_owned),
        };
        match code.filter(|code| !code.trim().is_empty()) {
            Some(code) => self.check_code(attempt, user, &code).await.map(|()| true),
            None => Ok(false),
        }
    }

    async fn check_code(
        &self,
        attempt: &LoginAttempt,
        user: &dyn User,
        code: &str,
    ) -> Result<(), LoginFailure> {
        let factors = self
            .shared()
            .factors
            .as_ref()
            .ok_or(LoginFailure::InvalidCode)?;
        let outcome = factors
            .verify(user, Answer { text: code }, self.counters())
            .await;
        if let Err(failure) = &outcome {
            let user = crate::name::Quoted(attempt.name());
            tracing::info!(target: "assize", %user, reason = failure.to_string(), "second factor refused");
            for listener in &self.firewall_or_fail()?.pipeline.listeners {
                listener.on_failure(attempt, failure).await;
            }
        }
        outcome
    }

    /// Stores `pending` if there is a form to finish it at, and gives the failure that says so.
    pub(in crate::http::firewall) async fn ask_for_the_code(
        &self,
        user: &dyn User,
        pending: Option<PendingLogin>,
    ) -> Result<LoginFailure, LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        if let Some(mut pending) = pending.filter(|_| self.code_form().is_some()) {
            let wanted = self.arrival().wanted.take();
            pending.target = wanted.or(self.kept_target(firewall).await?);
            let (identifier, strategy) = (user.identifier(), self.strategy_for_a_login().await?);
            self.replace_login(&identifier, Change::Pending(pending.into()), strategy)
                .await?;
            self.forget_attempt()?;
            self.continue_as(self.pending_guest());
            self.arrival().has_begun_pending = true;
        }
        if let Some(factors) = &self.shared().factors {
            factors.challenge(user).await?;
        }
        Ok(LoginFailure::SecondFactorRequired)
    }

    pub(in crate::http::firewall) fn pending_guest(&self) -> Security {
        let mut token = Token::anonymous();
        token.assurance.is_pending = true;
        self.bind(token)
    }

    /// The login that waits for its code, unless it has waited too long.
    pub(in crate::http::firewall) async fn pending(
        &self,
        firewall: &BuiltFirewall,
    ) -> Result<Option<PendingLogin>, LoginFailure> {
        let Some(form) = self.code_form() else {
            return Ok(None);
        };
        let found = self
            .session()?
            .get::<PendingLogin>(&firewall.keys.pending)
            .await?;
        let age = |found: &PendingLogin| {
            self.shared()
                .clock
                .seconds()
                .saturating_sub(found.login.seen)
        };
        Ok(found.filter(|found| age(found).unsigned_abs() < form.lifetime.as_secs()))
    }

    /// Ends the half-way state with its code. `None` if there is none, or if its user has changed.
    #[cfg(feature = "two-factor")]
    pub(in crate::http) async fn finish_login(
        &self,
        code: &str,
    ) -> Result<Option<(Security, PendingLogin)>, LoginFailure> {
        use crate::authentication::Credentials;
        use crate::http::SessionFixation;

        let firewall = self.firewall_or_fail()?;
        let Some(pending) = self.pending(firewall).await? else {
            return Ok(None);
        };
        let mut login = pending.login.clone();
        let user = self.user_of(firewall, &login).await?;
        let (Some(user), true) = (user, self.is_unexpired(&login).await?) else {
            self.session()?.remove(&firewall.keys.pending).await?;
            self.continue_as(self.guest());
            return Ok(None);
        };
        let credentials =
            Credentials::proven_user(std::sync::Arc::clone(&user)).method("two_factor");
        let (attempt, token) = self.prove(firewall, credentials).await?;
        self.check_code(&attempt, &*user, code).await?;
        firewall.pipeline.announce(&attempt, &token).await;
        login.factor = self.factor_stamp(&*user);
        if login.delegated.is_none() {
            login.proven = Some(self.shared().clock.seconds());
        }
        self.begin(login.clone(), SessionFixation::Migrate, None)
            .await?;
        self.arrival().target.clone_from(&pending.target);
        self.arrival().name.clone_from(&pending.name);
        let security = self.continue_as(self.bind(self.completed(token, &login)));
        let home = pending
            .begun_by
            .as_ref()
            .and_then(|(name, _)| self.shared().firewall_named(name));
        let cookie = home.and_then(|home| home.parts.remember_me.as_ref());
        if let Some(cookie) = cookie.filter(|_| pending.wants_remember_me) {
            self.remember_by(cookie).await?;
        }
        Ok(Some((security, pending)))
    }

    /// Counts a factor that is being set up as passed by this session.
    #[cfg(feature = "two-factor")]
    pub(in crate::http) async fn pass_new_factor(
        &self,
        factors: &crate::http::factor::Factors,
        secret: &str,
        code: &str,
    ) -> Result<(), LoginFailure> {
        let security = self.security().await?;
        let token = security.token();
        let login = self.login_of(token).await?.filter(|login| login.full);
        let (mut login, user) = login
            .zip(token.any_user())
            .ok_or(LoginFailure::BadCredentials)?;
        if token.impersonator().is_some() {
            return Err(LoginFailure::ImpersonationRefused);
        }
        // Replacing a factor must not be a way around it.
        if self.factor_stamp(user).is_some() && !self.has_passed_the_factor(&login, user) {
            return Err(LoginFailure::SecondFactorRequired);
        }
        login.factor = Some(
            factors
                .totp
                .confirm(user, secret, Answer { text: code }, self.counters())
                .await?,
        );
        self.renew_session(Change::LogIn(login), crate::http::SessionFixation::Migrate)
            .await
    }

    /// Notes that the remember-me cookie being sent was earned with this factor.
    pub(in crate::http::firewall) async fn vouch_for_cookie(
        &self,
        cookie: &RememberMeCookie,
        stamp: &str,
    ) -> Result<(), LoginFailure> {
        let (shared, Some(tag)) = (self.shared(), cookie.unsent_tag(self.exchange())) else {
            return Ok(());
        };
        let expires = shared.clock.seconds_after(cookie.lifetime());
        let storage = &shared.sessions.storage;
        storage
            .replace_marker(&[REMEMBERED, &tag], stamp, expires)
            .await
            .map_err(LoginFailure::failed)
    }

    pub(in crate::http::firewall) async fn is_cookie_vouched_for(
        &self,
        tag: &str,
        stamp: &str,
    ) -> Result<bool, LoginFailure> {
        let noted = self
            .shared()
            .sessions
            .storage
            .marker(&[REMEMBERED, tag])
            .await;
        Ok(noted
            .map_err(LoginFailure::failed)?
            .is_some_and(|noted| is_same(&noted, stamp)))
    }
}
