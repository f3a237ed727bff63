//! Validating a request's login again after the response, for a connection that stays open.

use super::{FactorState, Flow, Standing};
use crate::authentication::{Credentials, LoginFailure, UserProvider};
use crate::authorization::Security;
use crate::http::firewall::visit::Origin;
use crate::http::session::{StoredLogin, fingerprint};
use crate::identity::{Token, User};

impl Flow<'_> {
    pub(in crate::http) async fn recheck(self) -> Result<Option<Security>, LoginFailure> {
        let before = self.visit.security().await?;
        let before = before.token();
        let Some(real) = before.impersonator().or(before.any_user()) else {
            return Ok(None);
        };
        let today = match self.visit.origin() {
            // Only a test's request has a user and no origin.
            Origin::Login { is_kept: false, .. } | Origin::None => {
                self.recheck_credentials(before, real).await?
            }
            _ => self.recheck_session().await?,
        };
        let Some(today) = today else {
            return Ok(None);
        };
        let Some(target) = before.impersonator().and(before.any_user()) else {
            return Ok(Some(self.visit.bind(today)));
        };
        let keys = &self.firewall.keys;
        let switch = self.session()?.read_anew(&keys.switch).await?;
        let acting = self
            .visit
            .target_of(self.firewall, switch.as_ref(), &today)
            .await?;
        let acting = acting.filter(|user| user.identifier() == target.identifier());
        Ok(acting.map(|user| self.visit.bind(today.impersonate_shared(user))))
    }

    /// Records no activity, or an open tab would keep its login alive forever.
    async fn recheck_session(self) -> Result<Option<Token>, LoginFailure> {
        let stored = self
            .session()?
            .read_anew::<StoredLogin>(&self.firewall.keys.login)
            .await?;
        let Some((before, login)) = self.stored_login().await?.zip(stored) else {
            return Ok(None);
        };
        // A connection opened with a stolen cookie must end when the user's credentials change.
        let is_same = (&before.serial, &before.fingerprint) == (&login.serial, &login.fingerprint);
        if !is_same || self.ending_of_proofs(&login).await?.is_some() {
            return Ok(None);
        }
        if self.shared.session_limit.is_some() {
            let (logins, id) = (self.logins_of(&login.identifier), self.listed_id(&login)?);
            let last_used = logins.list().await?.find(&id).map(|entry| entry.last_used);
            if last_used.is_none_or(|time| self.now().saturating_sub(time) >= logins.idle_timeout())
            {
                return Ok(None);
            }
        }
        let Standing::Good(token) = self.standing_of_user(&login).await? else {
            return Ok(None);
        };
        // The connection must have passed the factor itself, and today's roles may require one.
        let lacks_a_factor = |login| {
            let state = token.any_user().map(|user| self.factor_state(login, user));
            matches!(state, Some(FactorState::Owed | FactorState::MustSetUp))
        };
        if lacks_a_factor(&before) || lacks_a_factor(&login) {
            return Ok(None);
        }
        Ok(Some(token))
    }

    /// Runs the authenticator again, because a token may have expired or been revoked. A code works
    /// only once, so for the second factor this only checks that the user's factors are unchanged.
    async fn recheck_credentials(
        self,
        before: &Token,
        real: &dyn User,
    ) -> Result<Option<Token>, LoginFailure> {
        let (pipeline, mut logins) = (
            &self.firewall.pipeline,
            self.firewall.parts.authenticators.iter(),
        );
        let by =
            logins.find(|login| !login.starts_session() && login.supports(self.visit.request()));
        let checked = async {
            let credentials = match by {
                Some(by) => by.authenticate(self.visit).await?.method(by.name()),
                None => {
                    let user = pipeline.provider.refresh(&real.identifier()).await;
                    let user = user
                        .map_err(LoginFailure::failed)?
                        .filter(|user| fingerprint(&**user) == fingerprint(real));
                    Credentials::proven_user(user.ok_or(LoginFailure::BadCredentials)?)
                }
            };
            self.check_credentials(credentials).await
        };
        let mut token = match checked.await {
            Ok((_, token)) => token,
            Err(outage) if outage.is_outage() => return Err(outage),
            Err(_) => return Ok(None),
        };
        let stamps =
            |user| Vec::from_iter(self.shared.factors.iter().flat_map(|it| it.stamps(user)));
        let is_exempt = by.is_some_and(|by| self.firewall.exempts(&**by));
        let is_required = |user| self.shared.requires_a_factor(user, &|| token.clone());
        let has_the_factors =
            |user| stamps(user) == stamps(real) && !(stamps(user).is_empty() && is_required(user));
        let is_same = token.any_user().is_some_and(|user| {
            user.identifier() == real.identifier() && (is_exempt || has_the_factors(user))
        });
        token.assurance.has_second_factor = before.assurance.has_second_factor;
        Ok((is_same && (by.is_none() || self.visit.admits(&token))).then_some(token))
    }
}
