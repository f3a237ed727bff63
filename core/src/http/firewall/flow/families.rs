//! Families of refresh tokens as logins: whether one still works, and ending it.

use std::any::{Any, TypeId};

use super::user_logins::password_stamp;
use super::{FactorState, Flow, UserLogins};
use crate::authentication::{LoginFailure, UserProvider};
use crate::http::firewall::{BuiltFirewall, Likeness};
use crate::http::session::{Family, fingerprint};
use crate::identity::{Token, User};

/// A token's fact that names the refresh-token family with which the token ends.
#[derive(Clone)]
pub(in crate::http) struct FamilyOfToken {
    pub(in crate::http) firewall: String,
    pub(in crate::http) identifier: String,
    pub(in crate::http) id: String,
    /// Whether another service may have issued the token. Only the issuer can tell when the family
    /// ends.
    pub(in crate::http) may_be_foreign: bool,
}

impl Family {
    fn has_the_stamp_of(&self, user: &dyn User) -> bool {
        self.stamp == password_stamp(&fingerprint(user))
    }
}

/// Whether the user was built from a token's claims, and so has no password and no factors.
pub(in crate::http) fn is_claimed(user: &dyn User) -> bool {
    #[cfg(feature = "oidc")]
    let claimed = Some(TypeId::of::<crate::http::OidcUser>());
    #[cfg(not(feature = "oidc"))]
    let claimed = None::<TypeId>;
    claimed == Some(<dyn Any>::type_id(user))
}

impl<'a> UserLogins<'a> {
    /// The firewalls of this context that hand out refresh tokens.
    fn issuers(self) -> impl Iterator<Item = &'a BuiltFirewall> {
        self.shared.firewalls.iter().filter(move |other| {
            other.parts.refresh_lifetime.is_some() && other.keys.login == self.firewall.keys.login
        })
    }

    pub(in crate::http::firewall) fn has_refresh_tokens(self) -> bool {
        self.issuers().next().is_some()
    }

    pub(super) async fn families(self) -> Result<Vec<Family>, LoginFailure> {
        if !self.has_refresh_tokens() {
            return Ok(Vec::new());
        }
        let families = self.storage.families(self.owner()).await;
        families.map_err(LoginFailure::failed)
    }

    /// Returns the families as they were before the edit.
    pub(super) async fn edit_families(
        self,
        edit: impl Fn(&mut Vec<Family>) + Sync,
    ) -> Result<Vec<Family>, LoginFailure> {
        let before = self.storage.edit_families(self.owner(), edit).await;
        before.map_err(LoginFailure::failed)
    }

    pub(in crate::http::firewall) async fn end_families(
        self,
        is_ended: impl Fn(&Family) -> bool + Sync,
    ) -> Result<(), LoginFailure> {
        if !self.has_refresh_tokens() {
            return Ok(());
        }
        let end = |families: &mut Vec<Family>| families.retain(|family| !is_ended(family));
        self.edit_families(end).await.map(drop)
    }

    /// When the family expires. If the configured lifetime has been shortened since, the shorter
    /// one applies.
    pub(super) fn end_of(self, family: &Family) -> i64 {
        let issuer = self.issuers().find(|it| it.name == family.firewall);
        let lifetime = issuer.and_then(|it| it.parts.refresh_lifetime);
        let seconds = lifetime.unwrap_or_default().as_secs();
        family
            .began
            .saturating_add_unsigned(seconds)
            .min(family.ends)
    }

    /// Whether the family is still valid. Without a `user`, only its age is checked.
    pub(super) fn family_works(self, family: &Family, user: Option<&dyn User>) -> bool {
        self.storage.now() < self.end_of(family)
            && user
                .is_none_or(|user| family.has_the_stamp_of(user) && !self.owes_factor(family, user))
    }

    /// Whether the family is valid for the user as this firewall's provider has them today.
    /// `claimed` stands for a user who exists only in a token's claims.
    async fn family_works_today(
        self,
        family: &Family,
        claimed: &dyn User,
    ) -> Result<bool, LoginFailure> {
        let pipeline = &self.firewall.pipeline;
        let found = pipeline.provider.refresh(self.identifier).await;
        Ok(match found.map_err(LoginFailure::failed)? {
            Some(user) => (pipeline.if_in_good_standing(user).await?)
                .is_some_and(|user| self.family_works(family, Some(&*user))),
            None => {
                pipeline.provider.takes_claimed_users() && self.family_works(family, Some(claimed))
            }
        })
    }

    fn owes_factor(self, family: &Family, user: &dyn User) -> bool {
        let state = self
            .shared
            .factor_state(self.firewall, &family.factor, user);
        matches!(state, FactorState::Owed | FactorState::MustSetUp)
    }
}

impl<'a> Flow<'a> {
    /// The user's logins on the firewall that issued the family, which may not be this firewall.
    pub(super) fn logins_beside<'f>(
        self,
        family: &'f FamilyOfToken,
    ) -> Result<UserLogins<'f>, LoginFailure>
    where
        'a: 'f,
    {
        let issuer = self.shared.firewall_named(&family.firewall);
        let issuer = issuer.filter(|it| it.parts.refresh_lifetime.is_some());
        Ok(UserLogins {
            firewall: issuer.ok_or(LoginFailure::BadCredentials)?,
            ..self.logins_of(&family.identifier)
        })
    }

    /// Fails if the token's family has ended.
    pub(super) async fn check_family(self, token: &Token) -> Result<(), LoginFailure> {
        let Some((own, user)) = token.get::<FamilyOfToken>().zip(token.any_user()) else {
            return Ok(());
        };
        let logins = match self.logins_beside(own) {
            Err(_) if own.may_be_foreign => return Ok(()),
            logins => logins?,
        };
        let families = logins.families().await?;
        let family = families.iter().find(|family| family.id == own.id);
        let family = family.ok_or(LoginFailure::BadCredentials)?;
        let has_the_stamp = family.has_the_stamp_of(user);
        let likeness = match has_the_stamp || is_claimed(user) {
            true if user.has_a_password() => Likeness::SamePassword,
            true => Likeness::Alike,
            false => Likeness::Unknown,
        };
        if !self.firewall.has_the_user_of(logins.firewall, likeness) {
            tracing::warn!(target: "assize", firewall = self.firewall.name, issuer = logins.firewall.name, "a JWT was refused because its issuer may have other users; if they are the same, give both firewalls one `context`");
            return Err(LoginFailure::BadCredentials);
        }
        let works = match !is_claimed(user) && has_the_stamp {
            true => logins.family_works(family, Some(user)),
            // This firewall does not know the user's password, so the issuer is asked.
            false => logins.family_works_today(family, user).await?,
        };
        works.then_some(()).ok_or(LoginFailure::BadCredentials)
    }

    pub(super) async fn end_family(self, own: &FamilyOfToken) -> Result<(), LoginFailure> {
        let Ok(logins) = self.logins_beside(own) else {
            return Ok(());
        };
        logins.end_families(|family| family.id == own.id).await
    }
}
