//! The second step of a login: the second factor, in the same request or at its own form.

use super::{FactorState, Flow, Outcome, Proof, Source};
use crate::authentication::LoginFailure;
use crate::authorization::Security;
use crate::http::SessionFixation;
use crate::http::factor::{Answer, Candidate, Counters, Factors};
use crate::http::firewall::CodeForm;
use crate::http::firewall::visit::{Origin, Secret};
use crate::http::session::{Change, PendingLogin, StoredLogin};
use crate::identity::{Token, User};
use crate::name::Quoted;

const CODE_HEADER: &str = "x-auth-code";
const CODE_FIELD: &str = "_auth_code";
const NO_LINK: &str =
    "Your second factor goes by mail too, so log in with your password or in another way.";

pub(super) fn candidate<'a>(login: &StoredLogin, user: &'a dyn User) -> Candidate<'a> {
    Candidate {
        user,
        came_by_mail: login.by_mail,
    }
}

impl<'a> Flow<'a> {
    pub(super) fn can_ask_for_a_factor(self, login: &StoredLogin, user: &dyn User) -> bool {
        let mut factors = self.shared.factors.iter();
        factors.any(|factors| factors.can_ask(candidate(login, user)))
    }

    /// Whether the login needs no factor or has passed one. A wrong code is an error.
    pub(super) async fn pass_factor(
        self,
        source: Source<'_>,
        proof: &mut Proof<'_>,
    ) -> Result<bool, LoginFailure> {
        proof.login.exempt =
            Some(matches!(source, Source::Authenticator(by) if self.firewall.exempts(by)));
        // A login from code, as after a change of password, inherits the factor of the session's
        // login.
        if let (Source::Application, Some(earlier)) = (source, &proof.earlier)
            && earlier.full
            && !proof.login.by_mail
        {
            proof.login.by_mail = earlier.by_mail && !proof.stands_alone;
            proof.login.inherit_factor(earlier);
            // A new password must not make an old second factor count as just given.
            if earlier.factor.is_some() && earlier.fingerprint != proof.login.fingerprint {
                proof.login.proven = earlier.proven;
            }
            proof.stands_alone &= earlier.exempt == Some(false) && earlier.factor.is_none();
        }
        let state = self.factor_state_with(&proof.login, &*proof.user, &|| proof.token.clone());
        match state {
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
            && let Some((stamp, _)) = self
                .factor_of_a_trusted_browser(&proof.login, &*proof.user)
                .await?
        {
            proof.login.factor = Some(stamp);
            return Ok(true);
        }
        if !self.can_ask_for_a_factor(&proof.login, &*proof.user) {
            return self
                .confirm_a_providers_login(source, proof)
                .await
                .map(|()| true);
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

    /// A link cannot start a login for a user whose only factor is mailed too. But it can make a
    /// provider's login recent, which that user may have no other way to do. The provider's proof and
    /// the mailbox are then still two separate proofs.
    async fn confirm_a_providers_login(
        self,
        source: Source<'_>,
        proof: &mut Proof<'_>,
    ) -> Result<(), LoginFailure> {
        let user = &*proof.user;
        let is_a_providers = |earlier: &&StoredLogin| {
            matches!(source, Source::Application)
                && earlier.full
                && earlier.delegated.is_some()
                && earlier.has_the_fingerprint_of(user)
                && self.factor_state(earlier, user) != FactorState::Owed
        };
        match proof.earlier.as_ref().filter(is_a_providers) {
            Some(earlier) if self.ending_of(earlier).await?.is_none() => {
                proof.login.inherit_factor(earlier);
                (proof.login.by_mail, proof.stands_alone) = (false, false);
                Ok(())
            }
            _ => Err(LoginFailure::Refused(NO_LINK.to_owned())),
        }
    }

    async fn code_beside_credentials(
        self,
        source: Source<'_>,
    ) -> Result<Option<String>, LoginFailure> {
        let form = self.firewall.parts.code_form.as_ref();
        let field = form.map_or(CODE_FIELD, |code| &code.form.code_field);
        let code = match (self.visit.request().header(CODE_HEADER), source) {
            (None, Source::Authenticator(by)) if by.starts_session() => {
                self.visit.field(field).await?
            }
            (given, _) => given.map(str::to_owned),
        };
        Ok(code.filter(|code| !code.trim().is_empty()))
    }

    pub(super) fn counters(self) -> Counters<'a> {
        Counters {
            store: &*self.shared.counters,
            now: self.now(),
            context: &self.firewall.keys.login,
        }
    }

    /// The layer's second factors. On a layer that has none, every code is wrong.
    pub(super) fn factors_or_fail(self) -> Result<&'a Factors, LoginFailure> {
        self.shared
            .factors
            .as_ref()
            .ok_or(LoginFailure::InvalidCode)
    }

    pub(super) async fn verify(
        self,
        proof: &mut Proof<'_>,
        answer: Answer<'_>,
    ) -> Result<(), LoginFailure> {
        let factors = self.factors_or_fail()?;
        let candidate = candidate(&proof.login, &*proof.user);
        let outcome = factors.verify(candidate, answer, self.counters()).await;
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

    pub(in crate::http) fn code_form(self) -> Option<&'a CodeForm> {
        self.shared.code_form_of(self.firewall)
    }

    /// Stores the login as pending, if there is a form to finish it at.
    pub(super) async fn ask_for_factor(
        self,
        source: Source<'_>,
        proof: Proof<'_>,
    ) -> Result<Outcome, LoginFailure> {
        let (mut outcome, candidate) =
            (Outcome::NeedsFactor, candidate(&proof.login, &*proof.user));
        if proof.is_kept && self.code_form().is_some() {
            let mut all = self.firewall.parts.authenticators.iter();
            let place = match source {
                Source::Authenticator(by) => all.position(|other| std::ptr::addr_eq(&**other, by)),
                Source::Application => None,
            };
            let logins = self.logins_of(&proof.login.identifier);
            let pending = PendingLogin {
                cutoff: Some(logins.watch_cutoff().await?),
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
        self.challenge(candidate).await?;
        Ok(outcome)
    }

    pub(super) async fn challenge(self, candidate: Candidate<'_>) -> Result<(), LoginFailure> {
        let Some(factors) = &self.shared.factors else {
            return Ok(());
        };
        match factors.challenge(candidate, None, self.counters()).await {
            // The user may still pass with an earlier code or another factor.
            Err(LoginFailure::Throttled(_)) => Ok(()),
            outcome => outcome,
        }
    }

    /// Stores `pending` next to the session's login. `false` if that login has been ended
    /// meanwhile.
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
