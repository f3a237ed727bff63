//! Re-authentication and step-up: what a refused user can do, and what the session then waits for.

use super::Flow;
use super::factor::candidate;
use crate::authentication::LoginFailure;
use crate::authorization::{AccessDenied, Proofs};
use crate::http::firewall::visit::Origin;
use crate::http::session::{PendingLogin, Reauthentication, StoredLogin};
use crate::identity::{Level, Recency, Token};

/// For this long after a request to re-authenticate, the session accepts a login only by the same
/// user.
const SECONDS_TO_ANSWER: i64 = 900;

/// What a refused visitor can do about it.
#[derive(Clone, Copy)]
pub(in crate::http) enum Remedy {
    LogIn,
    Reauthenticate,
    /// Give the second factor that a pending login waits for.
    GiveFactor,
    /// Add a second factor to a login that is recent enough, but has not passed one.
    StepUp,
    SetUpFactor,
}

impl Flow<'_> {
    /// `None` if no login would give the user the proof that the refusal demands.
    pub(in crate::http) async fn remedy(
        self,
        token: &Token,
        denied: &AccessDenied,
    ) -> Result<Option<Remedy>, LoginFailure> {
        let has = token.assurance;
        let Some(user) = token.any_user() else {
            return Ok(Some(match self.visit.origin() {
                _ if has.is_pending => Remedy::GiveFactor,
                Origin::MustSetUpFactor => Remedy::SetUpFactor,
                _ => Remedy::LogIn,
            }));
        };
        // Credentials that come with each request would take the place of any new login.
        if matches!(self.visit.origin(), Origin::Login { is_kept: false, .. })
            && !self.firewall.is_stateless
        {
            return Ok(None);
        }
        let (is_full, is_own) = (token.level() == Level::Full, token.impersonator().is_none());
        let is_too_old = is_own
            && (denied.lacks(Proofs::RECENT) && has.recency < Recency::Recent
                || denied.lacks(Proofs::VERY_RECENT) && has.recency < Recency::VeryRecent);
        let has_a_factor = || {
            self.shared
                .factors
                .iter()
                .any(|it| it.stamps(user).next().is_some())
        };
        let lacks_a_factor =
            is_own && denied.lacks(Proofs::SECOND_FACTOR) && !(is_full && has.has_second_factor);
        let has_a_passkey = lacks_a_factor
            && self.code_form().is_some()
            && match self.login_of(token).await? {
                Some(login) => self.has_a_passkey_for(&login, user).await?,
                None => false,
            };
        let owes_the_factor = has_a_passkey || lacks_a_factor && has_a_factor();
        let is_remembered = !is_full && denied.lacks(Proofs::FULL_LOGIN);
        if !(is_too_old || owes_the_factor || is_remembered) {
            return Ok(None);
        }
        if has.is_pending
            && self
                .pending_login()
                .await?
                .is_some_and(|it| !(it.is_step_up && is_too_old))
        {
            return Ok(Some(Remedy::GiveFactor));
        }
        if owes_the_factor
            && is_full
            && !is_too_old
            && let Some(login) = self.login_of(token).await?
            && (has_a_passkey || self.can_ask_for_a_factor(&login, user))
        {
            // Logging in again would not help, because the same kind of login would skip the factor
            // again.
            return Ok(self.code_form().map(|_| Remedy::StepUp));
        }
        Ok(Some(if is_too_old || owes_the_factor {
            Remedy::Reauthenticate
        } else {
            Remedy::LogIn
        }))
    }

    /// Lets the session's login add a second factor without repeating the first step.
    pub(in crate::http) async fn begin_step_up(self, token: &Token) -> Result<(), LoginFailure> {
        let Some((login, user)) = self.login_of(token).await?.zip(token.any_user()) else {
            return Ok(());
        };
        self.visit.keep_target(self.firewall)?;
        let pending = PendingLogin {
            login: StoredLogin {
                seen: self.now(),
                ..login
            },
            begun_by: None,
            name: None,
            target: self.visit.kept_target(self.firewall).await?,
            wants_remember_me: false,
            is_step_up: true,
            cutoff: None,
        };
        self.session()?
            .store_pending(&self.firewall.keys, &pending)
            .await?;
        self.challenge(candidate(&pending.login, user)).await
    }

    pub(in crate::http) async fn begin_reauthentication(
        self,
        token: &Token,
    ) -> Result<(), LoginFailure> {
        let Some(login) = self.login_of(token).await? else {
            return Ok(());
        };
        let asked = Reauthentication {
            identifier: login.identifier,
            until: self.now().saturating_add(SECONDS_TO_ANSWER),
        };
        let (session, key) = (
            &self.session()?.session,
            &self.firewall.keys.reauthentication,
        );
        session
            .insert(key, asked)
            .await
            .map_err(LoginFailure::failed)
    }

    /// The identifier of the user who has been asked to re-authenticate.
    pub(in crate::http) async fn user_to_reauthenticate(
        self,
    ) -> Result<Option<String>, LoginFailure> {
        let key = &self.firewall.keys.reauthentication;
        let asked = self.session()?.get::<Reauthentication>(key).await?;
        let now = self.now();
        Ok(asked
            .filter(|asked| now < asked.until)
            .map(|asked| asked.identifier))
    }

    /// Whether `login` answers a request to re-authenticate. While one is open, a login by another
    /// user, or one that is not very recent, is an error.
    pub(super) async fn check_reauthentication(
        self,
        login: &StoredLogin,
    ) -> Result<bool, LoginFailure> {
        let refuse = |why: &str| Err(LoginFailure::Refused(why.to_owned()));
        match self.user_to_reauthenticate().await? {
            Some(asked) if asked != login.identifier => {
                refuse("Confirm with the account that you are logged in to, or log out first.")
            }
            // Otherwise the browser would go to the identity provider and back without end.
            Some(_) if self.shared.recency(login.proven) < Recency::VeryRecent => {
                refuse("The identity provider did not ask you to log in again.")
            }
            asked => Ok(asked.is_some()),
        }
    }
}
