//! Passkeys in a login: their challenges, their proofs, and adding one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Claim, Flow, PASSKEY};
use crate::authentication::LoginFailure;
use crate::http::StoredCredential;
use crate::http::credential::webauthn::{
    Assertion, CHALLENGE_SECONDS, Ceremony, RelyingParty, Response, refused,
};
use crate::http::credential::{CredentialStore, Details, Stored};
use crate::http::firewall::credentials::checked_name;
use crate::http::firewall::visit::Secret;
use crate::http::session::{Marker, StoredLogin};
use crate::identity::User;

const CHALLENGE: &str = "assize passkey challenge v1";
const CSRF_ID: &str = "assize passkey";

#[derive(Serialize, Deserialize)]
struct Asked {
    state: String,
    /// A CSRF token. It is valid only in the browser that asked, and only until that browser's user
    /// changes.
    browser: String,
    /// For a registration, the owner of the new passkey.
    owner: Option<String>,
}

/// After a passkey as the first proof, only a passkey with user verification (a PIN or a
/// fingerprint) counts as a second factor.
fn began_with_a_passkey(login: &StoredLogin) -> bool {
    login.method.as_deref() == Some(PASSKEY)
}

impl<'a> Flow<'a> {
    fn passkeys(self) -> Result<(&'a RelyingParty, CredentialStore<'a>), LoginFailure> {
        let mut firewalls = [self.firewall]
            .into_iter()
            .chain(self.shared.sharing_logins_with(self.firewall));
        let party = firewalls.find_map(|it| it.parts.relying_party.as_ref());
        party
            .zip(self.shared.credentials(self.firewall))
            .ok_or_else(|| LoginFailure::miswired("the firewall has no `passkey_login`"))
    }

    async fn ask(self, ceremony: Ceremony, owner: Option<String>) -> Result<Value, LoginFailure> {
        let asked = Asked {
            state: ceremony.state,
            browser: self.visit.csrf_token(CSRF_ID).await?,
            owner,
        };
        let text = serde_json::to_string(&asked).map_err(LoginFailure::failed)?;
        let marker = Marker::new(text, self.now() + i64::from(CHALLENGE_SECONDS));
        let name = [CHALLENGE, &self.firewall.context, &ceremony.challenge];
        self.storage()
            .add_marker(&name, marker)
            .await
            .map_err(LoginFailure::failed)?;
        Ok(ceremony.options)
    }

    /// Consumes the challenge, and returns its ceremony's state.
    async fn take_challenge(
        self,
        challenge: &str,
        owner: Option<String>,
    ) -> Result<String, LoginFailure> {
        self.visit.claim_request(Secret::InTheBody).await?;
        let name = [CHALLENGE, &self.firewall.context, challenge];
        let text = self
            .storage()
            .marker(&name)
            .await
            .map_err(LoginFailure::failed)?;
        let asked = text
            .and_then(|text| serde_json::from_str::<Asked>(&text).ok())
            .filter(|asked| asked.owner == owner);
        let asked = asked.ok_or_else(|| refused("its challenge is unknown, too old or used"))?;
        match self.visit.check_csrf_token(CSRF_ID, &asked.browser).await {
            Err(LoginFailure::InvalidCsrfToken) => {
                return Err(refused("another browser asked for its challenge"));
            }
            checked => checked?,
        }
        let taken = self
            .storage()
            .take_marker(&name)
            .await
            .map_err(LoginFailure::failed)?;
        taken
            .map(|_| asked.state)
            .ok_or_else(|| refused("its challenge has been used"))
    }

    /// With `is_for_own`, the browser offers only the passkeys of the user who is logged in or pending.
    pub(in crate::http) async fn passkey_challenge(
        self,
        is_for_own: bool,
    ) -> Result<Value, LoginFailure> {
        let (party, store) = self.passkeys()?;
        let mut own = Vec::new();
        if is_for_own {
            let user = match self.pending_user().await? {
                Some(user) => Some(user),
                // A remembered user can re-authenticate too.
                None if self.visit.has_session_login().await? => {
                    let security = self.visit.security().await?;
                    security
                        .token()
                        .shared_user()
                        .filter(|_| security.token().impersonator().is_none())
                }
                None => None,
            };
            own = store
                .list(&*user.ok_or(LoginFailure::BadCredentials)?)
                .await?;
        }
        self.ask(
            party.begin_assertion(own.iter().filter_map(Stored::passkey))?,
            None,
        )
        .await
    }

    /// Verifies an assertion. Returns the passkey, and whether it counts as two factors. If `user`
    /// is given, the passkey must be theirs.
    async fn check_passkey(
        self,
        json: &str,
        user: Option<&dyn User>,
    ) -> Result<(Stored, bool), LoginFailure> {
        let (party, store) = self.passkeys()?;
        let response = Response::<Assertion>::read(json)?;
        let state = self.take_challenge(&response.challenge()?, None).await?;
        let found = store
            .find(&store.id_of_passkey(&response.credential_id()))
            .await?;
        let stored = found.filter(|stored| user.is_none_or(|user| store.belongs_to(stored, user)));
        let stored = stored.ok_or_else(|| refused("it is unknown, or another user's"))?;
        let asserted = party.check_assertion(
            &state,
            response,
            stored.passkey().ok_or(LoginFailure::BadCredentials)?,
        )?;
        let is_stored = store.edit(&stored, |mut state| {
            if let Details::Passkey(passkey) = &mut state.details {
                asserted.update(passkey)?;
            }
            state.last_used = Some(store.now);
            Ok(Some(state))
        });
        match is_stored.await? {
            true => Ok((stored, asserted.is_two_factors)),
            false => Err(refused("it has been removed")),
        }
    }

    pub(in crate::http) async fn claim_of_a_passkey(
        self,
        json: &str,
    ) -> Result<Claim, LoginFailure> {
        let (stored, is_two_factors) = self.check_passkey(json, None).await?;
        Ok(Claim {
            proven_by: Some(stored.removal_marker()),
            factor: is_two_factors.then(|| PASSKEY.to_owned()),
            ..self.passkeys()?.1.credentials(&stored).into()
        })
    }

    /// The user's passkeys that would count as a second factor for this login.
    async fn factors_beside(
        self,
        login: &StoredLogin,
        user: &dyn User,
    ) -> Result<Vec<Stored>, LoginFailure> {
        let Ok((_, store)) = self.passkeys() else {
            return Ok(Vec::new());
        };
        let mut all = store.list(user).await?;
        all.retain(|it| {
            it.passkey()
                .is_some_and(|passkey| passkey.is_verified || !began_with_a_passkey(login))
        });
        Ok(all)
    }

    pub(super) async fn has_a_passkey_for(
        self,
        login: &StoredLogin,
        user: &dyn User,
    ) -> Result<bool, LoginFailure> {
        Ok(!self.factors_beside(login, user).await?.is_empty())
    }

    pub(in crate::http) async fn had_a_passkey_at_login(self) -> Result<bool, LoginFailure> {
        let security = self.visit.security().await?;
        let Some((login, user)) = self
            .login_of(security.token())
            .await?
            .zip(security.token().any_user())
        else {
            return Ok(false);
        };
        let is_older = |it: &Stored| login.proven.is_none_or(|time| it.state.created < time);
        Ok(self
            .factors_beside(&login, user)
            .await?
            .iter()
            .any(is_older))
    }

    pub(super) async fn pass_by_passkey(
        self,
        login: &mut StoredLogin,
        user: &Arc<dyn User>,
        json: &str,
    ) -> Result<(), LoginFailure> {
        if self.passkeys().is_err() {
            return Err(LoginFailure::InvalidCode);
        }
        let (stored, is_two_factors) = self.check_passkey(json, Some(&**user)).await?;
        if began_with_a_passkey(login) && !is_two_factors {
            return Err(refused(
                "it adds nothing to the passkey that began the login",
            ));
        }
        login.factor = Some(PASSKEY.to_owned());
        login.proven_by.push(stored.removal_marker());
        Ok(())
    }

    pub(in crate::http) async fn new_passkey_options(
        self,
        user_name: &str,
    ) -> Result<Value, LoginFailure> {
        let ((party, store), user) = (self.passkeys()?, self.visit.own_user().await?);
        let (owner, present) = (store.owner(&*user), store.list(&*user).await?);
        let ceremony = party.begin_registration(
            &owner,
            user_name,
            present.iter().filter_map(Stored::passkey),
        )?;
        self.ask(ceremony, Some(owner)).await
    }

    pub(in crate::http) async fn add_passkey(
        self,
        name: &str,
        json: &str,
    ) -> Result<StoredCredential, LoginFailure> {
        let ((party, store), user) = (self.passkeys()?, self.visit.own_user().await?);
        let (name, response) = (checked_name(name)?, Response::read(json)?);
        let state = self
            .take_challenge(&response.challenge()?, Some(store.owner(&*user)))
            .await?;
        let passkey = party.check_registration(&state, response)?;
        let added = store.add(&*user, name, Details::Passkey(passkey)).await?;
        self.keep_if_still_logged_in(
            &*user,
            added.ok_or_else(|| refused("it is registered already"))?,
        )
        .await
    }
}
