//! CSRF tokens: `v1.{nonce}.{mac}`, keyed by a secret in the session.
//!
//! The nonce makes each one different, so that compression cannot give the token away.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Visit;
use crate::authentication::LoginFailure;
use crate::authentication::signing::{is_same, mac, random};
use crate::http::session::CSRF_KEY;

#[derive(Default)]
pub(super) struct Secret(Mutex<State>);

impl Secret {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn reset(&self) {
        *self.state() = State::default();
    }

    pub(super) fn unsaved(&self) -> Option<String> {
        let state = self.state();
        state.text.clone().filter(|_| state.is_unsaved)
    }
}

#[derive(Default)]
struct State {
    text: Option<String>,
    is_unsaved: bool,
}

fn token(secret: &str, nonce: &str, id: &str) -> String {
    format!(
        "v1.{nonce}.{}",
        mac(secret.as_bytes(), &["assize csrf v1", nonce, id])
    )
}

impl Visit {
    /// A token for the form named `id`, good until the next login or logout. The login form's id
    /// is `"authenticate"`, the logout form's `"logout"`, and impersonation's `"switch_user"`.
    pub async fn csrf_token(&self, id: &str) -> Result<String, LoginFailure> {
        self.load_csrf_secret().await?;
        self.make_csrf_token(id)
    }

    pub(crate) async fn load_csrf_secret(&self) -> Result<(), LoginFailure> {
        // A remember-me login replaces the secret, so it must come first.
        self.security().await?;
        if let Some(session) = self.session_if_any()
            && let Some(stored) = session.get(CSRF_KEY).await?
        {
            self.0.csrf.state().text.get_or_insert(stored);
        }
        Ok(())
    }

    /// Needs no await, for templates. A guest gets a session only once a token is asked for.
    pub(crate) fn make_csrf_token(&self, id: &str) -> Result<String, LoginFailure> {
        self.session()?;
        let State { text, is_unsaved } = &mut *self.0.csrf.state();
        *is_unsaved |= text.is_none();
        let secret = match text {
            Some(secret) => secret,
            None => text.insert(random::<32>()?),
        };
        Ok(token(secret, &random::<12>()?, id))
    }

    /// Checks a token that a form of yours sent back.
    pub async fn check_csrf_token(&self, id: &str, given: &str) -> Result<(), LoginFailure> {
        let secret: Option<String> = self.session()?.get(CSRF_KEY).await?;
        match secret.zip(given.split('.').nth(1)) {
            Some((secret, nonce)) if is_same(&token(&secret, nonce, id), given) => Ok(()),
            _ => Err(LoginFailure::InvalidCsrfToken),
        }
    }

    /// Checks the token in the `X-CSRF-Token` header, or else in a parameter.
    pub(in crate::http) async fn check_csrf_parameter(
        &self,
        id: &str,
        parameter: &str,
    ) -> Result<(), LoginFailure> {
        let given = match self.request().header("x-csrf-token") {
            Some(header) => header.to_owned(),
            None => self.parameter(parameter).await?.unwrap_or_default(),
        };
        self.check_csrf_token(id, &given).await
    }
}
