//! The last failed login, kept in a cookie until the login page shows it.
//!
//! The browser can put anything in the cookie, so it holds an error code and never the text to
//! show.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Visit;
use crate::authentication::LoginFailure;
use crate::authentication::signing::random;
use crate::http::session::{Attempt, Marker};

const COOKIE: &str = "attempt";
const DROPPED_FORM: &str = "Nothing was saved. Log in, and then send the form again.";
const REASON: &str = "assize login refusal v1";
const REASON_LASTS: Duration = Duration::from_secs(300);

/// What a login page shows after a failed attempt.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LastLogin {
    /// The name that was typed. It is the user's text: escape it.
    pub username: Option<String>,
    /// Why the attempt failed, in words for the user.
    pub error: Option<String>,
    /// The same failure as a value, for a page that has its own messages.
    pub failure: Option<LoginFailure>,
}

impl LastLogin {
    fn new(username: Option<String>, failure: Option<LoginFailure>) -> Self {
        Self {
            username,
            error: failure.as_ref().map(ToString::to_string),
            failure,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Kept {
    username: Option<String>,
    error: Option<Code>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Code {
    BadCredentials,
    UnknownUser,
    Disabled,
    Locked,
    AccountExpired,
    CredentialsExpired,
    InvalidCsrfToken,
    WrongSecondFactor,
    DroppedForm,
    ThrottledForSeconds(u32),
    /// The name of a marker in the session store, which holds the error's text.
    Stored(String),
}

impl Visit {
    /// The last failed form login. Only the first call after the failure returns its error.
    pub async fn last_login(&self) -> Result<LastLogin, LoginFailure> {
        let (session, key) = (self.session()?, &self.firewall_or_fail()?.keys.attempt);
        let Some(Kept { username, error }) = self.guest_cookie(COOKIE)? else {
            let Attempt { username, error } = session.get(key).await?.unwrap_or_default();
            if username.is_some() || error.is_some() {
                session.remove(key).await?;
                self.set_attempt_cookie(username.clone(), None)?;
            }
            return Ok(LastLogin::new(username, error.map(LoginFailure::Refused)));
        };
        self.keep_private();
        let Some(code) = error else {
            return Ok(LastLogin::new(username, None));
        };
        self.set_attempt_cookie(username.clone(), None)?;
        Ok(LastLogin::new(username, Some(self.decode(code).await?)))
    }

    pub(in crate::http) async fn keep_attempt(
        &self,
        username: Option<String>,
        failure: &LoginFailure,
    ) -> Result<(), LoginFailure> {
        let error = Some(self.encode(failure).await?);
        self.set_attempt_cookie(username, error)
    }

    fn set_attempt_cookie(
        &self,
        username: Option<String>,
        error: Option<Code>,
    ) -> Result<(), LoginFailure> {
        self.set_guest_cookie(COOKIE, &Kept { username, error })
    }

    pub(super) fn explain_dropped_form(&self) -> Result<(), LoginFailure> {
        self.set_attempt_cookie(None, Some(Code::DroppedForm))
    }

    pub(in crate::http) fn forget_attempt(&self) -> Result<(), LoginFailure> {
        self.clear_guest_cookie(COOKIE)
    }

    async fn encode(&self, failure: &LoginFailure) -> Result<Code, LoginFailure> {
        Ok(match failure {
            LoginFailure::BadCredentials => Code::BadCredentials,
            LoginFailure::UnknownUser => Code::UnknownUser,
            LoginFailure::Disabled => Code::Disabled,
            LoginFailure::Locked => Code::Locked,
            LoginFailure::AccountExpired => Code::AccountExpired,
            LoginFailure::CredentialsExpired => Code::CredentialsExpired,
            LoginFailure::InvalidCsrfToken => Code::InvalidCsrfToken,
            LoginFailure::InvalidCode => Code::WrongSecondFactor,
            LoginFailure::Throttled(wait) => {
                Code::ThrottledForSeconds(wait.as_secs().try_into().unwrap_or(u32::MAX))
            }
            other => {
                let (shared, name) = (self.shared(), random::<16>()?);
                let expires = shared.clock.seconds_after(REASON_LASTS);
                let storage = &shared.sessions.storage;
                storage
                    .add_marker(&[REASON, &name], Marker::new(other.to_string(), expires))
                    .await
                    .map_err(LoginFailure::failed)?;
                Code::Stored(name)
            }
        })
    }

    async fn decode(&self, code: Code) -> Result<LoginFailure, LoginFailure> {
        Ok(match code {
            Code::BadCredentials => LoginFailure::BadCredentials,
            Code::UnknownUser => LoginFailure::UnknownUser,
            Code::Disabled => LoginFailure::Disabled,
            Code::Locked => LoginFailure::Locked,
            Code::AccountExpired => LoginFailure::AccountExpired,
            Code::CredentialsExpired => LoginFailure::CredentialsExpired,
            Code::InvalidCsrfToken => LoginFailure::InvalidCsrfToken,
            Code::WrongSecondFactor => LoginFailure::InvalidCode,
            Code::DroppedForm => LoginFailure::Refused(DROPPED_FORM.to_owned()),
            Code::ThrottledForSeconds(wait) => {
                LoginFailure::Throttled(Duration::from_secs(wait.into()))
            }
            Code::Stored(name) => {
                let text = self
                    .shared()
                    .sessions
                    .storage
                    .marker(&[REASON, &name])
                    .await;
                text.map_err(LoginFailure::failed)?
                    .map_or(LoginFailure::BadCredentials, LoginFailure::Refused)
            }
        })
    }
}
