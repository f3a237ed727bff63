//! One API key: as it is asked for, as it is shown once, and as it is listed.

use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::StoredApiKey;
use crate::authentication::LoginFailure;
use crate::http::Scopes;
use crate::http::access::check_scope;

const LONGEST_NAME: usize = 100;
const MOST_SCOPES: usize = 100;
const LONGEST_SCOPE: usize = 200;

/// The name, scopes and lifetime of a key that [`ApiKeys::issue`](crate::http::ApiKeys::issue) is
/// to make.
#[derive(Clone, Debug)]
#[must_use]
pub struct NewApiKey {
    pub(super) name: String,
    pub(super) scopes: Scopes,
    pub(super) lifetime: Option<Duration>,
}

impl NewApiKey {
    /// Describes a key that never expires. It can access nothing until you give it scopes. The name
    /// tells its owner what it is for, in 1 to 100 characters.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            scopes: Scopes::default(),
            lifetime: None,
        }
    }

    /// Sets its scopes: at most 100, of at most 200 characters each.
    pub fn scopes(self, scopes: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            scopes: Scopes::new(scopes),
            ..self
        }
    }

    /// Makes the key expire after `lifetime`.
    pub fn expires_in(self, lifetime: Duration) -> Self {
        Self {
            lifetime: Some(lifetime),
            ..self
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        if self.name.trim().is_empty()
            || self.name.chars().count() > LONGEST_NAME
            || self.name.contains(char::is_control)
        {
            return Err(format!(
                "A key's name is one line of 1 to {LONGEST_NAME} characters."
            ));
        }
        if self.scopes.iter().len() > MOST_SCOPES
            || self.scopes.iter().any(|it| it.len() > LONGEST_SCOPE)
        {
            return Err(format!(
                "A key has at most {MOST_SCOPES} scopes, of at most {LONGEST_SCOPE} characters each."
            ));
        }
        self.scopes.iter().try_for_each(check_scope)
    }
}

/// A new key with its secret, which is not stored and cannot be read again.
pub struct IssuedApiKey {
    pub(super) id: String,
    pub(super) secret: Zeroizing<String>,
}

impl IssuedApiKey {
    /// The whole key, as its client sends it. Show it once.
    pub fn secret(&self) -> &str {
        &self.secret
    }

    /// The key's id, for [`ApiKeys::revoke`](crate::http::ApiKeys::revoke). It is not secret.
    pub fn id(&self) -> &str {
        &self.id
    }
}

impl fmt::Debug for IssuedApiKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IssuedApiKey")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}

/// The JSON in a stored key's `state`.
#[derive(Serialize, Deserialize)]
pub(super) struct State {
    pub(super) version: u32,
    pub(super) digest: String,
    pub(super) identifier: String,
    /// The user's `account_generation` when the key was issued, if they had one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) generation: Option<String>,
    pub(super) name: String,
    pub(super) scopes: Vec<String>,
    pub(super) created: i64,
    pub(super) expires: Option<i64>,
}

impl State {
    pub(super) const VERSION: u32 = 1;

    pub(super) fn of(key: &StoredApiKey) -> Result<Self, LoginFailure> {
        // A later version may add a restriction, which this code must not ignore.
        let state = serde_json::from_str::<Self>(&key.state)
            .ok()
            .filter(|it| it.version == Self::VERSION);
        state.ok_or_else(|| {
            LoginFailure::failed(format!(
                "the API key {} is damaged, or of a later release",
                key.id
            ))
        })
    }
}

/// A key without its secret. [`ApiKeys::list`](crate::http::ApiKeys::list) gives these, and one is a
/// fact on the [`Token`](crate::Token) of each request that a key has logged in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ApiKey {
    /// The key's id, for [`ApiKeys::revoke`](crate::http::ApiKeys::revoke). In the key itself, it
    /// follows the prefix.
    pub id: String,
    /// The name that the user gave the key. Escape it in HTML.
    pub name: String,
    /// The scopes that the key is limited to.
    pub scopes: Scopes,
    /// When it was issued.
    pub created: SystemTime,
    /// When it stops working, if it does.
    pub expires: Option<SystemTime>,
    /// When the key was last used, to within ten minutes.
    pub last_used: Option<SystemTime>,
}

impl ApiKey {
    pub(super) fn of(key: StoredApiKey, state: State) -> Self {
        let time = |seconds: i64| {
            UNIX_EPOCH + Duration::from_secs(seconds.clamp(0, LATEST_TIME).unsigned_abs())
        };
        Self {
            id: key.id,
            name: state.name,
            scopes: Scopes::new(state.scopes),
            created: time(state.created),
            expires: state.expires.map(time),
            last_used: key.last_used.map(time),
        }
    }
}

/// The end of the year 9999, which every platform's `SystemTime` can hold.
const LATEST_TIME: i64 = 253_402_300_799;
