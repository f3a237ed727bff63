//! Having a logged-in user prove themselves again.

use super::Flow;
use crate::authentication::LoginFailure;
use crate::authorization::{AccessDenied, Proofs};
use crate::http::firewall::visit::Origin;
use crate::http::session::{Reauthentication, StoredLogin};
use crate::identity::{Recency, Token};

/// For this long, the session takes a login by its own user only.
const SECONDS_TO_ANSWER: i64 = 900;

impl Flow<'_> {
    /// Whether a new login would give the user what the refusal says that they lack.
    pub(in crate::http) fn could_grant(self, token: &Token, denied: &AccessDenied) -> bool {
        let Some(user) = token.any_user().filter(|_| token.impersonator().is_none()) else {
            return false;
        };
        let has = token.assurance;
        let lacks_the_factor = || {
            !has.has_second_factor
                && self
                    .shared
                    .factors
                    .iter()
                    .any(|it| it.stamps(user).next().is_some())
        };
        // Credentials that come with each request would take the place of any new login.
        if matches!(self.visit.origin(), Origin::Login { is_kept: false, .. })
            && !self.firewall.is_stateless
        {
            return false;
        }
        denied.lacks(Proofs::RECENT) && has.recency < Recency::Recent
            || denied.lacks(Proofs::VERY_RECENT) && has.recency < Recency::VeryRecent
            || denied.lacks(Proofs::SECOND_FACTOR) && lacks_the_factor()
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

    /// The identifier of the user who has been asked.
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

    /// Whether the session was waiting for this login. It refuses a login that it was not waiting for.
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
