//! The forms of a second factor: finishing a pending login, and setting a factor up.

use std::sync::Arc;

use super::commit::Continuation;
use super::factor::candidate;
use super::{FactorState, Flow, PASSKEY, Proof};
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::Security;
use crate::http::SessionFixation;
use crate::http::factor::{Answer, Candidate, Factors};
use crate::http::firewall::visit::Secret;
use crate::http::session::{PendingLogin, StoredLogin};
use crate::identity::User;

/// What a pending login is finished with.
pub(in crate::http) enum Given<'a> {
    Code {
        answer: Answer<'a>,
        trusts_the_browser: bool,
    },
    /// The JSON of its assertion.
    #[cfg(feature = "passkeys")]
    Passkey(&'a str),
}

impl Flow<'_> {
    /// The user whose login is pending, unless it has been ended.
    pub(super) async fn pending_user(self) -> Result<Option<Arc<dyn User>>, LoginFailure> {
        let Some(pending) = self.pending_login().await? else {
            return Ok(None);
        };
        if self.is_cut_off(&pending).await? {
            return Ok(None);
        }
        let user = self.user_of(self.firewall, &pending.login).await?;
        Ok(user.filter(|user| pending.login.has_the_fingerprint_of(&**user)))
    }

    async fn is_cut_off(self, pending: &PendingLogin) -> Result<bool, LoginFailure> {
        let has_notice = self.storage().has_logout_notice(pending.cutoff.as_slice());
        has_notice.await.map_err(LoginFailure::failed)
    }

    async fn pending_candidate(self) -> Result<Option<(StoredLogin, Arc<dyn User>)>, LoginFailure> {
        let login = self.pending_login().await?.map(|pending| pending.login);
        Ok(login.zip(self.pending_user().await?))
    }

    pub(in crate::http) async fn pending_factors(self) -> Result<Vec<&'static str>, LoginFailure> {
        let both = self
            .shared
            .factors
            .as_ref()
            .zip(self.pending_candidate().await?);
        let Some((factors, (login, user))) = both else {
            return Ok(Vec::new());
        };
        let mut names = factors.names(candidate(&login, &*user));
        names.extend(
            self.has_a_passkey_for(&login, &*user)
                .await?
                .then_some(PASSKEY),
        );
        Ok(names)
    }

    /// Issues the challenge of one factor, for the first time or again.
    pub(in crate::http) async fn choose_factor(self, name: &str) -> Result<(), LoginFailure> {
        let pending = self.pending_candidate().await?;
        let asked = pending
            .as_ref()
            .map(|(login, user)| candidate(login, &**user));
        match self.shared.factors.as_ref().zip(asked) {
            Some((factors, asked)) if factors.names(asked).contains(&name) => {
                factors.challenge(asked, Some(name), self.counters()).await
            }
            _ => Err(LoginFailure::malformed(
                "This account has no such second factor.",
            )),
        }
    }

    /// `None` if no login is pending, or if its user has changed.
    pub(in crate::http) async fn finish_pending(
        self,
        given: Given<'_>,
    ) -> Result<Option<(Security, PendingLogin)>, LoginFailure> {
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
        let credentials = Credentials::proven_user(Arc::clone(&user)).method("two_factor");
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
            starts_session: true,
            is_a_token: false,
            attempt,
            token: self.with_claims(token, &login),
            user,
            earlier: self.standing_login(&login.identifier).await?,
            login,
            is_kept: true,
            stands_alone: false,
            was_pending: true,
            strategy: SessionFixation::Migrate,
            remember_me: cookie.filter(|_| pending.wants_remember_me),
            name: pending.name.clone(),
            target: None,
            refused_page: pending.target.clone(),
        };
        match given {
            Given::Code { answer, .. } => self.verify(&mut proof, answer).await?,
            #[cfg(feature = "passkeys")]
            Given::Passkey(json) => {
                self.pass_by_passkey(&mut proof.login, &proof.user, json)
                    .await?;
                proof.stands_alone = true;
            }
        }
        if pending.is_step_up {
            proof.stands_alone = false;
            // The absolute timeout still counts from the login itself.
            proof.login.seen = proof
                .earlier
                .as_ref()
                .map_or(proof.login.seen, |earlier| earlier.seen);
        }
        let security = self.commit(proof).await?;
        // The user's logins may have been ended while the code was checked, before this one was listed.
        match self.is_cut_off(&pending).await {
            Ok(false) => {}
            ended => return ended.and(self.log_out().await).map(|()| None),
        }
        if let Given::Code {
            trusts_the_browser: true,
            ..
        } = given
        {
            self.trust_the_browser().await?;
        }
        Ok(Some((security, pending)))
    }

    pub(in crate::http) async fn check_factor_beside_mail(
        self,
        user: &dyn User,
        code: &str,
    ) -> Result<(), LoginFailure> {
        let factors = self.factors_or_fail()?;
        let candidate = Candidate {
            user,
            came_by_mail: true,
        };
        let verified = factors.verify(candidate, Answer::for_any_factor(code), self.counters());
        verified.await.map(drop)
    }

    /// Counts a factor that is being set up as passed by this session.
    pub(in crate::http) async fn confirm_totp(
        self,
        factors: &Factors,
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
        // A second confirmation must not displace the stamp of the factor that the user still has.
        let is_current =
            |stamp: &String| stamp == PASSKEY || factors.stamps(user).any(|today| today == *stamp);
        login.earlier_factor = login.factor_proof().stamps.into_iter().find(is_current);
        login.factor = Some(stamp);
        let continuation = Continuation {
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
