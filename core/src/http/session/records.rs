//! What the layer keeps in a session. The version is in the keys, so a later format can sit beside it.

use serde::{Deserialize, Serialize};

use crate::authentication::signing::digest;
use crate::identity::User;

pub(super) const LOGIN_PREFIX: &str = "assize.v1.login.";
pub(crate) const CSRF_KEY: &str = "assize.v1.csrf";

/// One firewall's keys.
pub(crate) struct Keys {
    pub(crate) login: String,
    pub(crate) switch: String,
    pub(crate) target: String,
    pub(crate) attempt: String,
}

impl Keys {
    pub(crate) fn new(firewall: &str, context: &str) -> Self {
        Self {
            login: format!("{LOGIN_PREFIX}{context}"),
            switch: format!("assize.v1.switch.{context}"),
            target: format!("assize.v1.target.{firewall}"),
            attempt: format!("assize.v1.attempt.{firewall}"),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredLogin {
    pub(crate) identifier: String,
    pub(crate) fingerprint: String,
    pub(crate) full: bool,
    /// The last activity that was written, in Unix seconds.
    pub(crate) seen: i64,
    /// The firewall and the handle of the remember-me login that this one ends with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) remembered_by: Option<(String, String)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredSwitch {
    /// The firewall whose `switch_user` allowed it.
    pub(crate) firewall: String,
    pub(crate) original: String,
    pub(crate) target: String,
}

/// The last failed login at a form.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Attempt {
    pub(crate) username: Option<String>,
    pub(crate) error: Option<String>,
}

/// Changes with the password.
pub(crate) fn fingerprint(user: &dyn User) -> String {
    digest(&[
        "assize login v1",
        &user.identifier(),
        user.password_stamp().unwrap_or(""),
    ])
}
