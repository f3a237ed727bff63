//! A login's remember-me cookies.

use super::Flow;
use crate::authentication::LoginFailure;
use crate::http::remember_me::RememberMeCookie;
use crate::http::session::{CookieId, Marker, SessionList, StoredLogin};
use crate::identity::{Level, User};

const FACTOR_OF_COOKIE: &str = "assize remembered factor v1";

/// New values, each with its cookie.
pub(super) struct Issued<'a>(Vec<(&'a RememberMeCookie, String)>);

/// What became of the cookies that a request brought.
pub(super) struct Forgotten {
    /// The tags of those that are revoked.
    pub(super) tags: Vec<String>,
    pub(super) outcome: Result<(), LoginFailure>,
}

impl<'a> Flow<'a> {
    pub(in crate::http) async fn remember_me(self) -> Result<(), LoginFailure> {
        let own = self.firewall.parts.remember_me.as_ref();
        let cookie = own.or_else(|| self.shared.remember_me_of(self.firewall).next());
        let cookie =
            cookie.ok_or_else(|| LoginFailure::miswired("the firewall has no `remember_me`"))?;
        let security = self.visit.security().await?;
        let token = security.token();
        let user = token
            .any_user()
            .filter(|_| token.level() == Level::Full && token.impersonator().is_none());
        let user = user.ok_or_else(|| {
            LoginFailure::miswired("only a fully logged-in user can be remembered")
        })?;
        let Some(mut login) = self.login_of(token).await? else {
            return cookie.send(
                self.visit.exchange(),
                &cookie.issue(self.storage(), user).await?,
            );
        };
        let mut replaced = Vec::from_iter(
            login
                .cookies
                .extract_if(.., |id| cookie.may_have_issued(id)),
        );
        let (issued, id) = (
            self.issue_cookies([cookie], &mut login, user).await?,
            self.listed_id(&login)?,
        );
        // A login that has just been ended must not leave a cookie behind.
        if self
            .session()?
            .update_login(&self.firewall.keys, &login)
            .await?
            && self
                .list_if(&login, |list: &mut SessionList| list.find(&id).is_some())
                .await?
        {
            self.send_cookies(issued)?;
            replaced.retain(|id| !login.cookies.contains(id));
            self.logins_of(&login.identifier).revoke(&replaced).await?;
        }
        Ok(())
    }

    /// Records the new cookies in `login`. Nobody can use them until they are sent.
    pub(super) async fn issue_cookies<'c>(
        self,
        cookies: impl IntoIterator<Item = &'c RememberMeCookie>,
        login: &mut StoredLogin,
        user: &dyn User,
    ) -> Result<Issued<'c>, LoginFailure> {
        let mut issued = Vec::new();
        for cookie in Vec::from_iter(cookies) {
            let value = cookie.issue(self.storage(), user).await?;
            let id = cookie.id_of(&value);
            if let Some(stamp) = &login.factor {
                self.note_factor_of_cookie(cookie, &id, stamp).await?;
            }
            login.cookies.push(id);
            issued.push((cookie, value));
        }
        Ok(Issued(issued))
    }

    pub(super) fn send_cookies(self, Issued(issued): Issued<'_>) -> Result<(), LoginFailure> {
        issued
            .iter()
            .try_for_each(|(cookie, value)| cookie.send(self.visit.exchange(), value))
    }

    /// The cookies of this browser that work, and are the login's user's. A made-up value is not one.
    pub(super) async fn held_cookies(
        self,
        login: &StoredLogin,
    ) -> Result<Vec<(&'a RememberMeCookie, CookieId)>, LoginFailure> {
        let mut held = Vec::new();
        for cookie in self.shared.remember_me_of(self.firewall) {
            for value in cookie.values(self.visit.exchange()) {
                let id = cookie.id_of(&value);
                let is_held = match cookie.scheme {
                    Some(_) => {
                        cookie.holder(self.storage(), &value).await?.as_ref()
                            == Some(&login.identifier)
                    }
                    None => login.cookies.contains(&id),
                };
                if is_held {
                    held.push((cookie, id));
                    break;
                }
            }
        }
        Ok(held)
    }

    /// Clears and revokes the browser's cookies on every firewall that shares this one's logins.
    pub(super) async fn forget_cookies(self, spared: &[CookieId]) -> Forgotten {
        let mut forgotten = Forgotten {
            tags: Vec::new(),
            outcome: Ok(()),
        };
        for cookie in self.shared.remember_me_of(self.firewall) {
            let Forgotten { tags, outcome } = self.forget_cookie(cookie, spared).await;
            forgotten.tags.extend(tags);
            forgotten.outcome = forgotten.outcome.and(outcome);
        }
        forgotten
    }

    pub(super) async fn forget_cookie(
        self,
        cookie: &RememberMeCookie,
        spared: &[CookieId],
    ) -> Forgotten {
        let exchange = self.visit.exchange();
        let mut values = cookie.values(exchange);
        let count = values.len();
        values.retain(|value| !spared.contains(&cookie.id_of(value)));
        let (mut tags, mut outcome) = (Vec::new(), Ok(()));
        if count > 0 && values.len() == count {
            outcome = cookie.clear(exchange);
        }
        for value in values {
            // One store's outage must not spare the other cookies.
            let revoked = cookie.revoke_value(self.storage(), &value).await;
            tags.extend(revoked.is_ok().then(|| cookie.id_of(&value).tag));
            outcome = outcome.and(revoked);
        }
        Forgotten { tags, outcome }
    }

    /// Notes that a cookie was earned with this factor.
    pub(super) async fn note_factor_of_cookie(
        self,
        cookie: &RememberMeCookie,
        id: &CookieId,
        stamp: &str,
    ) -> Result<(), LoginFailure> {
        let marker = Marker::new(stamp, self.shared.clock.seconds_after(cookie.lifetime));
        let noted = self
            .storage()
            .replace_marker(&[FACTOR_OF_COOKIE, &id.tag], marker)
            .await;
        noted.map_err(LoginFailure::failed)
    }

    pub(super) fn expect_factor_of_cookie(self, id: &CookieId) {
        if self.shared.factors.is_some() {
            self.storage().expect_marker(&[FACTOR_OF_COOKIE, &id.tag]);
        }
    }

    pub(super) async fn factor_of_cookie(
        self,
        id: &CookieId,
    ) -> Result<Option<String>, LoginFailure> {
        let noted = self.storage().marker(&[FACTOR_OF_COOKIE, &id.tag]).await;
        noted.map_err(LoginFailure::failed)
    }
}
