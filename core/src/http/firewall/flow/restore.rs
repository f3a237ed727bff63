//! Finds who is asking from the session or the remember-me cookie.

use std::sync::Arc;

use super::Flow;
use crate::authentication::signing::tag;
use crate::authentication::{Credentials, LoginFailure, UserProvider};
use crate::authorization::Security;
use crate::erased::boxed;
use crate::http::firewall::BuiltFirewall;
use crate::http::firewall::visit::Origin;
use crate::http::remember_me::{Recognition, RememberMeCookie};
use crate::http::session::{Change, StoredLogin};
use crate::identity::{Level, Token, User};

/// What a firewall makes of the login in a session.
enum Standing<T> {
    Good(T),
    /// A firewall that shares the login still accepts the user.
    RefusedHere,
    Void,
}

impl<'a> Flow<'a> {
    /// Adds what an identity provider said of the user.
    pub(super) fn with_claims(self, token: Token, login: &StoredLogin) -> Token {
        #[cfg(feature = "oidc")]
        if let Some((mapping, claims)) = self.claims_of(login) {
            return mapping.add_facts(token, claims);
        }
        token
    }

    pub(in crate::http::firewall) async fn restore(self) -> Result<Security, LoginFailure> {
        let firewall = self.firewall;
        let was_switched = self.visit.expects_impersonation(firewall).await?;
        match self.resume_session(firewall).await? {
            Standing::Good(token) if !was_switched => return Ok(self.visit.bind(token)),
            Standing::Good(token) => return self.visit.resume_impersonation(firewall, token).await,
            Standing::RefusedHere => return Ok(self.visit.guest()),
            Standing::Void => {}
        }
        if self.shared.factors.is_some() && boxed(self.pending_login()).await?.is_some() {
            return Ok(self.pending_guest());
        }
        Ok(match boxed(self.recognize(firewall)).await? {
            Some(token) if was_switched => return Err(self.visit.lapse_to(token)),
            Some(token) => self.visit.bind(token),
            None => self.visit.guest(),
        })
    }

    async fn resume_session(
        self,
        firewall: &BuiltFirewall,
    ) -> Result<Standing<Token>, LoginFailure> {
        let session = self.session()?;
        let Some(login) = session.get::<StoredLogin>(&firewall.keys.login).await? else {
            return Ok(Standing::Void);
        };
        let is_unlisted = self.shared.session_limit.is_none();
        if self.is_unexpired(&login).await?
            && (is_unlisted || boxed(self.is_listed(&login)).await?)
        {
            if let Some(user) = self.user_of(firewall, &login).await? {
                self.visit.set_origin(Origin::Session);
                let level = if login.full {
                    Level::Full
                } else {
                    Level::Remembered
                };
                return Ok(Standing::Good(self.with_claims(
                    self.with_level(Token::new(Some(user), level), &login),
                    &login,
                )));
            }
            for other in self.shared.sharing_logins_with(firewall) {
                if other.name != firewall.name
                    && boxed(self.user_of(other, &login)).await?.is_some()
                {
                    return Ok(Standing::RefusedHere);
                }
            }
        }
        boxed(session.remove_login(&firewall.keys)).await?;
        Ok(Standing::Void)
    }

    pub(super) async fn is_unexpired(self, login: &StoredLogin) -> Result<bool, LoginFailure> {
        if self.shared.sessions.is_too_old(login.seen) {
            return Ok(false);
        }
        if let Some(kept) = &login.delegated {
            let (shared, now) = (self.shared, self.now());
            let Some(provider) = shared.single_sign_on(kept) else {
                return Ok(false);
            };
            let age = u64::try_from(now.saturating_sub(login.seen)).unwrap_or(0);
            if !kept.markers.is_empty() && age >= provider.notices_last.as_secs() {
                return Ok(false);
            }
            let has_notice = shared
                .sessions
                .storage
                .has_logout_notice(&kept.markers)
                .await;
            return Ok(!has_notice.map_err(LoginFailure::failed)?);
        }
        let Some((name, handle)) = &login.remembered_by else {
            return Ok(true);
        };
        match self
            .shared
            .firewall_named(name)
            .and_then(|home| home.parts.remember_me.as_ref())
        {
            Some(cookie) => cookie.is_current(self.visit.exchange(), handle).await,
            None => Ok(false),
        }
    }

    async fn recognize(self, firewall: &BuiltFirewall) -> Result<Option<Token>, LoginFailure> {
        let Some(cookie) = &firewall.parts.remember_me else {
            return Ok(None);
        };
        let Some(known) = cookie
            .recognize(self.visit.exchange(), &firewall.pipeline.provider)
            .await?
        else {
            return Ok(None);
        };
        let Some(login) = self.remembered_login(firewall, cookie, &known).await? else {
            return cookie.forget(self.visit.exchange()).await.map(|()| None);
        };
        let credentials = Credentials::proven_user(known.user)
            .method("remember_me")
            .client_ip(self.visit.request().client_ip());
        match firewall
            .pipeline
            .login_at(Level::Remembered, credentials)
            .await
        {
            Ok(token) => {
                self.visit.set_origin(Origin::RememberMe);
                self.renew_session(Change::LogIn(login), self.shared.fixation)
                    .await?;
                Ok(Some(token))
            }
            Err(outage) if outage.is_outage() => Err(outage),
            Err(_) => cookie.forget(self.visit.exchange()).await.map(|()| None),
        }
    }

    /// `None` if the cookie has been ended, or was not earned with the user's second factor.
    async fn remembered_login(
        self,
        firewall: &BuiltFirewall,
        cookie: &RememberMeCookie,
        known: &Recognition,
    ) -> Result<Option<StoredLogin>, LoginFailure> {
        let factor = self.factor_stamp(&*known.user);
        if let Some(stamp) = &factor {
            if !self.is_factor_of_cookie(&known.tag, stamp).await? {
                return Ok(None);
            }
            self.note_factor_of_cookie(cookie, stamp).await?;
        }
        // Parallel requests with one cookie make one entry in the list.
        let id = |_| {
            tag(&[
                "assize remembered id v1",
                known.handle.as_ref().unwrap_or(&known.tag),
            ])
        };
        let login = StoredLogin {
            full: false,
            remembered_by: known
                .handle
                .clone()
                .map(|handle| (firewall.name.clone(), handle)),
            proven: None,
            factor,
            id: self.shared.session_limit.map(id),
            ..self.new_login(&*known.user, None)?
        };
        let (renewed, stamp) = (
            cookie.unsent_tag(self.visit.exchange()),
            super::list::stamp(&login),
        );
        let mut cookies = Vec::from_iter(renewed.into_iter().chain([known.tag.clone()]));
        cookies.dedup();
        let is_listed = self
            .list_if(&login, cookies, |list| {
                list.admits_cookie(&known.tag, &stamp)
            })
            .await?;
        Ok(is_listed.then_some(login))
    }

    #[cfg(feature = "oidc")]
    fn claims_of<'l>(
        self,
        login: &'l StoredLogin,
    ) -> Option<(
        &'a crate::http::ClaimMapping,
        &'l crate::http::claims::Claims,
    )> {
        let kept = login.delegated.as_deref()?;
        Some((&self.shared.single_sign_on(kept)?.claims, &kept.claims))
    }

    /// `None` if this firewall's provider or checkers no longer accept the login.
    pub(super) async fn user_of(
        self,
        firewall: &BuiltFirewall,
        login: &StoredLogin,
    ) -> Result<Option<Arc<dyn User>>, LoginFailure> {
        let users = &firewall.pipeline.provider;
        let found = users.refresh(&login.identifier).await;
        #[cfg(feature = "oidc")]
        let claimed = || {
            let (mapping, claims) = self
                .claims_of(login)
                .filter(|_| users.takes_claimed_users())?;
            Some(mapping.user(&login.identifier, claims))
        };
        #[cfg(not(feature = "oidc"))]
        let claimed = || None;
        // A session that a cookie began is worth no more than that cookie.
        let is_enough = |user: &dyn User| {
            login.full
                || self.has_passed_the_factor(login, user)
                || self.factor_stamp(user).is_none()
        };
        match found.map_err(LoginFailure::failed)?.or_else(claimed) {
            Some(user) if login.has_the_fingerprint_of(&*user) && is_enough(&*user) => {
                firewall.pipeline.if_in_good_standing(user).await
            }
            _ => Ok(None),
        }
    }
}
