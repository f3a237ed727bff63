//! What the layer keeps in a session. The version is in the keys, so a later format can sit beside it.

use std::collections::HashMap;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use subtle::ConstantTimeEq;
use tower_sessions::session::Id;

use super::notices::{Watch, Watched};
use crate::authentication::signing::{digest, raw_digest};
use crate::identity::User;

pub(super) type Data = HashMap<String, Value>;

/// Every other key is the application's.
pub(super) const OWN_PREFIX: &str = "assize.v1.";
pub(super) const LOGIN_PREFIX: &str = "assize.v1.login.";
pub(super) const SWITCH_PREFIX: &str = "assize.v1.switch.";
pub(super) const PENDING_PREFIX: &str = "assize.v1.half-way.";
pub(super) const CSRF_KEY: &str = "assize.v1.csrf";
pub(super) const TIMES_KEY: &str = "assize.v1.times";
pub(super) const REPLACED_KEY: &str = "assize.v1.replaced";
pub(super) const MARKER_KEY: &str = "assize.v1.marker";
pub(super) const REQUIRED_KEY: &str = "assize.v1.required";

/// Whether the value under this key says who the browser is.
pub(super) fn is_identity(key: &str) -> bool {
    [LOGIN_PREFIX, SWITCH_PREFIX, PENDING_PREFIX]
        .iter()
        .any(|prefix| key.starts_with(prefix))
}

pub(super) fn has_identity(data: &Data) -> bool {
    data.keys().any(|key| is_identity(key))
}

/// Each readable login, with its session key.
pub(super) fn logins(data: &Data) -> impl Iterator<Item = (&str, StoredLogin)> {
    data.iter()
        .filter(|(key, _)| key.starts_with(LOGIN_PREFIX))
        .filter_map(|(key, login)| Some((&**key, StoredLogin::deserialize(login).ok()?)))
}

/// The secret of the session's CSRF tokens. A guest's session usually has none.
pub(super) fn csrf_secret(id: Id, data: &Data) -> Option<String> {
    match data.get(CSRF_KEY).and_then(Value::as_str) {
        Some(secret) => Some(secret.to_owned()),
        // Version 1 made the secret only when a form needed it.
        None => has_identity(data).then(|| digest(&["assize csrf secret v1", &id.to_string()])),
    }
}

/// An id that can be computed only by someone who knows every field.
pub(super) fn derived_id(fields: &[&str]) -> Id {
    let bytes = raw_digest(fields);
    Id(i128::from_le_bytes(
        bytes.first_chunk().copied().unwrap_or_default(),
    ))
}

/// One firewall's keys.
#[derive(Clone)]
pub(crate) struct Keys {
    pub(crate) login: String,
    pub(crate) switch: String,
    pub(crate) pending: String,
    pub(crate) reauthentication: String,
    /// Represents the `switch` key in the session cookie.
    pub(crate) switch_tag: u32,
    /// Only version 1 wrote `target` and `attempt` to the session. Later versions use cookies.
    pub(crate) target: String,
    pub(crate) attempt: String,
}

impl Keys {
    pub(crate) fn new(firewall: &str, context: &str) -> Self {
        Self {
            login: format!("{LOGIN_PREFIX}{context}"),
            switch: format!("{SWITCH_PREFIX}{context}"),
            pending: format!("{PENDING_PREFIX}{context}"),
            reauthentication: format!("assize.v1.asked-again.{context}"),
            switch_tag: derived_id(&["assize switch tag v1", context]).0 as u32,
            target: format!("assize.v1.target.{firewall}"),
            attempt: format!("assize.v1.attempt.{firewall}"),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredLogin {
    pub(crate) identifier: String,
    pub(crate) fingerprint: String,
    pub(crate) full: bool,
    /// When the user logged in, in Unix seconds. In a record without times, the last activity.
    pub(crate) seen: i64,
    /// The firewall and the handle of the remember-me login that this one ends with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) remembered_by: Option<(String, String)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) delegated: Option<Box<Delegated>>,
    /// When the user gave credentials, if that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) proven: Option<i64>,
    /// The stamp of the second factor that was passed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) factor: Option<String>,
    /// The stamp that `factor` has replaced. It counts until the application stores the new secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) earlier_factor: Option<String>,
    /// Whether its kind of login needs no second factor. Version 1.1 did not record this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) exempt: Option<bool>,
    /// Whether the first proof was access to the user's mailbox, as with a login link.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) by_mail: bool,
    /// The login's id in the user's session list.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) id: Option<String>,
    /// Identifies the login for as long as it lasts, even when the session's id changes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) serial: Option<String>,
    /// The name of the authenticator.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) method: Option<String>,
    /// The provider's markers, for a remember-me login whose cookie was issued at a single sign-on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) inherited_watch: Option<Box<Watch>>,
    /// The removal markers of the passkeys and identities that proved this login.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) proven_by: Vec<Watched>,
    /// The remember-me cookies that end with this login.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) cookies: Vec<CookieId>,
}

/// Identifies a remember-me cookie so that it can be revoked. The cookie cannot be rebuilt from it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct CookieId {
    /// A digest of the series, or of the value if there is none.
    pub(crate) tag: String,
    /// `None` for a cookie that a list of version 1.1 knows by its tag alone.
    pub(crate) firewall: Option<String>,
    /// The part of a built-in cookie that stays the same when it is renewed.
    pub(crate) series: Option<String>,
}

/// The second factors that a login has passed, and whether it is exempt from them.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct FactorProof {
    pub(crate) stamps: Vec<String>,
    pub(crate) exempt: Option<bool>,
}

/// A login that waits for its second factor. It has its own session key, so it is never mistaken
/// for a complete login.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PendingLogin {
    pub(crate) login: StoredLogin,
    /// The firewall's name, and the index of the authenticator in that firewall.
    pub(crate) begun_by: Option<(String, usize)>,
    /// The name that was typed.
    pub(crate) name: Option<String>,
    pub(crate) target: Option<String>,
    pub(crate) wants_remember_me: bool,
    /// Whether it only adds a factor to the session's login, and is invalid without that login.
    #[serde(default)]
    pub(crate) is_step_up: bool,
    /// The notice that changes when all the user's logins are ended. A step-up needs none, since it
    /// ends with the session's login.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cutoff: Option<Watched>,
}

/// Records that the user has been asked to re-authenticate.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reauthentication {
    pub(crate) identifier: String,
    pub(crate) until: i64,
}

/// What an identity provider said at a login.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Delegated {
    /// The provider's key. Version 1.1 reads it as a firewall's name, and ends a login of a provider
    /// that it does not know.
    #[serde(rename = "firewall")]
    pub(crate) provider: String,
    pub(crate) claims: serde_json::Map<String, Value>,
    /// The markers that a logout at the provider would change, each with its text at the login.
    pub(crate) markers: Vec<Watched>,
    /// Kept only to be sent to the provider's logout endpoint.
    pub(crate) id_token: Option<String>,
    /// When the provider answered, if the login that holds this was made later.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) since: Option<i64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredSwitch {
    /// The firewall whose `switch_user` allowed it.
    pub(crate) firewall: String,
    pub(crate) original: String,
    pub(crate) target: String,
    /// The target's account generation, so that the switch does not pass to a later user with
    /// their identifier.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) generation: Option<String>,
}

/// The last failed login at a form, as version 1 kept it.
#[derive(Default, Deserialize)]
pub(crate) struct Attempt {
    pub(crate) username: Option<String>,
    pub(crate) error: Option<String>,
}

fn raw_fingerprint(user: &dyn User) -> [u8; 32] {
    raw_digest(&[
        "assize login v1",
        &user.identifier(),
        &user.login_stamp().unwrap_or_default(),
    ])
}

/// A digest of the user's identifier and login stamp, which changes with the password.
pub(crate) fn fingerprint(user: &dyn User) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(raw_fingerprint(user))
}

impl StoredLogin {
    /// The time from which the login's age counts. Only the provider can renew what it has said.
    pub(crate) fn began(&self) -> i64 {
        let delegated = self.delegated.as_ref();
        delegated.and_then(|it| it.since).unwrap_or(self.seen)
    }

    pub(crate) fn watch(&self) -> Option<Watch> {
        let own = self.delegated.as_ref().map(|kept| Watch {
            provider: kept.provider.clone(),
            since: self.began(),
            markers: kept.markers.clone(),
        });
        own.or_else(|| self.inherited_watch.as_deref().cloned())
    }

    /// Like `watch`, but `None` for a provider that sends no notices of logouts.
    pub(crate) fn watch_for_logouts(&self) -> Option<Watch> {
        self.watch().filter(|watch| !watch.markers.is_empty())
    }

    pub(crate) fn inherit_factor(&mut self, earlier: &Self) {
        self.exempt = earlier.exempt;
        self.factor.clone_from(&earlier.factor);
        self.earlier_factor.clone_from(&earlier.earlier_factor);
    }

    pub(crate) fn factor_proof(&self) -> FactorProof {
        FactorProof {
            stamps: self
                .factor
                .iter()
                .chain(&self.earlier_factor)
                .cloned()
                .collect(),
            exempt: if self.full { self.exempt } else { Some(false) },
        }
    }

    /// Compares in constant time. It decodes on the stack, because every request calls it.
    pub(crate) fn has_the_fingerprint_of(&self, user: &dyn User) -> bool {
        let mut stored = [0; 32];
        BASE64_URL_SAFE_NO_PAD.decode_slice(&self.fingerprint, &mut stored) == Ok(stored.len())
            && stored.ct_eq(&raw_fingerprint(user)).into()
    }
}
