//! The last step of a login: finding it again, in the session or by the remember-me cookie.

use std::sync::Arc;

use super::Flow;
use super::user_logins::password_stamp;
use crate::authentication::signing::tag;
use crate::authentication::{Credentials, LoginFailure, UserProvider};
use crate::authorization::Security;
use crate::erased::boxed;
use crate::http::firewall::BuiltFirewall;
use crate::http::firewall::visit::Origin;
use crate::http::remember_me::{Recognition, RememberMeCookie};
use crate::http::session::{Change, StoredLogin, Watch};
use crate::identity::{Level, Token, User};

/// Whether a firewall accepts the login in a session.
pub(super) enum Standing {
    Good(Token),
    /// This firewall refuses the user, but another that shares the login still accepts them.
    RefusedHere,
    Void(Ending),
}

/// Why a login no longer counts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Expired,
    /// It was ended from elsewhere.
    Revoked,
    AccountChanged,
    LoggedOutAtProvider,
}

impl Flow<'_> {
    pub(in crate::http::firewall) async fn restore(self) -> Result<Security, LoginFailure> {
        let (visit, firewall) = (self.visit, self.firewall);
        let was_switched = visit.expects_impersonation(firewall).await?;
        if let Some(login) = self.stored_login().await? {
            match self.resume(&login).await? {
                Standing::Good(mut token) => {
                    if self.shared.factors.is_some() {
                        let pending = boxed(self.pending_login()).await?;
                        token.assurance.is_pending =
                            pending.is_some_and(|it| it.login.identifier == login.identifier);
                    }
                    visit.set_origin(Origin::Session);
                    if let Some(guest) = self.guest_until_set_up(&login, &token) {
                        return Ok(guest);
                    }
                    return match was_switched {
                        true => visit.resume_impersonation(firewall, token).await,
                        false => Ok(visit.bind(token)),
                    };
                }
                Standing::RefusedHere => return Ok(visit.guest()),
                Standing::Void(_) => {}
            }
        }
        if self.shared.factors.is_some() && boxed(self.pending_login()).await?.is_some() {
            return Ok(self.pending_guest());
        }
        let recognized = boxed(self.recognize()).await;
        self.storage().end_read_ahead();
        let Some((login, token)) = recognized? else {
            return Ok(visit.guest());
        };
        match self.guest_until_set_up(&login, &token) {
            Some(guest) => Ok(guest),
            None if was_switched => Err(visit.lapse_to(token)),
            None => Ok(visit.bind(token)),
        }
    }

    /// Validates the session's login, and removes it if it is invalid.
    pub(super) async fn resume(self, login: &StoredLogin) -> Result<Standing, LoginFailure> {
        self.expect_records_of(login).await;
        let ending = self.ending_of(login).await;
        self.storage().end_read_ahead();
        let standing = match ending? {
            Some(ending) => Standing::Void(ending),
            None => self.standing_of_user(login).await?,
        };
        if let Standing::Void(ending) = standing {
            boxed(self.discard(login, ending)).await?;
        }
        Ok(standing)
    }

    pub(super) async fn standing_of_user(
        self,
        login: &StoredLogin,
    ) -> Result<Standing, LoginFailure> {
        if let Some(token) = self.token_on(self.firewall, login).await? {
            return Ok(Standing::Good(token));
        }
        for other in self.shared.sharing_logins_with(self.firewall) {
            if other.name != self.firewall.name
                && boxed(self.token_on(other, login)).await?.is_some()
            {
                return Ok(Standing::RefusedHere);
            }
        }
        Ok(Standing::Void(Ending::AccountChanged))
    }

    async fn token_on(
        self,
        firewall: &BuiltFirewall,
        login: &StoredLogin,
    ) -> Result<Option<Token>, LoginFailure> {
        let Some(user) = self.user_of(firewall, login).await? else {
            return Ok(None);
        };
        Ok(self
            .shared
            .level(firewall, login, &*user)
            .map(|(level, assurance)| {
                let mut token = Token::new(Some(user), level);
                token.assurance = assurance;
                self.with_claims(token, login)
            }))
    }

    /// `None` if the firewall's provider or its checkers no longer accept the user.
    pub(super) async fn user_of(
        self,
        firewall: &BuiltFirewall,
        login: &StoredLogin,
    ) -> Result<Option<Arc<dyn User>>, LoginFailure> {
        let users = &firewall.pipeline.provider;
        let found = users.refresh(&login.identifier).await;
        let found = found.map_err(LoginFailure::failed)?;
        #[cfg(feature = "oidc")]
        let found = found.or_else(|| {
            let kept = login
                .delegated
                .as_deref()
                .filter(|_| users.takes_claimed_users())?;
            Some(
                self.shared
                    .single_sign_on(&kept.provider)?
                    .claims
                    .user(&login.identifier, &kept.claims),
            )
        });
        match found {
            Some(user) => firewall.pipeline.if_in_good_standing(user).await,
            None => Ok(None),
        }
    }

    /// Adds what an identity provider said of the user.
    #[cfg_attr(
        not(feature = "oidc"),
        expect(unused_variables, reason = "no login has claims")
    )]
    pub(super) fn with_claims(self, token: Token, login: &StoredLogin) -> Token {
        #[cfg(feature = "oidc")]
        if let Some(kept) = &login.delegated
            && let Some(provider) = self.shared.single_sign_on(&kept.provider)
        {
            return provider.claims.add_facts(token, &kept.claims);
        }
        token
    }

    /// Why the login has ended, if it has. Changes to the user are not checked here.
    pub(super) async fn ending_of(
        self,
        login: &StoredLogin,
    ) -> Result<Option<Ending>, LoginFailure> {
        match self.ending_of_proofs(login).await? {
            None if self.shared.session_limit.is_some() => {
                boxed(self.ending_by_the_list(login)).await
            }
            ending => Ok(ending),
        }
    }

    /// Whether time, the identity provider, a removed credential or the remember-me cookie has ended
    /// the login.
    pub(super) async fn ending_of_proofs(
        self,
        login: &StoredLogin,
    ) -> Result<Option<Ending>, LoginFailure> {
        if self.shared.sessions.is_too_old(login.began()) {
            return Ok(Some(Ending::Expired));
        }
        if let Some(watch) = login.watch()
            && let Some(ending) = boxed(self.ending_by_the_provider(&watch)).await?
        {
            return Ok(Some(ending));
        }
        if !login.proven_by.is_empty() && boxed(self.has_lost_a_credential(login)).await? {
            return Ok(Some(Ending::Revoked));
        }
        let Some((name, handle)) = &login.remembered_by else {
            return Ok(None);
        };
        let home = self.shared.firewall_named(name);
        let is_current = match home.and_then(|home| home.parts.remember_me.as_ref()) {
            Some(cookie) => boxed(cookie.is_current(self.visit.exchange(), login, handle)).await?,
            None => false,
        };
        Ok((!is_current).then_some(Ending::Revoked))
    }

    async fn has_lost_a_credential(self, login: &StoredLogin) -> Result<bool, LoginFailure> {
        self.storage()
            .has_logout_notice(&login.proven_by)
            .await
            .map_err(LoginFailure::failed)
    }

    async fn ending_by_the_provider(self, watch: &Watch) -> Result<Option<Ending>, LoginFailure> {
        let age = u64::try_from(self.now().saturating_sub(watch.since)).unwrap_or(0);
        let provider = self.shared.single_sign_on(&watch.provider);
        if provider.is_none_or(|it| !watch.markers.is_empty() && age >= it.notices_last.as_secs()) {
            return Ok(Some(Ending::Expired));
        }
        let has_notice = self.storage().has_logout_notice(&watch.markers).await;
        Ok(has_notice
            .map_err(LoginFailure::failed)?
            .then_some(Ending::LoggedOutAtProvider))
    }

    async fn recognize(self) -> Result<Option<(StoredLogin, Token)>, LoginFailure> {
        let (exchange, pipeline) = (self.visit.exchange(), &self.firewall.pipeline);
        let Some(cookie) = self
            .firewall
            .parts
            .remember_me
            .as_ref()
            .filter(|_| !self.visit.is_answered())
        else {
            return Ok(None);
        };
        self.session()?.expect_to_start().await;
        let expect = |known: &Recognition| {
            self.expect_list_of(&known.user.identifier());
            self.storage().expect_cookie_proofs(&known.id.tag);
        };
        let Some(known) = cookie
            .recognize(exchange, &pipeline.provider, expect)
            .await?
        else {
            return Ok(None);
        };
        let Some(login) = self.remembered_login(cookie, &known).await? else {
            return self.forget_cookie(cookie, &[]).await.outcome.map(|()| None);
        };
        let credentials = Credentials::proven_user(known.user)
            .method("remember_me")
            .client_ip(self.visit.request().client_ip());
        match pipeline.login_at(Level::Remembered, credentials).await {
            Ok(token) => {
                self.visit.set_origin(Origin::RememberMe);
                self.renew_session(Change::LogIn(login.clone()), self.shared.fixation)
                    .await?;
                Ok(Some((login, token)))
            }
            Err(outage) if outage.is_outage() => Err(outage),
            Err(_) => self.forget_cookie(cookie, &[]).await.outcome.map(|()| None),
        }
    }

    /// `None` if the cookie has been ended, or was issued without the user's second factor.
    async fn remembered_login(
        self,
        cookie: &RememberMeCookie,
        known: &Recognition,
    ) -> Result<Option<StoredLogin>, LoginFailure> {
        let (user, cookie_id) = (&*known.user, &known.id);
        let renewed = known.renewed.as_ref().map(|value| cookie.id_of(value));
        let mut login = StoredLogin {
            full: false,
            remembered_by: known
                .handle
                .clone()
                .map(|handle| (self.firewall.name.clone(), handle)),
            proven: None,
            cookies: renewed.iter().chain([cookie_id]).cloned().collect(),
            ..self.new_login(user, None)?
        };
        login.cookies.dedup();
        if !self
            .recall_proofs_of_cookie(cookie, cookie_id, &mut login, user)
            .await?
            || self.has_lost_a_credential(&login).await?
        {
            return Ok(None);
        }
        if let Some(watch) = login.watch()
            && self.ending_by_the_provider(&watch).await?.is_some()
        {
            return Ok(None);
        }
        if let Some(renewed) = &renewed {
            self.note_proofs_of_cookie(cookie, renewed, &login).await?;
        }
        if self.shared.session_limit.is_none() {
            return Ok(Some(login));
        }
        // The login reuses the cookie's entry in the list. If the cookie has none, parallel
        // requests derive the same id.
        let list = self.logins_of(&login.identifier).list().await?;
        let entry = list.holder(&cookie_id.tag);
        let derived = || {
            tag(&[
                "assize remembered id v1",
                known.handle.as_ref().unwrap_or(&cookie_id.tag),
            ])
        };
        login.id = Some(entry.map_or_else(derived, |entry| entry.id.clone()));
        if let Some(details) = entry.and_then(|entry| entry.details.as_ref()) {
            if self
                .storage()
                .has_logout_notice(&details.notices)
                .await
                .map_err(LoginFailure::failed)?
            {
                return Ok(None);
            }
            login.method.clone_from(&details.method);
        }
        let stamp = password_stamp(&login.fingerprint);
        let is_listed = self
            .list_new(&login, user, |list| {
                list.admits_cookie(&cookie_id.tag, &stamp)
            })
            .await?;
        Ok(is_listed.then_some(login))
    }
}
