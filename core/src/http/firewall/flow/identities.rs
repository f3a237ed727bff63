//! Identities at named providers: finding their users, and linking one that has none.

#![cfg_attr(
    not(feature = "oidc"),
    allow(dead_code, reason = "no provider can prove an identity")
)]

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Claim, Flow, Outcome, Source};
use crate::authentication::signing::random;
use crate::authentication::{LoginFailure, UserProvider};
use crate::authorization::Security;
use crate::http::StoredCredential;
use crate::http::credential::{CredentialStore, Details, IdentityDetails, Stored};
use crate::http::session::{Delegated, Marker};
use crate::identity::User;

/// The cookie holds a random secret that is the key of the stored identity. It is not in the session,
/// so someone who planted the session id cannot reach it.
const COOKIE: &str = "identity";
const MARKER: &str = "assize new identity v1";
pub(super) const SECONDS_TO_DECIDE: i64 = 3600;

/// An account at an identity provider that this browser has just logged in to, and that waits to be
/// linked to a user. See [`Visit::new_identity`](crate::http::Visit::new_identity).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NewIdentity {
    /// An opaque id of this account at the provider. Send it back in your form, so that the identity
    /// that gets linked is the one that was shown.
    pub id: String,
    /// The name of the provider's login.
    pub provider: String,
    /// What the provider calls the user. It is their text: escape it.
    pub name: String,
    /// The mail address that the provider has for them.
    pub address: Option<String>,
    /// Whether the provider says that it has verified that address.
    pub is_address_verified: bool,
}

#[derive(Serialize, Deserialize)]
pub(in crate::http) struct ProvenIdentity {
    pub(in crate::http) shown: NewIdentity,
    pub(in crate::http) details: IdentityDetails,
    pub(in crate::http) delegated: Delegated,
    /// The user who has asked to link it. `None` for a guest who has asked to log in.
    pub(in crate::http) owner: Option<String>,
    /// When the provider answered, in Unix seconds.
    pub(in crate::http) proven: i64,
}

fn gone() -> LoginFailure {
    LoginFailure::Refused("Log in at the identity provider again.".to_owned())
}

impl<'a> Flow<'a> {
    pub(in crate::http) fn credential_store(self) -> Result<CredentialStore<'a>, LoginFailure> {
        self.shared
            .credentials(self.firewall)
            .ok_or_else(|| LoginFailure::miswired("the layer has no `record_store`"))
    }

    async fn has_its_user(self, stored: &Stored) -> Result<bool, LoginFailure> {
        let found = self
            .firewall
            .pipeline
            .provider
            .refresh(&stored.state.identifier)
            .await;
        let store = self.credential_store()?;
        Ok(found
            .map_err(LoginFailure::failed)?
            .is_some_and(|user| store.belongs_to(stored, &*user)))
    }

    /// The login of the user whom the identity is linked to, if there is one.
    pub(in crate::http) async fn claim_of_an_identity(
        self,
        issuer: &str,
        subject: &str,
    ) -> Result<Option<Claim>, LoginFailure> {
        let Some(store) = self.shared.credentials(self.firewall) else {
            return Ok(None);
        };
        let Some(stored) = store.find(&store.id_of_identity(issuer, subject)).await? else {
            return Ok(None);
        };
        let note_use = |mut state: crate::http::credential::State| {
            state.last_used = Some(store.now);
            Ok(Some(state))
        };
        let is_linked = self.has_its_user(&stored).await? && store.edit(&stored, note_use).await?;
        Ok(is_linked.then(|| Claim {
            proven_by: Some(stored.removal_marker()),
            ..store.credentials(&stored).into()
        }))
    }

    pub(in crate::http) async fn keep_identity(
        self,
        identity: &ProvenIdentity,
    ) -> Result<(), LoginFailure> {
        let (secret, text) = (
            random::<32>()?,
            serde_json::to_string(identity).map_err(LoginFailure::failed)?,
        );
        let marker = Marker::new(text, self.now() + SECONDS_TO_DECIDE);
        self.storage()
            .add_marker(&[MARKER, &self.firewall.context, &secret], marker)
            .await
            .map_err(LoginFailure::failed)?;
        self.visit.set_guest_cookie(COOKIE, &secret)
    }

    /// The identity that waits in this browser. One from a request to link is returned only to the user
    /// who asked, and one from a login attempt only to a guest.
    pub(in crate::http) async fn kept_identity(
        self,
    ) -> Result<Option<ProvenIdentity>, LoginFailure> {
        let Some(secret) = self.visit.guest_cookie::<String>(COOKIE)? else {
            return Ok(None);
        };
        self.visit.keep_private();
        let text = self
            .storage()
            .marker(&[MARKER, &self.firewall.context, &secret])
            .await;
        let kept = text
            .map_err(LoginFailure::failed)?
            .and_then(|text| serde_json::from_str::<ProvenIdentity>(&text).ok());
        let (security, store) = (self.visit.security().await?, self.credential_store());
        let owner = security
            .token()
            .any_user()
            .map(|user| Ok::<_, LoginFailure>(store?.owner(user)))
            .transpose()?;
        Ok(kept.filter(|kept| kept.owner == owner && security.token().impersonator().is_none()))
    }

    /// `false` if there was none, or if another request has just taken it.
    pub(in crate::http) async fn forget_identity(self) -> Result<bool, LoginFailure> {
        let Some(secret) = self.visit.guest_cookie::<String>(COOKIE)? else {
            return Ok(false);
        };
        let taken = self
            .storage()
            .take_marker(&[MARKER, &self.firewall.context, &secret])
            .await;
        self.visit.clear_guest_cookie(COOKIE)?;
        Ok(taken.map_err(LoginFailure::failed)?.is_some())
    }

    async fn link(self, id: &str, user: &dyn User) -> Result<(Stored, Delegated), LoginFailure> {
        let (store, kept) = (self.credential_store()?, self.kept_identity().await?);
        let kept = kept.filter(|kept| kept.shown.id == id).ok_or_else(gone)?;
        let identifier = user.identifier();
        let logins = self.logins_of(&identifier);
        if logins.has_cut_off_since(kept.proven).await? {
            self.forget_identity().await?;
            return Err(gone());
        }
        if !self.forget_identity().await? {
            return Err(gone());
        }
        let taken =
            || LoginFailure::Refused("That account is linked to a user already.".to_owned());
        if let Some(old) = store.find(id).await? {
            if self.has_its_user(&old).await? {
                return Err(taken());
            }
            store.edit(&old, |_| Ok(None)).await?;
        }
        let added = store
            .add(user, kept.shown.name, Details::Identity(kept.details))
            .await?;
        let delegated = Delegated {
            since: Some(kept.proven),
            ..kept.delegated
        };
        Ok((added.ok_or_else(taken)?, delegated))
    }

    pub(in crate::http) async fn link_identity(
        self,
        id: &str,
    ) -> Result<StoredCredential, LoginFailure> {
        let user = self.visit.own_user().await?;
        let (added, _) = self.link(id, &*user).await?;
        self.keep_if_still_logged_in(&*user, added).await
    }

    pub(in crate::http) async fn log_in_with_identity(
        self,
        id: &str,
        user: Arc<dyn User>,
    ) -> Result<Security, LoginFailure> {
        if self.visit.security().await?.token().any_user().is_some() {
            return Err(gone());
        }
        let (added, delegated) = self.link(id, &*user).await?;
        let method = self
            .shared
            .single_sign_on(&delegated.provider)
            .ok_or_else(gone)?
            .info
            .name;
        let claim = Claim {
            delegated: Some(delegated.into()),
            proven_by: Some(added.removal_marker()),
            ..self
                .credential_store()?
                .credentials(&added)
                .method(method)
                .into()
        };
        match self.log_in(Source::Application, claim).await? {
            Outcome::LoggedIn(security) => Ok(security),
            Outcome::Pending | Outcome::NeedsFactor => Err(LoginFailure::SecondFactorRequired),
        }
    }
}
