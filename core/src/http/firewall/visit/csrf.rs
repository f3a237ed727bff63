//! CSRF tokens: `v1.{nonce}.{mac}`. The nonce makes each one different, so that compression cannot
//! give the token away.
//!
//! A login's secret is in its session. A guest's is in a cookie with a random name, so that two
//! tabs which each get one at the same moment do not overwrite each other's.
//!
//! A logout token has further MACs, under keys that the browser still sends once the session is gone.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Visit;
use crate::authentication::LoginFailure;
use crate::authentication::signing::{is_same, mac, random};

/// 32 bytes in base64url.
const SECRET_LENGTH: usize = 43;
/// More cookies than tabs that a browser would load at once. The rest are removed.
const MOST_GUEST_SECRETS: usize = 16;
const MOST_MACS: usize = 8;

#[derive(Default)]
pub(super) struct Secrets(Mutex<State>);

#[derive(Default)]
struct State {
    of_session: Option<String>,
    /// A guest's secret that this response delivers.
    issued: Option<String>,
}

fn sign(key: &str, nonce: &str, id: &str) -> String {
    mac(key.as_bytes(), &["assize csrf v1", nonce, id])
}

fn is_signed_by(keys: &[String], id: &str, token: &str) -> bool {
    let mut parts = token.split('.');
    let (Some("v1"), Some(nonce)) = (parts.next(), parts.next()) else {
        return false;
    };
    let macs = Vec::from_iter(parts.take(MOST_MACS));
    let mut expected = keys.iter().map(|key| sign(key, nonce, id));
    expected.any(|expected| macs.iter().any(|given| is_same(&expected, given)))
}

impl Visit {
    /// A token for the form named `id`, good until the next login, logout or switch of user. The
    /// login form's id is `"authenticate"`, the logout form's `"logout"`, and impersonation's
    /// `"switch_user"`.
    pub async fn csrf_token(&self, id: &str) -> Result<String, LoginFailure> {
        self.load_csrf_secret().await?;
        self.make_csrf_token(id)
    }

    /// Checks a token that a form of yours sent back.
    pub async fn check_csrf_token(&self, id: &str, given: &str) -> Result<(), LoginFailure> {
        let session = self.session()?;
        let (mut keys, is_for_a_logout) = (Vec::new(), self.is_logout_token(id));
        let secret = session.csrf_secret().await;
        match &secret {
            Ok(Some(secret)) => keys.push(secret.clone()),
            Ok(None) => {
                keys.extend(self.guest_secrets());
                keys.extend(session.previous_csrf_secret().await);
            }
            // A logout must clear the browser's cookies while the store is down too.
            Err(_) if is_for_a_logout => {}
            Err(outage) => return Err(outage.clone()),
        }
        if is_for_a_logout {
            keys.extend(self.remember_me_series());
            let id = session
                .arrived_as()
                .filter(|_| !matches!(secret, Ok(Some(_))));
            keys.extend(id.map(|id| id.to_string()));
        }
        is_signed_by(&keys, id, given)
            .then(|| self.note_checked_token())
            .ok_or(secret.err().unwrap_or(LoginFailure::InvalidCsrfToken))
    }

    /// Checks a login form's token and returns it. It is more lenient than `check_csrf_token`,
    /// because the login page may have been loaded before the session began or ended.
    pub(in crate::http) async fn check_login_token(
        &self,
        id: &str,
        parameter: &str,
    ) -> Result<String, LoginFailure> {
        let given = self.given_token(parameter).await?;
        match self.check_csrf_token(id, &given).await {
            Err(LoginFailure::InvalidCsrfToken)
                if self.request().is_same_origin() && given.starts_with("v1.") =>
            {
                let is_outdated = self.session()?.has_expired().await?
                    || self
                        .flow()?
                        .stored_login()
                        .await?
                        .is_some_and(|login| !login.full);
                let is_excused = is_outdated || is_signed_by(&self.guest_secrets(), id, &given);
                is_excused
                    .then_some(given)
                    .ok_or(LoginFailure::InvalidCsrfToken)
            }
            checked => checked.map(|()| given),
        }
    }

    /// Checks the token in the `X-CSRF-Token` header, or else in a parameter.
    pub(in crate::http) async fn check_csrf_parameter(
        &self,
        id: &str,
        parameter: &str,
    ) -> Result<(), LoginFailure> {
        self.check_csrf_token(id, &self.given_token(parameter).await?)
            .await
    }

    async fn given_token(&self, parameter: &str) -> Result<String, LoginFailure> {
        Ok(match self.request().header("x-csrf-token") {
            Some(header) => header.to_owned(),
            None => self.parameter(parameter).await?.unwrap_or_default(),
        })
    }

    pub(crate) async fn load_csrf_secret(&self) -> Result<(), LoginFailure> {
        // A remember-me login replaces the secret, so it must come first.
        self.security().await?;
        self.read_csrf_secret().await
    }

    async fn read_csrf_secret(&self) -> Result<(), LoginFailure> {
        if let Some(session) = self.session_if_any() {
            let secret = session.csrf_secret().await?;
            self.csrf().of_session = secret;
        }
        Ok(())
    }

    /// Synchronous, so that templates can call it. A guest gets a cookie only once a token is asked
    /// for.
    pub(crate) fn make_csrf_token(&self, id: &str) -> Result<String, LoginFailure> {
        let session = self.session()?;
        self.keep_private();
        let of_session = self.csrf().of_session.clone();
        let mut keys = Vec::from_iter(of_session);
        if keys.is_empty() {
            keys.push(self.guest_secret()?);
        } else if self.is_logout_token(id) {
            keys.extend(session.session.id().map(|id| id.to_string()));
            keys.extend(self.remember_me_series());
        }
        let nonce = random::<12>()?;
        let macs = Vec::from_iter(keys.iter().map(|key| sign(key, &nonce, id)));
        Ok(format!("v1.{nonce}.{}", macs.join(".")))
    }

    /// Invalidates earlier tokens after a change of user, which gave the session a new secret or
    /// none.
    pub(in crate::http::firewall) async fn end_csrf_tokens(
        &self,
        ends_guests: bool,
    ) -> Result<(), LoginFailure> {
        if ends_guests {
            let prefix = &self.shared().sessions.names.csrf_prefix;
            let carried = self.request().cookies().starting_with(prefix);
            let mut names = Vec::from_iter(carried.into_iter().map(|(name, _)| name));
            names.truncate(MOST_GUEST_SECRETS);
            if !names.is_empty() {
                self.issue_guest_secret(&mut self.csrf(), names)?;
            }
        }
        self.read_csrf_secret().await
    }

    fn csrf(&self) -> MutexGuard<'_, State> {
        self.0.csrf.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(in crate::http::firewall) fn carried_secrets(&self) -> Vec<(String, String)> {
        let prefix = &self.shared().sessions.names.csrf_prefix;
        let mut carried = self.request().cookies().starting_with(prefix);
        carried.retain(|(_, secret)| secret.len() == SECRET_LENGTH);
        carried
    }

    fn guest_secrets(&self) -> Vec<String> {
        if let Some(issued) = self.csrf().issued.clone() {
            return vec![issued];
        }
        let carried = self.carried_secrets().into_iter().take(MOST_GUEST_SECRETS);
        carried.map(|(_, secret)| secret).collect()
    }

    fn guest_secret(&self) -> Result<String, LoginFailure> {
        let (sessions, carried) = (&self.shared().sessions, self.carried_secrets());
        for (name, _) in carried
            .iter()
            .skip(MOST_GUEST_SECRETS)
            .take(MOST_GUEST_SECRETS)
        {
            if let Some(surplus) = self.csrf_cookie(name.clone()) {
                self.cookies().set(surplus.clear(self.request())?);
            }
        }
        let mut state = self.csrf();
        match state
            .issued
            .as_ref()
            .or(carried.first().map(|(_, secret)| secret))
        {
            Some(secret) => Ok(secret.clone()),
            None => {
                let name = format!("{}{}", sessions.names.csrf_prefix, random::<3>()?);
                self.issue_guest_secret(&mut state, vec![name])
            }
        }
    }

    /// `None` for a name that the client made up and a header cannot hold.
    fn csrf_cookie(&self, name: String) -> Option<crate::http::response::CookieOptions> {
        let options = self.shared().sessions.cookie.renamed(name);
        options.check().is_ok().then_some(options)
    }

    fn issue_guest_secret(
        &self,
        state: &mut State,
        names: Vec<String>,
    ) -> Result<String, LoginFailure> {
        let secret = random::<32>()?;
        for cookie in names.into_iter().filter_map(|name| self.csrf_cookie(name)) {
            self.cookies()
                .set(cookie.set(self.request(), &secret, None)?);
        }
        Ok(state.issued.insert(secret).clone())
    }

    fn is_logout_token(&self, id: &str) -> bool {
        let mut logouts = self
            .shared()
            .firewalls
            .iter()
            .filter_map(|firewall| firewall.parts.logout.as_ref());
        logouts.any(|logout| logout.action.csrf_id == id)
    }

    fn remember_me_series(&self) -> impl Iterator<Item = String> {
        self.shared()
            .remember_me_cookies()
            .filter_map(|cookie| cookie.series(self.exchange()))
    }
}
