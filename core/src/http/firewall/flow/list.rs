//! This request's login in the list of its user's logins.

use std::sync::Arc;

use axum::http::header::USER_AGENT;

use super::commit::Continuation;
use super::restore::Ending;
use super::user_logins::{SECONDS_BETWEEN_NOTES, password_stamp};
use super::{FactorState, FamilyOfToken, Flow, UserSession};
use crate::authentication::LoginFailure;
use crate::authentication::signing::{random, tag};
use crate::authorization::Security;
use crate::http::SessionFixation;
use crate::http::firewall::visit::Secret;
use crate::http::session::{Details, Entry, SessionList, StoredLogin, fingerprint};
use crate::identity::User;

const LONGEST_BROWSER: usize = 200;

impl Flow<'_> {
    pub(in crate::http) async fn sessions(self) -> Result<Vec<UserSession>, LoginFailure> {
        if let Some(own) = self.listed_family().await? {
            return self.logins_beside(&own)?.show_today(Some(&own.id)).await;
        }
        let (login, user) = self.listed_login().await?;
        let (logins, id) = (self.logins_of(&login.identifier), self.listed_id(&login)?);
        logins.show(Some(&*user), Some(&id)).await
    }

    pub(in crate::http) async fn end_session(self, id: &str) -> Result<(), LoginFailure> {
        match self.listed_family().await? {
            Some(own) if own.id == id => return self.log_out().await,
            Some(own) => return self.logins_beside(&own)?.end(id).await,
            None => {}
        }
        let (login, _) = self.listed_login().await?;
        let own = self.listed_id(&login)?;
        if id == own {
            return self.log_out().await;
        }
        self.check_not_superseded(&login).await?;
        // A session that was ended while its request ran must not change the list.
        let end = |list: &mut SessionList| {
            if list.find(&own).is_some() {
                list.end(id, Some(&own));
            }
        };
        let logins = self.logins_of(&login.identifier);
        logins
            .edit(&[], end)
            .await?
            .find(&own)
            .ok_or(LoginFailure::BadCredentials)?;
        logins.end_families(|family| family.id == id).await?;
        logins.forget_trusted_browsers(Some(id)).await
    }

    pub(in crate::http) async fn end_other_sessions(self) -> Result<(), LoginFailure> {
        if let Some(own) = self.listed_family().await? {
            return self.logins_beside(&own)?.end_all_but(Some(&own.id)).await;
        }
        let (earlier, user) = self.listed_login().await?;
        self.visit.claim_request(Secret::TokenAlone).await?;
        self.check_not_superseded(&earlier).await?;
        let continuation = Continuation {
            // Sessions from a copy of this browser's cookie share the login's id and serial, so
            // both change.
            login: StoredLogin {
                id: Some(random::<16>()?),
                serial: Some(random::<9>()?),
                remembered_by: None,
                ..earlier.clone()
            },
            earlier: &earlier,
            user: &*user,
            strategy: SessionFixation::Migrate,
            wanted_cookie: None,
            ends_others: true,
        };
        self.continue_login(continuation)
            .await?
            .then_some(())
            .ok_or(LoginFailure::BadCredentials)
    }

    /// Ends the logins that have begun since `end_other_sessions`. Unlike that method, it works after
    /// this request has changed the password, and leaves the request's own login as it is.
    pub(in crate::http) async fn end_later_sessions(self) -> Result<(), LoginFailure> {
        let login = self
            .stored_login()
            .await?
            .ok_or(LoginFailure::BadCredentials)?;
        let (logins, own) = (self.logins_of(&login.identifier), self.listed_id(&login)?);
        // Also if this login is no longer listed: with `max_sessions`, a later one may have ended it.
        let end = |list: &mut SessionList| {
            let ids = Vec::from_iter(list.entries.iter().map(|it| it.id.clone()));
            for id in ids.iter().filter(|id| **id != own) {
                list.end(id, Some(&own));
            }
        };
        let cut_off = logins.cut_off_waiting_logins().await;
        let ended = logins.edit(&[], end).await;
        cut_off.and(ended).and(logins.end_families(|_| true).await)
    }

    /// Whether the user's credentials were changed in another login while this request was running.
    /// They may also have been changed by this request's handler, but then no other listed login
    /// has the new ones.
    pub(super) async fn is_superseded(
        self,
        login: &StoredLogin,
        today: &dyn User,
    ) -> Result<bool, LoginFailure> {
        let has_the_password = login.has_the_fingerprint_of(today);
        if self.shared.session_limit.is_none()
            || has_the_password && self.factor_state(login, today) != FactorState::Owed
        {
            return Ok(false);
        }
        let (stamp, own) = (password_stamp(&fingerprint(today)), self.listed_id(login)?);
        let has_passed = |details: &Details| {
            self.shared
                .factor_state(self.firewall, &details.factor, today)
                == FactorState::Passed
        };
        let is_newer = |entry: &Entry| {
            entry.id != own
                && entry.stamp == stamp
                && (!has_the_password || entry.details.as_ref().is_some_and(has_passed))
        };
        Ok(self
            .logins_of(&login.identifier)
            .list()
            .await?
            .entries
            .iter()
            .any(is_newer))
    }

    async fn check_not_superseded(self, login: &StoredLogin) -> Result<(), LoginFailure> {
        match self.user_of(self.firewall, login).await? {
            Some(today) if !self.is_superseded(login, &*today).await? => Ok(()),
            _ => Err(LoginFailure::BadCredentials),
        }
    }

    async fn security_for_the_list(self) -> Result<Security, LoginFailure> {
        self.shared.check_lists_sessions()?;
        let security = self.visit.security().await?;
        match security.token().impersonator() {
            Some(_) => Err(LoginFailure::ImpersonationRefused),
            None => Ok(security),
        }
    }

    /// The family of the request's access token, if it may see and end its user's other logins.
    async fn listed_family(self) -> Result<Option<FamilyOfToken>, LoginFailure> {
        let security = self.security_for_the_list().await?;
        // The family may have been ended while the request ran.
        self.check_family(security.token()).await?;
        Ok(security.token().get().cloned())
    }

    /// The request's own login, if it may see and end its user's others.
    async fn listed_login(self) -> Result<(StoredLogin, Arc<dyn User>), LoginFailure> {
        let security = self.security_for_the_list().await?;
        let login = self.login_of(security.token()).await?;
        let (login, user) = login
            .zip(security.token().shared_user())
            .ok_or(LoginFailure::BadCredentials)?;
        // The list is shared with firewalls whose providers may know a factor that this one's does not.
        for other in self.shared.sharing_logins_with(self.firewall) {
            if self.shared.factors.is_some()
                && other.name != self.firewall.name
                && let Some(there) = self.user_of(other, &login).await?
                && self.factor_state(&login, &*there) == FactorState::Owed
            {
                return Err(LoginFailure::SecondFactorRequired);
            }
        }
        Ok((login, user))
    }

    /// The login's id in the session list. For a login from before the list, it is derived from the
    /// session id.
    pub(super) fn listed_id(self, login: &StoredLogin) -> Result<String, LoginFailure> {
        let session = self.session()?.arrived_as();
        let derived = || {
            tag(&[
                "assize listed id v1",
                &session.map(|id| id.to_string()).unwrap_or_default(),
            ])
        };
        Ok(login.id.clone().unwrap_or_else(derived))
    }

    pub(super) fn browser(self) -> Option<String> {
        let browser = self.visit.request().header(USER_AGENT);
        browser.map(|text| text.chars().take(LONGEST_BROWSER).collect())
    }

    fn entry_for(self, login: &StoredLogin) -> Result<Entry, LoginFailure> {
        let request = self.visit.request();
        Ok(Entry {
            id: self.listed_id(login)?,
            stamp: password_stamp(&login.fingerprint),
            began: login.seen,
            last_used: self.now(),
            address: request.client_ip(),
            browser: self.browser(),
            cookies: login.cookies.iter().map(|id| id.tag.clone()).collect(),
            details: Some(Details {
                method: login.method.clone(),
                logged_in: login.began(),
                is_remembered: login.remembered_by.is_some(),
                factor: login.factor_proof(),
                notices: login
                    .watch()
                    .into_iter()
                    .flat_map(|watch| watch.markers)
                    .chain(login.proven_by.clone())
                    .collect(),
                cookies: login.cookies.clone(),
            }),
        })
    }

    /// Adds the login to the session list if `prepare` returns `true`. `prepare` runs in the same
    /// atomic edit, and may change the list first. Returns whether the login is listed, or `true`
    /// if there is no list.
    pub(super) async fn list_if(
        self,
        login: &StoredLogin,
        prepare: impl Fn(&mut SessionList) -> bool + Sync,
    ) -> Result<bool, LoginFailure> {
        let Some(limit) = self.shared.session_limit else {
            return Ok(true);
        };
        let (entry, logins) = (self.entry_for(login)?, self.logins_of(&login.identifier));
        let put = |list: &mut SessionList| {
            if prepare(list) {
                list.put(entry.clone(), limit, logins.idle_timeout());
            }
        };
        let is_entered =
            |listed: &Entry| (&listed.stamp, listed.last_used) == (&entry.stamp, entry.last_used);
        Ok(logins
            .edit(&[], put)
            .await?
            .find(&entry.id)
            .is_some_and(is_entered))
    }

    /// Lists a new login. If the list is full, logins that no longer work are removed first.
    pub(super) async fn list_new(
        self,
        login: &StoredLogin,
        user: &dyn User,
        admits: impl Fn(&SessionList) -> bool + Sync,
    ) -> Result<bool, LoginFailure> {
        let Some(limit) = self.shared.session_limit else {
            return Ok(true);
        };
        let (logins, mut dead) = (self.logins_of(&login.identifier), Vec::new());
        let entries = logins.list().await?.entries;
        if entries.len() >= limit {
            for entry in entries {
                if !logins.works(&entry, Some(user)).await? {
                    dead.push(entry);
                }
            }
        }
        let prepare = |list: &mut SessionList| {
            let is_admitted = admits(list);
            list.entries.retain(|entry| !dead.contains(entry));
            is_admitted
        };
        self.list_if(login, prepare).await
    }

    pub(in crate::http::firewall) async fn is_in_the_list(
        self,
        login: &StoredLogin,
    ) -> Result<bool, LoginFailure> {
        let list = self.logins_of(&login.identifier).list().await?;
        Ok(login.id.as_ref().is_none_or(|id| list.find(id).is_some()))
    }

    /// Whether the session list has ended this login. If not, this records the use.
    pub(super) async fn ending_by_the_list(
        self,
        login: &StoredLogin,
    ) -> Result<Option<Ending>, LoginFailure> {
        let logins = self.logins_of(&login.identifier);
        let (list, id) = (logins.list().await?, self.listed_id(login)?);
        let admits = |list: &SessionList| {
            list.find(&id).is_some() || login.id.is_none() && list.admits_unseen(&id)
        };
        match list
            .find(&id)
            .map(|entry| self.now().saturating_sub(entry.last_used))
        {
            Some(..SECONDS_BETWEEN_NOTES) if login.id.is_some() => return Ok(None),
            // The list no longer shows the login, so its user would have no way to end it.
            Some(unused_for) if unused_for >= logins.idle_timeout() => {
                return Ok(Some(Ending::Expired));
            }
            None if !admits(&list) => return Ok(Some(Ending::Revoked)),
            _ => {}
        }
        if login.id.is_some() {
            let request = self.entry_for(login)?;
            // The rest of the entry may be newer than what this request has read.
            let note_use = |list: &mut SessionList| list.note_use(&request);
            let is_listed = logins.edit(&[], note_use).await?.find(&id).is_some();
            return Ok((!is_listed).then_some(Ending::Revoked));
        }
        let mut cookies = Vec::from_iter(
            self.held_cookies(login)
                .await?
                .into_iter()
                .map(|(_, id)| id),
        );
        cookies
            .retain(|cookie| list.admits_cookie(&cookie.tag, &password_stamp(&login.fingerprint)));
        // Store the id in the login, because it was derived from the session id, which may change.
        let joined = StoredLogin {
            id: Some(id.clone()),
            cookies,
            ..login.clone()
        };
        if !self.list_if(&joined, |list| admits(list)).await? {
            return Ok(Some(Ending::Revoked));
        }
        self.session()?
            .update_login(&self.firewall.keys, &joined)
            .await?;
        Ok(None)
    }
}
