//! A user's sessions: keeping their list, showing it, and ending them.

use std::net::IpAddr;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use axum::http::header::USER_AGENT;

use super::Flow;
use crate::authentication::LoginFailure;
use crate::authentication::signing::{random, tag};
use crate::http::SessionFixation;
use crate::http::session::{Change, Entry, SessionList, StoredLogin};

/// So that not every request writes to the store.
const SECONDS_BETWEEN_NOTES: i64 = 60;
const LONGEST_BROWSER: usize = 200;

/// One browser in which a user is logged in or remembered. See [`Visit::sessions`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UserSession {
    /// For [`Visit::end_session`]. It opens no session, so a page may show it.
    pub id: String,
    /// Whether this request came from it.
    pub is_current: bool,
    /// When the user logged in.
    pub began: SystemTime,
    /// Its last request, to the minute.
    pub last_used: SystemTime,
    /// Where that request came from.
    pub address: Option<IpAddr>,
    /// That request's `User-Agent`. It is the client's text: escape it.
    pub browser: Option<String>,
}

pub(super) fn stamp(login: &StoredLogin) -> String {
    tag(&["assize list stamp v1", &login.fingerprint])
}

impl Flow<'_> {
    pub(in crate::http) async fn sessions(self) -> Result<Vec<UserSession>, LoginFailure> {
        let (login, own) = self.own_entry().await?;
        let (list, now) = (self.list_of(&login.identifier).await?, self.now());
        let idle = self.listed_idle_timeout();
        let remembered = self
            .shared
            .remember_me_cookies()
            .map(|it| it.lifetime())
            .max();
        let remembered = remembered.unwrap_or_default().as_secs();
        let time = |seconds: i64| UNIX_EPOCH + Duration::from_secs(seconds.try_into().unwrap_or(0));
        let own_stamp = stamp(&login);
        let (mut shown, mut cookies) = (Vec::new(), Vec::new());
        for entry in list
            .entries
            .iter()
            .rev()
            .filter(|entry| entry.stamp == own_stamp)
        {
            let unused_for = now.saturating_sub(entry.last_used);
            let may_return = entry.cookies.iter().any(|tag| !cookies.contains(&tag))
                && unused_for.unsigned_abs() < remembered;
            cookies.extend(&entry.cookies);
            if unused_for < idle || may_return {
                shown.push(UserSession {
                    id: entry.id.clone(),
                    is_current: entry.id == own,
                    began: time(entry.began),
                    last_used: time(entry.last_used),
                    address: entry.address,
                    browser: entry.browser.clone(),
                });
            }
        }
        Ok(shown)
    }

    pub(in crate::http) async fn end_session(self, id: &str) -> Result<(), LoginFailure> {
        let (login, own) = self.own_entry().await?;
        if id == own {
            return self.log_out().await;
        }
        self.edit_as(&login, (&own, &own), |list| list.end(id, &own))
            .await
    }

    pub(in crate::http) async fn end_other_sessions(self) -> Result<(), LoginFailure> {
        let ((mut login, own), firewall) = (self.own_entry().await?, self.firewall);
        // Sessions that came from copies of one cookie share their id.
        let new_id = if login.full {
            own.clone()
        } else {
            random::<16>()?
        };
        self.edit_as(&login, (&own, &new_id), |list| {
            list.end_all_but(&own, &new_id)
        })
        .await?;
        if !login.full {
            (login.id, login.remembered_by) = (Some(new_id), None);
            self.forget_cookies().await?;
            return self
                .renew_session(Change::LogIn(login), SessionFixation::Migrate)
                .await;
        }
        for other in self.shared.sharing_logins_with(firewall) {
            if let Some(cookie) = other.parts.remember_me.as_ref()
                && cookie.supports(self.visit.request())
            {
                cookie.forget(self.visit.exchange()).await?;
                self.remember_by(cookie).await?;
            }
        }
        Ok(())
    }

    /// A session that was ended while its request ran must not change the list. `ids` are its
    /// own before and after the edit.
    async fn edit_as(
        self,
        login: &StoredLogin,
        ids: (&str, &str),
        edit: impl Fn(&mut SessionList) + Sync,
    ) -> Result<(), LoginFailure> {
        let if_listed = |list: &mut SessionList| {
            if list.find(ids.0).is_some() {
                edit(list);
            }
        };
        let list = self.edit_list(&login.identifier, if_listed).await?;
        list.find(ids.1)
            .map(drop)
            .ok_or(LoginFailure::BadCredentials)
    }

    async fn own_entry(self) -> Result<(StoredLogin, String), LoginFailure> {
        if self.shared.session_limit.is_none() {
            return Err(LoginFailure::miswired(
                "call `list_sessions(true)` on the layer's builder",
            ));
        }
        let security = self.visit.security().await?;
        if security.token().impersonator().is_some() {
            return Err(LoginFailure::ImpersonationRefused);
        }
        let login = self
            .login_of(security.token())
            .await?
            .ok_or(LoginFailure::BadCredentials)?;
        let id = self.listed_id(&login)?;
        Ok((login, id))
    }

    /// A login from before the list has no id of its own.
    pub(super) fn listed_id(self, login: &StoredLogin) -> Result<String, LoginFailure> {
        let session = self.session()?.arrived_as().map(|id| id.to_string());
        let derived = || tag(&["assize listed id v1", &session.unwrap_or_default()]);
        Ok(login.id.clone().unwrap_or_else(derived))
    }

    fn listed_idle_timeout(self) -> i64 {
        self.shared
            .sessions
            .idle_timeout()
            .saturating_add(SECONDS_BETWEEN_NOTES)
    }

    async fn list_of(self, user: &str) -> Result<SessionList, LoginFailure> {
        let owner = [&self.firewall.keys.login, user];
        self.storage()
            .list(owner)
            .await
            .map_err(LoginFailure::failed)
    }

    async fn edit_list(
        self,
        user: &str,
        edit: impl Fn(&mut SessionList) + Sync,
    ) -> Result<SessionList, LoginFailure> {
        let owner = [&self.firewall.keys.login, user];
        let storage = self.storage();
        storage
            .edit_list(owner, edit)
            .await
            .map_err(LoginFailure::failed)
    }

    /// Enters the login in the list if `admits` holds at that moment, and says whether it did.
    pub(super) async fn list_if(
        self,
        login: &StoredLogin,
        cookies: Vec<String>,
        admits: impl Fn(&SessionList) -> bool + Sync,
    ) -> Result<bool, LoginFailure> {
        let Some(limit) = self.shared.session_limit else {
            return Ok(true);
        };
        let entry = self.entry_for(login, cookies)?;
        let put = |list: &mut SessionList| match admits(list) {
            true => list.put(entry.clone(), limit, self.listed_idle_timeout()),
            false => list.remove(Some(&entry.id), &[]),
        };
        let list = self.edit_list(&login.identifier, put).await?;
        Ok(list.find(&entry.id).is_some())
    }

    /// Swaps the entries in one edit, so that ending the user's sessions always meets one of them.
    pub(super) async fn list_in_place_of(
        self,
        old: &StoredLogin,
        old_cookies: &[String],
        new: &StoredLogin,
    ) -> Result<(), LoginFailure> {
        let Some(limit) = self.shared.session_limit else {
            return Ok(());
        };
        let (old_id, entry) = (self.listed_id(old)?, self.entry_for(new, Vec::new())?);
        self.edit_as(new, (&old_id, &entry.id), |list| {
            list.remove(Some(&old_id), old_cookies);
            list.put(entry.clone(), limit, self.listed_idle_timeout());
        })
        .await
    }

    fn entry_for(self, login: &StoredLogin, cookies: Vec<String>) -> Result<Entry, LoginFailure> {
        let browser = self.visit.request().header(USER_AGENT);
        Ok(Entry {
            id: self.listed_id(login)?,
            stamp: stamp(login),
            began: login.seen,
            last_used: self.now(),
            address: self.visit.request().client_ip(),
            browser: browser.map(|text| text.chars().take(LONGEST_BROWSER).collect()),
            cookies,
        })
    }

    /// Whether nobody has ended this login. It notes the use.
    pub(super) async fn is_listed(self, login: &StoredLogin) -> Result<bool, LoginFailure> {
        let (list, id) = (
            self.list_of(&login.identifier).await?,
            self.listed_id(login)?,
        );
        let admits = |list: &SessionList| {
            list.find(&id).is_some() || login.id.is_none() && list.admits_unseen(&id)
        };
        let now = self.now();
        let cookies = match list
            .find(&id)
            .map(|entry| now.saturating_sub(entry.last_used))
        {
            Some(..SECONDS_BETWEEN_NOTES) if login.id.is_some() => return Ok(true),
            // The list no longer shows it, so its user could not end it.
            Some(unused_for) if unused_for >= self.listed_idle_timeout() => return Ok(false),
            Some(_) => Vec::new(),
            None if admits(&list) => self.cookie_tags()?,
            None => return Ok(false),
        };
        let cookies = cookies
            .into_iter()
            .filter(|tag| list.admits_cookie(tag, &stamp(login)));
        let is_listed = self.list_if(login, cookies.collect(), admits).await?;
        if is_listed && login.id.is_none() {
            // It was derived from the session's id, which may change.
            let login = StoredLogin {
                id: Some(id),
                ..login.clone()
            };
            self.session()?
                .update_login(&self.firewall.keys, &login)
                .await?;
        }
        Ok(is_listed)
    }

    /// Takes out what this browser was listed as. Its session and cookies have ended already, so a
    /// failure only leaves a stale line.
    pub(super) async fn unlist(self, user: &str, old: Option<&StoredLogin>, cookies: &[String]) {
        let id = old.and_then(|login| self.listed_id(login).ok());
        if self.shared.session_limit.is_some()
            && (id.is_some() || !cookies.is_empty())
            && let Err(error) = self
                .edit_list(user, |list| list.remove(id.as_deref(), cookies))
                .await
        {
            tracing::warn!(target: "assize", ?error, "a session that has ended stays in its user's list");
        }
    }

    pub(super) fn cookie_tags(self) -> Result<Vec<String>, LoginFailure> {
        let sharing = self.shared.sharing_logins_with(self.firewall);
        let cookies = sharing.filter_map(|firewall| firewall.parts.remember_me.as_ref());
        Ok(cookies
            .flat_map(|it| it.carried_tags(self.visit.exchange()))
            .collect())
    }
}
