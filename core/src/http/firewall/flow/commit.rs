//! Logging in and out.

use crate::authentication::signing::random;
use crate::authentication::{Credentials, LoginAttempt, LoginFailure};
use crate::authorization::Security;
use crate::http::firewall::BuiltFirewall;
use crate::http::firewall::Visit;
use crate::http::remember_me::RememberMeCookie;
use crate::http::session::{Change, Delegated, PendingLogin, StoredLogin, fingerprint};
use crate::http::{Authenticator, SessionFixation};
use crate::identity::{Level, Token, User};

impl Visit {
    /// Logs in from code, through the firewall's provider and checkers, and keeps the login in the
    /// session. Use it after registration, and after a password change to keep this session.
    ///
    /// A `Security` that you already hold stays as it was. If the ambient one was another user's,
    /// it becomes the new one.
    ///
    /// A user with a second factor that this session has not passed is not logged in yet: the answer
    /// is [`LoginFailure::SecondFactorRequired`], which as a response leads to the form for the code.
    pub async fn login(&self, credentials: Credentials) -> Result<Security, LoginFailure> {
        self.enter(None, credentials).await
    }

    /// Gives the fully logged-in user a remember-me cookie, as ticking the box would.
    pub async fn remember_me(&self) -> Result<(), LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        let cookie = [firewall]
            .into_iter()
            .chain(self.shared().sharing_logins_with(firewall))
            .find_map(|it| it.parts.remember_me.as_ref());
        let cookie =
            cookie.ok_or_else(|| LoginFailure::miswired("the firewall has no `remember_me`"))?;
        self.remember_by(cookie).await
    }

    async fn asks_for(&self, cookie: &RememberMeCookie) -> Result<bool, LoginFailure> {
        let Some(parameter) = &cookie.parameter else {
            return Ok(true);
        };
        let given = self.parameter(parameter).await?;
        Ok(matches!(
            given.as_deref(),
            Some("on" | "true" | "yes" | "1")
        ))
    }

    pub(in crate::http::firewall) async fn remember_by(
        &self,
        cookie: &RememberMeCookie,
    ) -> Result<(), LoginFailure> {
        let security = self.security().await?;
        let token = security.token();
        let user = token
            .any_user()
            .filter(|_| token.level() == Level::Full && token.impersonator().is_none());
        let user = user.ok_or_else(|| {
            LoginFailure::miswired("only a fully logged-in user can be remembered")
        })?;
        cookie.remember(self.exchange(), user).await?;
        let Some(login) = self.login_of(token).await? else {
            return Ok(());
        };
        if let Some(stamp) = &login.factor {
            self.vouch_for_cookie(cookie, stamp).await?;
        }
        let (id, cookies) = (
            self.listed_id(&login)?,
            Vec::from_iter(cookie.unsent_tag(self.exchange())),
        );
        // A session that has just been ended must not leave a cookie behind.
        if !self
            .list_if(&login, cookies, |list| list.find(&id).is_some())
            .await?
        {
            cookie.forget(self.exchange()).await?;
        }
        Ok(())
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
            let cookies = self.cookie_tags()?;
            // Reported last, so that one store's outage does not spare the other's login.
            let forgotten = self.forget_me(firewall).await;
            let login = self
                .session()?
                .get::<StoredLogin>(&firewall.keys.login)
                .await?;
            user = login.as_ref().map(|login| login.identifier.clone());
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
            if let Some(user) = &user {
                self.unlist(user, login.as_ref(), &cookies).await;
            }
            self.forget_target()?;
            forgotten?;
        }
        tracing::info!(target: "assize", user, firewall = firewall.name, "logout");
        Ok(())
    }

    pub(in crate::http) async fn log_in_by(
        &self,
        authenticator: &dyn Authenticator,
        credentials: Credentials,
    ) -> Result<Security, LoginFailure> {
        self.enter(
            Some(authenticator),
            credentials.method(authenticator.name()),
        )
        .await
    }

    /// Every login but a remembered one. It is from code if there is no authenticator.
    async fn enter(
        &self,
        by: Option<&dyn Authenticator>,
        credentials: Credentials,
    ) -> Result<Security, LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        let (delegated, has_password) =
            (self.arrival().delegated.take(), credentials.has_password());
        let (attempt, token) = self.prove(firewall, credentials).await?;
        let user = token.any_user().ok_or(LoginFailure::BadCredentials)?;
        let is_for_a_session = by.is_none_or(Authenticator::starts_session);
        let is_kept = is_for_a_session && !firewall.is_stateless;
        let mut login = self.new_login(user, delegated)?;
        // A token or a proxy's header may be as old as any session.
        login.proven = login.proven.filter(|_| is_for_a_session || has_password);
        let mut wants_remember_me = false;
        if is_kept {
            self.check_is_an_answer(&login).await?;
            let cookie = firewall.parts.remember_me.as_ref();
            if let Some(cookie) =
                cookie.filter(|_| by.is_some_and(Authenticator::supports_remember_me))
            {
                wants_remember_me = self.asks_for(cookie).await?;
            }
        }

        let is_exempt =
            by.is_some_and(|by| firewall.exempt_logins.iter().any(|name| name == by.name()));
        let mut passed_by = None;
        if let Some(stamp) = self.factor_stamp(user).filter(|_| !is_exempt) {
            if by.is_none() {
                passed_by = self.login_that_passed(user).await?;
            }
            let has_passed = passed_by.is_some()
                || self
                    .brings_the_code((&attempt, user), by.is_some() && is_for_a_session)
                    .await?;
            if !has_passed {
                let mut all = firewall.parts.authenticators.iter();
                let place = by.and_then(|by| all.position(|other| std::ptr::addr_eq(&**other, by)));
                let pending = PendingLogin {
                    login,
                    begun_by: place.map(|place| (firewall.name.clone(), place)),
                    name: self.arrival().name.clone(),
                    target: None,
                    wants_remember_me,
                };
                return Err(self
                    .ask_for_the_code(user, is_kept.then_some(pending))
                    .await?);
            }
            login.factor = Some(stamp);
        }
        firewall.pipeline.announce(&attempt, &token).await;

        let token = self.assured(token, &login);
        if !is_kept && !firewall.is_stateless {
            return Ok(self.continue_as(self.resume_impersonation(firewall, token).await?));
        }
        if is_kept {
            let strategy = self.strategy_for_a_login().await?;
            self.begin(login, strategy, passed_by.as_ref()).await?;
        }
        let security = self.continue_as(self.bind(token));
        if wants_remember_me {
            self.remember_me().await?;
        }
        Ok(security)
    }

    /// The full login that the request came with, if it is this user's and has passed their factor.
    async fn login_that_passed(
        &self,
        user: &dyn User,
    ) -> Result<Option<StoredLogin>, LoginFailure> {
        let security = self.security().await?;
        let login = self.login_of(security.token()).await?;
        let has_passed = |login: &StoredLogin| {
            login.full
                && login.identifier == user.identifier()
                && self.has_passed_the_factor(login, user)
        };
        match login.filter(has_passed) {
            // The session may have been ended since this request began.
            Some(login) if self.shared().session_limit.is_some() => {
                Ok(self.is_listed(&login).await?.then_some(login))
            }
            passed => Ok(passed),
        }
    }

    pub(in crate::http::firewall) fn new_login(
        &self,
        user: &dyn User,
        delegated: Option<Box<Delegated>>,
    ) -> Result<StoredLogin, LoginFailure> {
        let now = self.shared().clock.seconds();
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
            id: self
                .shared()
                .session_limit
                .map(|_| random::<16>())
                .transpose()?,
        })
    }

    pub(in crate::http::firewall) async fn prove(
        &self,
        firewall: &BuiltFirewall,
        credentials: Credentials,
    ) -> Result<(LoginAttempt, Token), LoginFailure> {
        let request = self.request();
        let (attempt, token) = firewall
            .pipeline
            .check(
                Level::Full,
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
            _ => Ok((attempt, token)),
        }
    }

    /// Stores a login. One that owes its second factor to an earlier login, `passed_by`, fails if
    /// that one has been ended meanwhile.
    pub(in crate::http::firewall) async fn begin(
        &self,
        login: StoredLogin,
        strategy: SessionFixation,
        passed_by: Option<&StoredLogin>,
    ) -> Result<(), LoginFailure> {
        let firewall = self.firewall_or_fail()?;
        let (target, identifier) = (self.kept_target(firewall).await?, login.identifier.clone());
        self.arrival().target = target;
        let change = Change::LogIn(login);
        let still_listed = match passed_by {
            // Its entry stays in the list until the new one takes its place.
            Some(old) => {
                let cookies = self.cookie_tags()?;
                self.forget_me(firewall).await?;
                self.renew_session(change, strategy).await?;
                Some((old, cookies))
            }
            None => {
                self.replace_login(&identifier, change, strategy).await?;
                None
            }
        };
        // Read back, since after a double click the session holds the other request's login.
        if self.shared().session_limit.is_some()
            && let Some(kept) = self
                .session()?
                .get::<StoredLogin>(&firewall.keys.login)
                .await?
        {
            match still_listed {
                Some((old, cookies)) => self.list_in_place_of(old, &cookies, &kept).await?,
                None => _ = self.list_if(&kept, Vec::new(), |_| true).await?,
            }
        }
        self.forget_target()?;
        self.forget_attempt()
    }

    /// Ends whatever the browser was logged in or remembered as, and stores `change` for `user`.
    pub(in crate::http::firewall) async fn replace_login(
        &self,
        user: &str,
        change: Change,
        strategy: SessionFixation,
    ) -> Result<(), LoginFailure> {
        let (firewall, cookies) = (self.firewall_or_fail()?, self.cookie_tags()?);
        let old = self
            .session()?
            .get::<StoredLogin>(&firewall.keys.login)
            .await?;
        // It may be another user's, and would come back when this session ends.
        self.forget_me(firewall).await?;
        self.renew_session(change, strategy).await?;
        let owner = old.as_ref().map_or(user, |old| &old.identifier);
        self.unlist(owner, old.as_ref(), &cookies).await;
        Ok(())
    }

    pub(in crate::http::firewall) async fn renew_session(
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
    pub(in crate::http::firewall) async fn forget_me(
        &self,
        firewall: &BuiltFirewall,
    ) -> Result<(), LoginFailure> {
        let sharing = self.shared().sharing_logins_with(firewall);
        self.arrival().has_forgotten = true;
        self.arrival().remembered_by = None;
        let mut outcome = Ok(());
        for cookie in sharing.filter_map(|other| other.parts.remember_me.as_ref()) {
            // One store's outage must not spare the other cookies.
            outcome = outcome.and(cookie.forget(self.exchange()).await);
        }
        outcome
    }
}
