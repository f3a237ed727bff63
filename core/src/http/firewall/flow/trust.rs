//! Trusted browsers. Each holds a random cookie, whose digest is stored in a list for its user.

use std::time::Duration;

use super::Flow;
use super::user_logins::UserLogins;
use crate::authentication::LoginFailure;
use crate::authentication::signing::{digest, is_same, tag};
use crate::http::request::RequestCookies;
use crate::http::response::CookieOptions;
use crate::http::session::{MOST_SESSIONS, StoredLogin, TrustedBrowser};
use crate::identity::User;

const VERSION: &str = "v1.";

fn digest_of(cookie: &str, login: &StoredLogin, factor: &str) -> String {
    digest(&[
        "assize trusted browser v1",
        cookie,
        &login.fingerprint,
        factor,
    ])
}

impl UserLogins<'_> {
    fn trust_lifetime(self) -> Option<Duration> {
        self.shared.factors.as_ref()?.trust_lifetime
    }

    async fn edit_trust(
        self,
        edit: impl Fn(&mut Vec<TrustedBrowser>) + Sync,
    ) -> Result<(), LoginFailure> {
        let edited = self.storage.edit_trusted_browsers(self.owner(), edit).await;
        edited.map_err(LoginFailure::failed)
    }

    /// Ends the trust in the browser that has the login with this id. `None` ends it in all
    /// browsers.
    pub(in crate::http::firewall) async fn forget_trusted_browsers(
        self,
        login: Option<&str>,
    ) -> Result<(), LoginFailure> {
        if self.trust_lifetime().is_none() {
            return Ok(());
        }
        let is_kept = |browser: &TrustedBrowser| {
            login.is_some_and(|id| browser.logins.iter().all(|own| own != id))
        };
        self.edit_trust(|browsers| browsers.retain(is_kept)).await
    }
}

impl Flow<'_> {
    /// Each user has their own cookie, since several users may share a browser.
    fn trust_cookie(self, identifier: &str) -> CookieOptions {
        let mut user = tag(&[
            "assize trust cookie v1",
            &self.firewall.keys.login,
            identifier,
        ]);
        user.truncate(8);
        let session = &self.shared.sessions.cookie;
        session.renamed(format!("{}_trusted_{user}", session.name))
    }

    /// The stamp of the factor that made this browser trusted, if the user still has it, and the
    /// browser's digest.
    pub(super) async fn factor_of_a_trusted_browser(
        self,
        login: &StoredLogin,
        user: &dyn User,
    ) -> Result<Option<(String, String)>, LoginFailure> {
        let logins = self.logins_of(&login.identifier);
        let Some((factors, lifetime)) = self.shared.factors.as_ref().zip(logins.trust_lifetime())
        else {
            return Ok(None);
        };
        let mut cookies = self
            .visit
            .request()
            .cookies()
            .values(&self.trust_cookie(&login.identifier).name);
        cookies.truncate(RequestCookies::MOST_OF_A_KIND);
        if cookies.is_empty() {
            return Ok(None);
        }
        let stamps = Vec::from_iter(factors.stamps(user));
        let factor_of = |browser: &TrustedBrowser| {
            let is_in_time = self.now()
                < browser
                    .until
                    .min(browser.since.saturating_add_unsigned(lifetime.as_secs()));
            let fits = |stamp: &&String| {
                cookies
                    .iter()
                    .any(|cookie| is_same(&digest_of(cookie, login, stamp), &browser.digest))
            };
            stamps.iter().find(fits).filter(|_| is_in_time).cloned()
        };
        let browsers = self.storage().trusted_browsers(logins.owner()).await;
        let browsers = browsers.map_err(LoginFailure::failed)?;
        for browser in browsers {
            if let Some(stamp) = factor_of(&browser) {
                let has_lost_a_credential = self.storage().has_logout_notice(&browser.proven_by);
                if !has_lost_a_credential.await.map_err(LoginFailure::failed)? {
                    return Ok(Some((stamp, browser.digest)));
                }
            }
        }
        Ok(None)
    }

    /// If this browser is trusted, records its login there, so that ending the login or removing its
    /// credential ends the trust too. That holds also for a login that did not need the trust.
    pub(super) async fn note_login_of_trusted_browser(
        self,
        login: &StoredLogin,
        user: &dyn User,
    ) -> Result<(), LoginFailure> {
        let Some((_, digest)) = self.factor_of_a_trusted_browser(login, user).await? else {
            return Ok(());
        };
        let id = self.stored_login().await?.and_then(|stored| stored.id);
        let note = |browsers: &mut Vec<TrustedBrowser>| {
            for browser in browsers.iter_mut().filter(|it| it.digest == digest) {
                browser.logins.retain(|it| Some(it) != id.as_ref());
                browser.logins.splice(..0, id.clone());
                browser.logins.truncate(MOST_SESSIONS);
                browser.proven_by.retain(|it| !login.proven_by.contains(it));
                browser.proven_by.extend_from_slice(&login.proven_by);
            }
        };
        self.logins_of(&login.identifier).edit_trust(note).await
    }

    /// Trusts this browser, after its login has passed a second factor.
    #[cfg_attr(
        not(feature = "two-factor"),
        expect(dead_code, reason = "no form takes a factor")
    )]
    pub(super) async fn trust_the_browser(self) -> Result<(), LoginFailure> {
        let Some(login) = self.stored_login().await? else {
            return Ok(());
        };
        let logins = self.logins_of(&login.identifier);
        let Some((lifetime, factor)) = logins.trust_lifetime().zip(login.factor.as_ref()) else {
            return Ok(());
        };
        let value = format!(
            "{VERSION}{}",
            crate::authentication::signing::random::<32>()?
        );
        let browser = TrustedBrowser {
            digest: digest_of(&value, &login, factor),
            since: self.now(),
            until: self.shared.clock.seconds_after(lifetime),
            logins: login.id.iter().cloned().collect(),
            proven_by: login.proven_by.clone(),
        };
        logins
            .edit_trust(|browsers| browsers.push(browser.clone()))
            .await?;
        let cookie = self.trust_cookie(&login.identifier).set(
            self.visit.request(),
            &value,
            lifetime.as_secs().try_into().ok(),
        )?;
        self.visit.cookies().set(cookie);
        Ok(())
    }

    #[cfg(feature = "two-factor")]
    pub(in crate::http) async fn forget_trusted_browsers(self) -> Result<(), LoginFailure> {
        let security = self.visit.security().await?;
        if security.token().impersonator().is_some() {
            return Err(LoginFailure::ImpersonationRefused);
        }
        let user = security
            .token()
            .any_user()
            .ok_or(LoginFailure::BadCredentials)?
            .identifier();
        self.logins_of(&user).forget_trusted_browsers(None).await
    }
}
