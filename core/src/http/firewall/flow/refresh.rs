//! Beginning, rotating and revoking refresh tokens.
//!
//! A token is `r1.{identifier as base64url}.{family's secret}.{own secret}`. A token with the
//! family's secret that is not the newest one has been reused, and ends the family.

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use super::Flow;
use super::user_logins::password_stamp;
use crate::authentication::signing::{digest, is_same, random, tag};
use crate::authentication::{Credentials, LoginFailure};
use crate::http::firewall::visit::Origin;
use crate::http::session::{Family, MOST_SESSIONS, fingerprint};
use crate::identity::User;
use crate::name::Quoted;

/// A new refresh token, and what its access token must say of its family.
pub(in crate::http) struct Refreshed {
    pub(in crate::http) token: String,
    pub(in crate::http) firewall: String,
    pub(in crate::http) id: String,
    pub(in crate::http) time_left: Duration,
}

struct RefreshToken {
    identifier: String,
    family_secret: String,
    own_secret: String,
}

impl RefreshToken {
    fn read(text: &str) -> Result<Self, LoginFailure> {
        let read = || {
            let (identifier, secrets) = text.strip_prefix("r1.")?.split_once('.')?;
            let (family_secret, own_secret) = secrets.split_once('.')?;
            let identifier = BASE64_URL_SAFE_NO_PAD.decode(identifier).ok()?;
            Some(Self {
                identifier: String::from_utf8(identifier).ok()?,
                family_secret: family_secret.to_owned(),
                own_secret: own_secret.to_owned(),
            })
        };
        read().ok_or(LoginFailure::BadCredentials)
    }

    fn new(identifier: String, family_secret: String) -> Result<Self, LoginFailure> {
        Ok(Self {
            identifier,
            family_secret,
            own_secret: random::<32>()?,
        })
    }

    /// A digest of the family's secret, because pages and access tokens show the id.
    fn family_id(&self) -> String {
        tag(&["assize family id v1", &self.family_secret])
    }

    fn digest(&self) -> String {
        digest(&["assize refresh token v1", &self.own_secret])
    }

    fn text(&self) -> String {
        let identifier = BASE64_URL_SAFE_NO_PAD.encode(&self.identifier);
        format!("r1.{identifier}.{}.{}", self.family_secret, self.own_secret)
    }
}

impl Flow<'_> {
    /// Starts a family for the login that this request has just made.
    pub(in crate::http) async fn begin_family(
        self,
        user: &dyn User,
        name: &str,
    ) -> Result<Refreshed, LoginFailure> {
        let (Origin::Login { factor, .. }, Some(lifetime)) =
            (self.visit.origin(), self.firewall.parts.refresh_lifetime)
        else {
            return Err(LoginFailure::BadCredentials);
        };
        let token = RefreshToken::new(user.identifier(), random::<16>()?)?;
        let family = Family {
            id: token.family_id(),
            firewall: self.firewall.name.clone(),
            digest: token.digest(),
            stamp: password_stamp(&fingerprint(user)),
            factor,
            name: name.to_owned(),
            began: self.now(),
            ends: self.shared.clock.seconds_after(lifetime),
            last_used: self.now(),
            address: self.visit.request().client_ip(),
            browser: self.browser(),
        };
        let most = self.shared.session_limit.unwrap_or(MOST_SESSIONS);
        let logins = self.logins_of(&token.identifier);
        let add = |families: &mut Vec<Family>| {
            // If there are too many families, remove those that no longer work first.
            if families.len() >= most {
                families.retain(|old| logins.family_works(old, Some(user)));
            }
            families.push(family.clone());
            families.drain(..families.len().saturating_sub(most));
        };
        logins.edit_families(add).await?;
        Ok(self.refreshed(&token, &family))
    }

    fn refreshed(self, token: &RefreshToken, family: &Family) -> Refreshed {
        let ends = self.logins_of(&token.identifier).end_of(family);
        let seconds = ends.saturating_sub(self.now()).try_into().unwrap_or(0);
        Refreshed {
            token: token.text(),
            firewall: family.firewall.clone(),
            id: family.id.clone(),
            time_left: Duration::from_secs(seconds),
        }
    }

    fn is_family_of(self, token: &RefreshToken, family: &Family) -> bool {
        family.id == token.family_id() && family.firewall == self.firewall.name
    }

    pub(in crate::http) async fn credentials_of_refresh_token(
        self,
        text: &str,
    ) -> Result<Credentials, LoginFailure> {
        let token = RefreshToken::read(text)?;
        let logins = self.logins_of(&token.identifier);
        let mut families = logins.families().await?.into_iter();
        let family = families.find(|family| self.is_family_of(&token, family));
        let family = family.ok_or(LoginFailure::BadCredentials)?;
        if !is_same(&family.digest, &token.digest()) {
            logins.end_families(|it| it.id == family.id).await?;
            return Err(reused(&token));
        }
        let visit = self.visit.clone();
        let still_works = move |user: &dyn User| {
            let identifier = user.identifier();
            let logins = visit.flow().map(|flow| flow.logins_of(&identifier));
            logins.is_ok_and(|logins| logins.family_works(&family, Some(user)))
        };
        Ok(Credentials::proven_identifier(token.identifier).only_if(still_works))
    }

    /// Consumes the token. Returns the next one, and the name that the user logged in as.
    pub(in crate::http) async fn rotate_refresh_token(
        self,
        text: &str,
    ) -> Result<(Refreshed, String), LoginFailure> {
        let used = RefreshToken::read(text)?;
        let next = RefreshToken::new(used.identifier.clone(), used.family_secret.clone())?;
        let is_ours = |family: &Family| self.is_family_of(&used, family);
        let is_newest = |family: &Family| is_same(&family.digest, &used.digest());
        let rotate = |families: &mut Vec<Family>| {
            let taken = families.iter().position(is_ours);
            let taken = taken.map(|index| families.remove(index));
            families.extend(taken.filter(is_newest).map(|family| Family {
                digest: next.digest(),
                last_used: self.now(),
                address: self.visit.request().client_ip(),
                browser: self.browser(),
                ..family
            }));
        };
        let logins = self.logins_of(&used.identifier);
        let before = logins.edit_families(rotate).await?;
        match before.into_iter().find(is_ours) {
            Some(family) if is_newest(&family) => Ok((self.refreshed(&next, &family), family.name)),
            Some(_) => Err(reused(&used)),
            None => Err(LoginFailure::BadCredentials),
        }
    }

    pub(in crate::http) async fn revoke_refresh_token(
        self,
        text: &str,
    ) -> Result<(), LoginFailure> {
        let Ok(token) = RefreshToken::read(text) else {
            return Ok(());
        };
        let logins = self.logins_of(&token.identifier);
        logins
            .end_families(|family| self.is_family_of(&token, family))
            .await
    }
}

fn reused(token: &RefreshToken) -> LoginFailure {
    let user = Quoted(&token.identifier);
    tracing::warn!(target: "assize", %user, "a refresh token was used twice, so its family has ended");
    LoginFailure::BadCredentials
}
