//! The logins of one user, for code with or without a request.

use std::net::IpAddr;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::FactorState;
use crate::authentication::signing::tag;
use crate::authentication::{LoginFailure, UserProvider};
use crate::http::firewall::{BuiltFirewall, Shared};
use crate::http::session::{CookieId, Entry, FactorProof, SessionList, Storage, fingerprint};
use crate::identity::User;

/// A login's use is recorded at most this often, so that not every request writes to the store.
pub(super) const SECONDS_BETWEEN_NOTES: i64 = 60;

/// One browser in which a user is logged in or remembered, or one client with a refresh token. See
/// [`Visit::sessions`](crate::http::Visit::sessions).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UserSession {
    /// The id to pass to [`Visit::end_session`](crate::http::Visit::end_session). It is not a
    /// secret, so a page may show it.
    pub id: String,
    /// Whether the request that asked for the list belongs to this login.
    pub is_current: bool,
    /// When the user logged in.
    pub began: SystemTime,
    /// The time of the last request, to the minute.
    pub last_used: SystemTime,
    /// The client's address at the last request.
    pub address: Option<IpAddr>,
    /// The `User-Agent` of the last request. It is untrusted text, so escape it.
    pub browser: Option<String>,
    /// The name of the kind of login, such as `form_login`, if that is known.
    pub method: Option<String>,
}

/// A short digest of a login's fingerprint, as the session list stores it.
pub(super) fn password_stamp(fingerprint: &str) -> String {
    tag(&["assize list stamp v1", fingerprint])
}

/// One user's logins on a firewall, and on the firewalls that share its logins.
#[derive(Clone, Copy)]
pub(in crate::http::firewall) struct UserLogins<'a> {
    pub(in crate::http::firewall) shared: &'a Shared,
    pub(in crate::http::firewall) firewall: &'a BuiltFirewall,
    pub(in crate::http::firewall) storage: &'a Storage,
    pub(in crate::http::firewall) identifier: &'a str,
}

impl<'a> UserLogins<'a> {
    pub(super) fn owner(self) -> [&'a str; 2] {
        [&self.firewall.keys.login, self.identifier]
    }

    pub(super) fn idle_timeout(self) -> i64 {
        let sessions = &self.shared.sessions;
        sessions
            .idle_timeout()
            .saturating_add(SECONDS_BETWEEN_NOTES)
    }

    pub(super) async fn list(self) -> Result<SessionList, LoginFailure> {
        self.storage
            .list(self.owner())
            .await
            .map_err(LoginFailure::failed)
    }

    /// The only way to change the list. It revokes the cookies that the edit removes, so that they
    /// stay ended if the list is lost. `revoked` holds the tags of cookies that the caller has
    /// revoked already.
    pub(in crate::http::firewall) async fn edit(
        self,
        revoked: &[String],
        edit: impl Fn(&mut SessionList) + Sync,
    ) -> Result<SessionList, LoginFailure> {
        let edited = self.storage.edit_list(self.owner(), edit).await;
        let [before, after] = edited.map_err(LoginFailure::failed)?;
        let cookies = before.entries.iter().flat_map(Entry::cookie_ids);
        let gone = Vec::from_iter(
            cookies.filter(|id| after.holder(&id.tag).is_none() && !revoked.contains(&id.tag)),
        );
        self.revoke(&gone).await?;
        Ok(after)
    }

    pub(super) async fn revoke(self, ids: &[CookieId]) -> Result<(), LoginFailure> {
        let mut outcome = Ok(());
        for cookie in self.shared.remember_me_of(self.firewall) {
            for id in ids {
                if cookie.may_have_issued(id) {
                    // If one store is down, the other cookies must still be revoked.
                    outcome =
                        outcome.and(cookie.revoke(self.storage, Some(self.identifier), id).await);
                }
            }
        }
        outcome
    }

    /// Deletes the user's remember-me rows, which also ends cookies that the list has never seen. A
    /// store deletes by identifier alone, so this does nothing if another context has rows, which
    /// may belong to another user with that identifier.
    pub(in crate::http::firewall) async fn delete_all_rows(self) -> Result<(), LoginFailure> {
        let has_rows = |firewall: &BuiltFirewall| {
            firewall
                .parts
                .remember_me
                .iter()
                .any(|cookie| cookie.rows().is_some())
        };
        if self
            .shared
            .firewalls
            .iter()
            .any(|other| has_rows(other) && !self.firewall.shares_logins_with(other))
        {
            return Ok(());
        }
        for cookie in self.shared.remember_me_of(self.firewall) {
            if let Some(rows) = cookie.rows() {
                rows.delete_user(self.identifier)
                    .await
                    .map_err(LoginFailure::failed)?;
            }
        }
        Ok(())
    }

    /// Whether the entry's session or its cookie could still let `user` in. `None` is a user who
    /// exists only in an identity provider's claims.
    pub(super) async fn works(
        self,
        entry: &Entry,
        user: Option<&dyn User>,
    ) -> Result<bool, LoginFailure> {
        let details = entry.details.as_ref();
        let is_outdated = |user: &dyn User| {
            entry.stamp != password_stamp(&fingerprint(user))
                || details.is_some_and(|it| {
                    self.shared.factor_state(self.firewall, &it.factor, user) == FactorState::Owed
                })
        };
        let notices = details.map_or(&[][..], |details| &details.notices);
        if user.is_some_and(is_outdated)
            || self
                .storage
                .has_logout_notice(notices)
                .await
                .map_err(LoginFailure::failed)?
        {
            return Ok(false);
        }
        let unused_for = self.storage.now().saturating_sub(entry.last_used);
        let is_too_old = self
            .shared
            .sessions
            .is_too_old(details.map_or(entry.began, |it| it.logged_in));
        let is_remembered = details.is_some_and(|details| details.is_remembered);
        let has_a_session = unused_for < self.idle_timeout() && !is_too_old;
        if has_a_session && (!is_remembered || entry.cookies.is_empty()) {
            return Ok(true);
        }
        for cookie in self.shared.remember_me_of(self.firewall) {
            for id in entry.cookie_ids() {
                if cookie.may_have_issued(&id)
                    && (has_a_session || unused_for.unsigned_abs() < cookie.lifetime.as_secs())
                    && self.has_the_factor(&id, user).await?
                    && cookie.is_alive(self.storage, self.identifier, &id).await?
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether the cookie was issued with the user's second factor, if they have one. No cookie is
    /// exempt.
    async fn has_the_factor(
        self,
        cookie: &CookieId,
        user: Option<&dyn User>,
    ) -> Result<bool, LoginFailure> {
        let Some(user) = user.filter(|_| self.shared.factors.is_some()) else {
            return Ok(true);
        };
        let stamps = self.storage.factors_of_cookie(&cookie.tag).await;
        let proof = FactorProof {
            stamps: stamps.map_err(LoginFailure::failed)?,
            exempt: Some(false),
        };
        Ok(self.shared.factor_state(self.firewall, &proof, user) != FactorState::Owed)
    }

    /// The logins that still work, the most recently used first.
    pub(in crate::http::firewall) async fn show(
        self,
        user: Option<&dyn User>,
        current: Option<&str>,
    ) -> Result<Vec<UserSession>, LoginFailure> {
        let time = |seconds: i64| UNIX_EPOCH + Duration::from_secs(seconds.try_into().unwrap_or(0));
        let mut shown = Vec::new();
        for entry in self.list().await?.entries.into_iter().rev() {
            let is_current = Some(&*entry.id) == current;
            if is_current || self.works(&entry, user).await? {
                shown.push(UserSession {
                    id: entry.id,
                    is_current,
                    began: time(entry.began),
                    last_used: time(entry.last_used),
                    address: entry.address,
                    browser: entry.browser,
                    method: entry.details.and_then(|details| details.method),
                });
            }
        }
        for family in self.families().await?.into_iter().rev() {
            if self.family_works(&family, user) {
                shown.push(UserSession {
                    is_current: Some(&*family.id) == current,
                    id: family.id,
                    began: time(family.began),
                    last_used: time(family.last_used),
                    address: family.address,
                    browser: family.browser,
                    method: Some("refresh_token".to_owned()),
                });
            }
        }
        shown.sort_by_key(|login| std::cmp::Reverse(login.last_used));
        Ok(shown)
    }

    /// [`show`](Self::show), with the user loaded again from the provider.
    pub(in crate::http::firewall) async fn show_today(
        self,
        current: Option<&str>,
    ) -> Result<Vec<UserSession>, LoginFailure> {
        let pipeline = &self.firewall.pipeline;
        let found = pipeline.provider.refresh(self.identifier).await;
        let user = match found.map_err(LoginFailure::failed)? {
            Some(user) => pipeline.if_in_good_standing(user).await?,
            None if pipeline.provider.takes_claimed_users() => {
                return self.show(None, current).await;
            }
            None => None,
        };
        match user {
            Some(user) => self.show(Some(&*user), current).await,
            None => Ok(Vec::new()),
        }
    }

    /// Ends one login. Each step runs even if an earlier one failed, since they may use different
    /// stores.
    pub(in crate::http::firewall) async fn end(self, id: &str) -> Result<(), LoginFailure> {
        let ended = self.edit(&[], |list| list.end(id, None)).await;
        ended
            .and(self.end_families(|family| family.id == id).await)
            .and(self.forget_trusted_browsers(Some(id)).await)
    }

    /// Ends every login, except for the family of refresh tokens with the id `spared`.
    pub(in crate::http::firewall) async fn end_all_but(
        self,
        spared: Option<&str>,
    ) -> Result<(), LoginFailure> {
        let cut_off = self.cut_off_waiting_logins().await;
        let ended = self.edit(&[], |list| list.end_all()).await;
        cut_off.and(ended).and(self.end_all_unlisted(spared).await)
    }

    /// Ends the user's remember-me rows, trusted browsers and families of refresh tokens, except the
    /// family with the id `spared`.
    pub(super) async fn end_all_unlisted(self, spared: Option<&str>) -> Result<(), LoginFailure> {
        self.end_families(|it| Some(&*it.id) != spared)
            .await
            .and(self.delete_all_rows().await)
            .and(self.forget_trusted_browsers(None).await)
    }
}
