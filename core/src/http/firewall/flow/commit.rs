//! The third step of a login: storing it in the session, with its cookie and its place in the list.

use super::{Flow, Proof};
use crate::authentication::LoginFailure;
use crate::authorization::Security;
use crate::http::SessionFixation;
use crate::http::firewall::visit::Origin;
use crate::http::remember_me::RememberMeCookie;
use crate::http::session::{Change, StoredLogin};
use crate::identity::Level;

impl Flow<'_> {
    pub(super) async fn commit(self, proof: Proof<'_>) -> Result<Security, LoginFailure> {
        let strategy = match proof.is_kept {
            true => self.fixation_strategy().await?,
            false => self.shared.fixation,
        };
        let target = match proof.is_kept {
            true => self.visit.kept_target(self.firewall).await?,
            false => None,
        };
        self.commit_with(Proof { target, ..proof }, strategy).await
    }

    pub(super) async fn commit_with(
        self,
        proof: Proof<'_>,
        strategy: SessionFixation,
    ) -> Result<Security, LoginFailure> {
        let Proof {
            mut token,
            login,
            is_kept,
            name,
            target,
            ..
        } = proof;
        self.firewall
            .pipeline
            .announce(&proof.attempt, &token)
            .await;
        let level = self.shared.level(self.firewall, &login, &*proof.user);
        (_, token.assurance) = level.ok_or(LoginFailure::BadCredentials)?;
        if is_kept {
            self.store(login, strategy, proof.earlier.as_ref()).await?;
        }
        let security = match is_kept || self.firewall.is_stateless {
            true => self.visit.bind(token),
            false => {
                self.visit
                    .resume_impersonation(self.firewall, token)
                    .await?
            }
        };
        self.visit.set_origin(Origin::Login {
            is_kept,
            name,
            target,
        });
        let security = self.visit.continue_as(security);
        if let Some(cookie) = proof.remember_me {
            self.remember_by(cookie).await?;
        }
        Ok(security)
    }

    /// A login that owes its second factor to an `earlier` one fails if that one has been ended.
    async fn store(
        self,
        login: StoredLogin,
        strategy: SessionFixation,
        earlier: Option<&StoredLogin>,
    ) -> Result<(), LoginFailure> {
        let (identifier, cookies) = (login.identifier.clone(), self.cookie_tags()?);
        match earlier {
            // Its entry stays in the list until the new one takes its place.
            Some(_) => {
                self.forget_cookies().await?;
                self.renew_session(Change::LogIn(login), strategy).await?;
            }
            None => {
                self.replace_login(&identifier, Change::LogIn(login), strategy)
                    .await?
            }
        }
        // Read back, since after a double click the session holds the other request's login.
        if let Some(kept) = self.stored_login().await? {
            match earlier {
                Some(old) => self.list_in_place_of(old, &cookies, &kept).await?,
                None => _ = self.list_if(&kept, Vec::new(), |_| true).await?,
            }
        }
        self.visit.forget_target()?;
        self.visit.forget_attempt()
    }

    /// Every change of a session's user comes through here.
    pub(in crate::http::firewall) async fn renew_session(
        self,
        change: Change,
        strategy: SessionFixation,
    ) -> Result<(), LoginFailure> {
        let (session, keys) = (self.session()?, &self.firewall.keys);
        let ends_guest_tokens = change.ends_guest_tokens(session.has(&keys.login).await?);
        session.renew(change, keys, strategy).await?;
        self.visit.end_csrf_tokens(ends_guest_tokens).await
    }

    pub(in crate::http) async fn remember_me(self) -> Result<(), LoginFailure> {
        let own = self.firewall.parts.remember_me.as_ref();
        let cookie = own.or_else(|| self.shared.remember_me_of(self.firewall).next());
        let cookie =
            cookie.ok_or_else(|| LoginFailure::miswired("the firewall has no `remember_me`"))?;
        self.remember_by(cookie).await
    }

    pub(super) async fn remember_by(self, cookie: &RememberMeCookie) -> Result<(), LoginFailure> {
        let (security, exchange) = (self.visit.security().await?, self.visit.exchange());
        let token = security.token();
        let user = token
            .any_user()
            .filter(|_| token.level() == Level::Full && token.impersonator().is_none());
        let user = user.ok_or_else(|| {
            LoginFailure::miswired("only a fully logged-in user can be remembered")
        })?;
        cookie.remember(exchange, user).await?;
        let Some(login) = self.login_of(token).await? else {
            return Ok(());
        };
        if let Some(stamp) = &login.factor {
            self.note_factor_of_cookie(cookie, stamp).await?;
        }
        let (id, tags) = (
            self.listed_id(&login)?,
            Vec::from_iter(cookie.unsent_tag(exchange)),
        );
        // A session that has just been ended must not leave a cookie behind.
        if !self
            .list_if(&login, tags, |list| list.find(&id).is_some())
            .await?
        {
            cookie.forget(exchange).await?;
        }
        Ok(())
    }
}
