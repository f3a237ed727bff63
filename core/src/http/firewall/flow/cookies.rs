//! A login's remember-me cookies.

use super::user_logins::password_stamp;
use super::{FactorState, Flow};
use crate::authentication::LoginFailure;
use crate::http::remember_me::RememberMeCookie;
use crate::http::session::{CookieBonds, CookieId, SessionList, StoredLogin};
use crate::identity::{Level, User};

/// New cookie values that have not been sent yet, each with its cookie.
pub(super) struct Issued<'a>(Vec<(&'a RememberMeCookie, String)>);

/// The result of revoking the cookies that a request brought.
pub(super) struct Forgotten {
    /// The tags of the cookies that were revoked.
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
        // The cookie would outlast the token or key, and would not be limited by its scopes.
        if self.visit.has_brought_scopes() || self.visit.has_brought_a_family() {
            return Err(super::prove::never_traded());
        }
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
            self.reissue_cookies(vec![cookie], replaced.first(), &mut login, user)
                .await?,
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
            self.note_proofs_of_cookie(cookie, &id, login).await?;
            login.cookies.push(id);
            issued.push((cookie, value));
        }
        Ok(Issued(issued))
    }

    /// Like `issue_cookies`, in place of the cookie `replaced`. No cookie is exempt from the second
    /// factor, so those of an exempt login keep the factor that the old one was earned with.
    pub(super) async fn reissue_cookies<'c>(
        self,
        cookies: Vec<&'c RememberMeCookie>,
        replaced: Option<&CookieId>,
        login: &mut StoredLogin,
        user: &dyn User,
    ) -> Result<Issued<'c>, LoginFailure> {
        let mut earned = login.clone();
        if let Some(old) = replaced
            && !cookies.is_empty()
            && self.factor_state(login, user) == FactorState::Exempt
        {
            self.recall_factors_of_cookie(old, &mut earned).await?;
            // That factor may be a passkey, whose removal must still end the cookie.
            let bonds = self.storage().bonds_of_cookie(&old.tag).await;
            let mut credentials = bonds.map_err(LoginFailure::failed)?.proven_by;
            credentials.retain(|it| !login.proven_by.contains(it));
            earned.proven_by.extend(credentials);
        }
        let issued = self.issue_cookies(cookies, &mut earned, user).await?;
        login.cookies = earned.cookies;
        Ok(issued)
    }

    pub(super) fn send_cookies(self, Issued(issued): Issued<'_>) -> Result<(), LoginFailure> {
        issued
            .iter()
            .try_for_each(|(cookie, value)| cookie.send(self.visit.exchange(), value))
    }

    /// Clears the remember-me cookies that the request did not bring. A login in another tab may
    /// have set one since, which would bring that user back once this session is over.
    pub(super) fn clear_absent_cookies(self) -> Result<(), LoginFailure> {
        let exchange = self.visit.exchange();
        self.shared
            .remember_me_of(self.firewall)
            .filter(|cookie| cookie.values(exchange).is_empty())
            .try_for_each(|cookie| cookie.clear(exchange))
    }

    /// The browser's remember-me cookies that are valid and belong to the login's user.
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
            // If one store is down, the other cookies must still be revoked.
            let revoked = cookie.revoke_value(self.storage(), &value).await;
            tags.extend(revoked.is_ok().then(|| cookie.id_of(&value).tag));
            outcome = outcome.and(revoked);
        }
        Forgotten { tags, outcome }
    }

    pub(super) async fn note_proofs_of_cookie(
        self,
        cookie: &RememberMeCookie,
        id: &CookieId,
        login: &StoredLogin,
    ) -> Result<(), LoginFailure> {
        let bonds = CookieBonds {
            password: cookie
                .scheme
                .is_none()
                .then(|| password_stamp(&login.fingerprint)),
            proven_by: login.proven_by.clone(),
            watch: login.watch_for_logouts(),
        };
        let (factors, expires) = (
            login.factor_proof().stamps,
            self.shared.clock.seconds_after(cookie.lifetime),
        );
        let noted = self
            .storage()
            .note_cookie_proofs(&id.tag, &factors, &bonds, expires)
            .await;
        noted.map_err(LoginFailure::failed)
    }

    /// Copies the proofs that the cookie was issued with into `login`. `false` if they no longer
    /// match the user's password or factors.
    pub(super) async fn recall_proofs_of_cookie(
        self,
        cookie: &RememberMeCookie,
        id: &CookieId,
        login: &mut StoredLogin,
        user: &dyn User,
    ) -> Result<bool, LoginFailure> {
        if cookie.scheme.is_none()
            || self.shared.records.is_some()
            || self
                .shared
                .firewalls
                .iter()
                .any(|it| !it.parts.providers.is_empty())
        {
            let bonds = self
                .storage()
                .bonds_of_cookie(&id.tag)
                .await
                .map_err(LoginFailure::failed)?;
            if bonds
                .password
                .is_some_and(|stamp| stamp != password_stamp(&login.fingerprint))
            {
                return Ok(false);
            }
            login.inherited_watch = bonds.watch.map(Box::new);
            login.proven_by = bonds.proven_by;
        }
        if self.factor_state(login, user) == FactorState::Owed {
            self.recall_factors_of_cookie(id, login).await?;
        }
        Ok(self.factor_state(login, user) != FactorState::Owed)
    }

    async fn recall_factors_of_cookie(
        self,
        id: &CookieId,
        login: &mut StoredLogin,
    ) -> Result<(), LoginFailure> {
        let stamps = self.storage().factors_of_cookie(&id.tag).await;
        let mut stamps = stamps.map_err(LoginFailure::failed)?.into_iter();
        (login.factor, login.earlier_factor) = (stamps.next(), stamps.next());
        Ok(())
    }
}
