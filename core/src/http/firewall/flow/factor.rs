//! The second step of a login: the second factor, in the same request or at its own form.

use super::{FactorState, Flow, Outcome, Proof, Source};
use crate::authentication::LoginFailure;
use crate::authorization::Security;
use crate::http::SessionFixation;
use crate::http::factor::{Answer, Counters};
use crate::http::firewall::CodeForm;
use crate::http::firewall::visit::{Origin, Secret};
use crate::http::session::{Change, PendingLogin};
use crate::identity::{Token, User};
use crate::name::Quoted;

const CODE_HEADER: &str = "x-auth-code";
const CODE_FIELD: &str = "_auth_code";

impl<'a> Flow<'a> {
    /// Whether the login needs no factor or has passed one. A wrong code is an error.
    pub(super) async fn pass_factor(
        self,
        source: Source<'_>,
        proof: &mut Proof<'_>,
    ) -> Result<bool, LoginFailure> {
        proof.login.exempt =
            Some(matches!(source, Source::Authenticator(by) if self.firewall.exempts(by)));
        // A login from code, as after a change of password, takes over what the session has shown.
        if let (Source::Application, Some(earlier)) = (source, &proof.earlier)
            && earlier.full
        {
            proof.login.exempt = earlier.exempt;
            proof.login.factor.clone_from(&earlier.factor);
            proof
                .login
                .earlier_factor
                .clone_from(&earlier.earlier_factor);
            proof.stands_alone &= earlier.exempt == Some(false) && earlier.factor.is_none();
        }
        match self.factor_state(&proof.login, &*proof.user) {
            FactorState::Owed => {}
            FactorState::MustSetUp if !proof.is_kept => return Err(super::must_set_up()),
            FactorState::MustSetUp => {
                proof.remember_me = None;
                return Ok(true);
            }
            _ => return Ok(true),
        }
        if matches!(source, Source::Authenticator(_))
            && proof.is_kept
            && proof.earlier.is_none()
            && let Some((stamp, browser)) = self.factor_of_a_trusted_browser(proof).await?
        {
            (proof.login.factor, proof.trusted_as) = (Some(stamp), Some(browser));
            return Ok(true);
        }
        let Some(code) = self.code_beside_credentials(source).await? else {
            return Ok(false);
        };
        if proof.is_kept {
            self.visit.claim_request(Secret::InTheBody).await?;
        }
        self.verify(proof, Answer::for_any_factor(&code))
            .await
            .map(|()| true)
    }

    async fn code_beside_credentials(
        self,
        source: Source<'_>,
    ) -> Result<Option<String>, LoginFailure> {
        let form = self.firewall.parts.code_form.as_ref();
        let field = form.map_or(CODE_FIELD, |form| &form.parameter);
        let code = match (self.visit.request().header(CODE_HEADER), source) {
            (None, Source::Authenticator(by)) if by.starts_session() => {
                self.visit.field(field).await?
            }
            (given, _) => given.map(str::to_owned),
        };
        Ok(code.filter(|code| !code.trim().is_empty()))
    }

    fn counters(self) -> Counters<'a> {
        Counters {
            store: &*self.shared.counters,
            now: self.now(),
            context: &self.firewall.keys.login,
        }
    }

    async fn verify(self, proof: &mut Proof<'_>, answer: Answer<'_>) -> Result<(), LoginFailure> {
        let factors = self
            .shared
            .factors
            .as_ref()
            .ok_or(LoginFailure::InvalidCode)?;
        let outcome = factors.verify(&*proof.user, answer, self.counters()).await;
        if let Err(failure) = &outcome {
            let user = Quoted(proof.attempt.name());
            tracing::info!(target: "assize", %user, reason = failure.to_string(), "second factor refused");
            for listener in &self.firewall.pipeline.listeners {
                listener.on_failure(&proof.attempt, failure).await;
            }
        }
        (proof.login.factor, proof.stands_alone) = (Some(outcome?), true);
        Ok(())
    }

    /// This firewall's form, or that of one which shares its logins.
    pub(in crate::http) fn code_form(self) -> Option<&'a CodeForm> {
        let own = Some(self.firewall).filter(|firewall| !firewall.is_stateless)?;
        let mut all = [own]
            .into_iter()
            .chain(self.shared.sharing_logins_with(own));
        all.find_map(|firewall| firewall.parts.code_form.as_ref())
    }

    /// Stores the login as pending, if there is a form to finish it at.
    pub(super) async fn ask_for_factor(
        self,
        source: Source<'_>,
        proof: Proof<'_>,
    ) -> Result<Outcome, LoginFailure> {
        let mut outcome = Outcome::NeedsFactor;
        if proof.is_kept && self.code_form().is_some() {
            let mut all = self.firewall.parts.authenticators.iter();
            let place = match source {
                Source::Authenticator(by) => all.position(|other| std::ptr::addr_eq(&**other, by)),
                Source::Application => None,
            };
            let pending = PendingLogin {
                login: proof.login,
                begun_by: place.map(|place| (self.firewall.name.clone(), place)),
                name: proof.name,
                target: proof.target.or(proof.refused_page),
                wants_remember_me: proof.remember_me.is_some(),
                is_step_up: false,
            };
            if proof.earlier.is_none() || !self.store_beside(pending.clone()).await? {
                let change = Change::Pending(pending.into());
                self.replace_login(&proof.user.identifier(), change, proof.strategy)
                    .await?;
                self.visit.continue_as(self.pending_guest());
            }
            self.visit.forget_attempt()?;
            self.visit.set_origin(Origin::PendingLogin);
            outcome = Outcome::Pending;
        }
        self.challenge(&*proof.user).await?;
        Ok(outcome)
    }

    pub(super) async fn challenge(self, user: &dyn User) -> Result<(), LoginFailure> {
        let Some(factors) = &self.shared.factors else {
            return Ok(());
        };
        match factors.challenge(user, None, self.counters()).await {
            // An earlier code, or another factor, may still do.
            Err(LoginFailure::Throttled(_)) => Ok(()),
            outcome => outcome,
        }
    }

    /// `false` if the session's login has been ended meanwhile.
    async fn store_beside(self, pending: PendingLogin) -> Result<bool, LoginFailure> {
        self.renew_session(
            Change::PendingBeside(pending.into()),
            SessionFixation::Migrate,
        )
        .await?;
        Ok(!self.session()?.is_behind().await)
    }

    pub(super) fn pending_guest(self) -> Security {
        let mut token = Token::anonymous();
        token.assurance.is_pending = true;
        self.visit.bind(token)
    }

    /// The login that waits for its factor, unless it has waited too long.
    pub(super) async fn pending_login(self) -> Result<Option<PendingLogin>, LoginFailure> {
        let Some(form) = self.code_form() else {
            return Ok(None);
        };
        let found = self
            .session()?
            .get::<PendingLogin>(&self.firewall.keys.pending)
            .await?;
        let has_a_login = self.session()?.has(&self.firewall.keys.login).await?;
        let found = found.filter(|found| has_a_login || !found.is_step_up);
        let age = |found: &PendingLogin| self.now().saturating_sub(found.login.seen);
        Ok(found.filter(|found| age(found).unsigned_abs() < form.lifetime.as_secs()))
    }
}

#[cfg(feature = "two-factor")]
impl Flow<'_> {
    /// The user whose login is pending.
    async fn pending_user(self) -> Result<Option<std::sync::Arc<dyn User>>, LoginFailure> {
        match self.pending_login().await? {
            Some(pending) => {
                let user = self.user_of(self.firewall, &pending.login).await?;
                Ok(user.filter(|user| pending.login.has_the_fingerprint_of(&**user)))
            }
            None => Ok(None),
        }
    }

    pub(in crate::http) async fn pending_factors(self) -> Result<Vec<&'static str>, LoginFailure> {
        let both = self.shared.factors.as_ref().zip(self.pending_user().await?);
        Ok(both
            .map(|(factors, user)| factors.names(&*user))
            .unwrap_or_default())
    }

    /// Issues the challenge of one factor, for the first time or again.
    pub(in crate::http) async fn choose_factor(self, name: &str) -> Result<(), LoginFailure> {
        match self.shared.factors.as_ref().zip(self.pending_user().await?) {
            Some((factors, user)) if factors.names(&*user).contains(&name) => {
                factors.challenge(&*user, Some(name), self.counters()).await
            }
            _ => Err(LoginFailure::malformed(
                "This account has no such second factor.",
            )),
        }
    }

    /// `None` if no login is pending, or if its user has changed.
    pub(in crate::http) async fn finish_pending(
        self,
        answer: Answer<'_>,
        trusts_the_browser: bool,
    ) -> Result<Option<(Security, PendingLogin)>, LoginFailure> {
        use crate::authentication::Credentials;

        let Some(pending) = self.pending_login().await? else {
            return Ok(None);
        };
        self.visit.claim_request(Secret::InTheBody).await?;
        let mut login = pending.login.clone();
        let user = self.pending_user().await?;
        let (Some(user), None) = (user, self.ending_of_proofs(&login).await?) else {
            self.session()?.remove(&self.firewall.keys.pending).await?;
            if self.stored_login().await?.is_none() {
                self.visit.continue_as(self.visit.guest());
            }
            return Ok(None);
        };
        let credentials =
            Credentials::proven_user(std::sync::Arc::clone(&user)).method("two_factor");
        let (attempt, token) = self.check_credentials(credentials).await?;
        if login.delegated.is_none() && !pending.is_step_up {
            login.proven = Some(self.now());
        }
        let home = pending
            .begun_by
            .as_ref()
            .and_then(|(name, _)| self.shared.firewall_named(name));
        let cookie = home.and_then(|home| home.parts.remember_me.as_ref());
        let mut proof = Proof {
            attempt,
            token: self.with_claims(token, &login),
            user,
            earlier: self.standing_login(&login.identifier).await?,
            login,
            is_kept: true,
            stands_alone: false,
            was_pending: true,
            trusted_as: None,
            strategy: SessionFixation::Migrate,
            remember_me: cookie.filter(|_| pending.wants_remember_me),
            name: pending.name.clone(),
            target: None,
            refused_page: pending.target.clone(),
        };
        self.verify(&mut proof, answer).await?;
        if pending.is_step_up {
            proof.stands_alone = false;
            // The absolute timeout still counts from the login itself.
            proof.login.seen = proof
                .earlier
                .as_ref()
                .map_or(proof.login.seen, |earlier| earlier.seen);
        }
        let security = self.commit(proof).await?;
        if trusts_the_browser {
            self.trust_the_browser().await?;
        }
        Ok(Some((security, pending)))
    }

    /// Counts a factor that is being set up as passed by this session.
    pub(in crate::http) async fn confirm_totp(
        self,
        factors: &crate::http::factor::Factors,
        secret: &str,
        answer: Answer<'_>,
    ) -> Result<(), LoginFailure> {
        let security = self.visit.security().await?;
        if security.token().impersonator().is_some() {
            return Err(LoginFailure::ImpersonationRefused);
        }
        let earlier = self
            .login_of(security.token())
            .await?
            .filter(|login| login.full);
        let earlier = earlier.ok_or(LoginFailure::BadCredentials)?;
        self.visit.claim_request(Secret::InTheBody).await?;
        // The password or the factor may have changed since this request began.
        let today = self.user_of(self.firewall, &earlier).await?;
        let today = today.filter(|user| earlier.has_the_fingerprint_of(&**user));
        let (user, mut login) = (
            &*today.ok_or(LoginFailure::BadCredentials)?,
            earlier.clone(),
        );
        // Replacing a factor must not be a way around it.
        if !matches!(
            self.factor_state(&login, user),
            FactorState::NotSetUp | FactorState::MustSetUp | FactorState::Passed
        ) {
            return Err(LoginFailure::SecondFactorRequired);
        }
        let stamp = factors
            .confirm_totp(user, secret, answer, self.counters())
            .await?;
        // A second confirmation must not push out the stamp that still counts.
        let is_current = |stamp: &String| factors.stamps(user).any(|today| today == *stamp);
        login.earlier_factor = login.factor_proof().stamps.into_iter().find(is_current);
        login.factor = Some(stamp);
        let continuation = super::commit::Continuation {
            earlier: &earlier,
            login,
            user,
            strategy: SessionFixation::Migrate,
            wanted_cookie: None,
            ends_others: false,
        };
        let is_stored =
            self.ending_of(&earlier).await?.is_none() && self.continue_login(continuation).await?;
        is_stored.then_some(()).ok_or(LoginFailure::BadCredentials)
    }
}
