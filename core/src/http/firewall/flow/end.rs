//! Ending a login: its session, its cookies and its entry in the session list.

use super::Flow;
use super::restore::Ending;
use crate::authentication::LoginFailure;
use crate::authorization::Deferred;
use crate::http::SessionFixation;
use crate::http::session::{Change, SessionList, StoredLogin};

impl Flow<'_> {
    pub(in crate::http) async fn log_out(self) -> Result<(), LoginFailure> {
        let visit = self.visit;
        let family = visit.loaded().and_then(|it| it.token().get().cloned());
        visit.continue_as(visit.guest());
        let (mut user, mut family_ended) = (None, Ok(()));
        if let Some(family) = family {
            family_ended = self.end_family(&family).await;
            user = Some(family.identifier);
        }
        if !self.firewall.is_stateless && !visit.has_brought_scopes() {
            let session = self.session()?;
            session.note_deliberate_change();
            // Each step runs even if an earlier one failed, since they may use different stores.
            let stored = self.stored_login().await;
            let login = stored.as_ref().ok().and_then(Option::as_ref);
            user = login.map(|login| login.identifier.clone()).or(user);
            let mut ended = self.end_login(login, None, None).await;
            // Always renew the id, or a request in flight could save the login again.
            let strategy = match self.keeps_data_at_logout() {
                true => SessionFixation::Migrate,
                false => SessionFixation::Invalidate,
            };
            let renewed = self.renew_session(Change::LogOut, strategy).await;
            if renewed.is_err() && session.has_cookie() {
                // Clear the cookie anyway, because the user may leave without reading the error.
                visit
                    .cookies()
                    .set(self.shared.sessions.cookie.clear(visit.request())?);
            }
            if let Some(newer) = session.take_login_logged_out_elsewhere().await {
                ended = ended.and(self.end_login(Some(&newer), None, None).await);
            }
            visit.forget_target()?;
            renewed.and(ended)?;
        }
        family_ended?;
        tracing::info!(target: "assize", user, firewall = self.firewall.name, "logout");
        Ok(())
    }

    /// Stores `change` for `user`, and ends the browser's previous login and remember-me cookies.
    pub(super) async fn replace_login(
        self,
        user: &str,
        change: Change,
        strategy: SessionFixation,
    ) -> Result<(), LoginFailure> {
        let old = self.stored_login().await?;
        let needs_its_session = matches!(change, Change::Continue(_));
        self.renew_session(change, strategy).await?;
        if needs_its_session && self.session()?.is_behind().await {
            return Err(LoginFailure::BadCredentials);
        }
        // After a double click, the session holds the login that the other request stored.
        let kept = self.stored_login().await?;
        let old = old.filter(|old| kept.as_ref().is_none_or(|kept| kept.serial != old.serial));
        self.end_login(old.as_ref(), kept.as_ref(), Some(user))
            .await
    }

    /// Every login that its own browser ends comes through here. It revokes the cookies of `login`
    /// and those that the request brought, and takes them out of the list. The cookies of `kept` stay.
    async fn end_login(
        self,
        login: Option<&StoredLogin>,
        kept: Option<&StoredLogin>,
        likely_user: Option<&str>,
    ) -> Result<(), LoginFailure> {
        let spared = kept.map_or(&[][..], |kept| &kept.cookies);
        let user = match login {
            Some(login) => Some(login.identifier.clone()),
            None => self
                .holder_of_a_cookie()
                .await
                .or(likely_user.map(str::to_owned)),
        };
        let forgotten = self.forget_cookies(spared).await;
        let Some(user) = user.filter(|_| login.is_some() || !forgotten.tags.is_empty()) else {
            return forgotten.outcome;
        };
        let (logins, mut tags) = (self.logins_of(&user), forgotten.tags);
        let recorded = login.iter().flat_map(|login| &login.cookies);
        let missed = Vec::from_iter(
            recorded
                .filter(|id| !tags.contains(&id.tag) && !spared.contains(id))
                .cloned(),
        );
        let outcome = forgotten.outcome.and(logins.revoke(&missed).await);
        if self.shared.session_limit.is_some() {
            tags.extend(missed.into_iter().map(|id| id.tag));
            let id = login.map(|login| self.listed_id(login)).transpose()?;
            let remove = |list: &mut SessionList| list.remove(id.as_deref(), &tags);
            if let Err(error) = logins.edit(&tags, remove).await {
                tracing::warn!(target: "assize", ?error, "a session that has ended stays in its user's list");
            }
        }
        outcome
    }

    /// Removes a login from the session list after `Session::flush`, or a logout in another
    /// context. A login with a remember-me cookie stays listed, because the cookie still works.
    pub(in crate::http::firewall) async fn unlist_a_dropped_login(
        self,
    ) -> Result<(), LoginFailure> {
        let dropped = self.session()?.dropped_login(&self.firewall.keys).await;
        let Some(login) = dropped.filter(|login| login.cookies.is_empty()) else {
            return Ok(());
        };
        let (logins, id) = (self.logins_of(&login.identifier), self.listed_id(&login)?);
        if logins
            .list()
            .await?
            .find(&id)
            .is_some_and(|entry| entry.cookies.is_empty())
        {
            logins.edit(&[], |list| list.remove(Some(&id), &[])).await?;
        }
        Ok(())
    }

    /// The user of one of the request's remember-me cookies. Only the session list needs this, so
    /// errors are ignored: they leave a stale entry at worst.
    async fn holder_of_a_cookie(self) -> Option<String> {
        self.shared.session_limit?;
        for cookie in self.shared.remember_me_of(self.firewall) {
            for value in cookie.values(self.visit.exchange()) {
                if let Ok(Some(user)) = cookie.holder(self.storage(), &value).await {
                    return Some(user);
                }
            }
        }
        None
    }

    /// Removes an invalid login from the session. Unless the login has merely expired, the
    /// session's data is treated as at a logout, since the browser's next user may be someone else.
    pub(super) async fn discard(
        self,
        login: &StoredLogin,
        ending: Ending,
    ) -> Result<(), LoginFailure> {
        if ending == Ending::LoggedOutAtProvider {
            self.end_login(Some(login), None, None).await?;
        }
        // A user who has just set up a factor, and has a pending login to pass it, keeps their
        // data.
        let pending = self.pending_login().await?;
        let is_returning = matches!(ending, Ending::AccountChanged | Ending::Expired)
            && pending.is_some_and(|pending| {
                !pending.is_step_up && pending.login.identifier == login.identifier
            });
        let keeps_data = ending == Ending::Expired || is_returning || self.keeps_data_at_logout();
        self.session()?
            .remove_login(&self.firewall.keys, keeps_data, is_returning)
            .await
    }

    fn keeps_data_at_logout(self) -> bool {
        let logout = self.firewall.parts.logout.as_ref();
        logout.is_some_and(|logout| logout.keeps_data)
    }
}
