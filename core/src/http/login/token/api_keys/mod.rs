//! API keys that assize issues and keeps: `{prefix}_{id}{secret}`, in hexadecimal.

mod key;
mod store;

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use zeroize::Zeroizing;

use self::key::State;
pub use self::key::{ApiKey, IssuedApiKey, NewApiKey};
pub use self::store::{ApiKeyStore, MemoryApiKeys, StoredApiKey};
use super::AccessTokenHandler;
use crate::authentication::signing::{digest, is_same, raw_digest};
use crate::authentication::{Clock, Credentials, LoginFailure};
use crate::http::firewall::{BuiltFirewall, Likeness, SecurityLayer, Visit};
use crate::identity::User;
use crate::name::Quoted;

const ID_BYTES: usize = 12;
const SECRET_BYTES: usize = 32;
const MOST_PER_USER: usize = 100;
/// A key's `last_used` is updated at most this often, so that not every request writes to the
/// store.
const LAST_USED_INTERVAL_SECONDS: i64 = 600;

/// Issues API keys, and is the [`AccessTokenHandler`] that accepts them. It is cheap to clone.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::authentication::MemoryUser;
/// use assize::http::{AccessRule, AccessToken, ApiKeys, Firewall, MemoryApiKeys, NewApiKey};
///
/// let keys = ApiKeys::new(MemoryApiKeys::new()).prefix("shop");
/// let layer = builder
///     .firewall(Firewall::new("api").stateless(true).access_token(AccessToken::new(keys.clone())))
///     .access_control(AccessRule::new().path("^/orders").scopes(["orders"]))
///     .access_control(AccessRule::new().roles(["ROLE_USER"]))
///     .build()?;
///
/// let reader = MemoryUser::new("reader");
/// let issued = keys.issue(&reader, NewApiKey::new("ci").scopes(["orders"])).await?;
/// let mut client = Browser::new(layer);
/// client.set_header("authorization", &format!("Bearer {}", issued.secret()));
/// assert_eq!(client.get("/orders").await.status, 200);
/// assert_eq!(client.get("/settings").await.status, 403);
///
/// keys.revoke(&reader, issued.id()).await?;
/// assert_eq!(client.get("/orders").await.status, 401);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// A key is limited by its [`Scopes`](crate::http::Scopes), and needs no second factor. It outlasts a
/// change of password, and stops working while its user is disabled. These methods check no
/// permission, so guard the handlers that call them.
#[derive(Clone)]
#[must_use]
pub struct ApiKeys {
    store: Arc<dyn ApiKeyStore>,
    prefix: String,
    clock: Clock,
}

fn digest_of(key: &str) -> String {
    digest(&["assize api key v1", key])
}

fn random_digits<const BYTES: usize>() -> Result<Zeroizing<String>, LoginFailure> {
    let mut bytes = Zeroizing::new([0; BYTES]);
    getrandom::fill(&mut *bytes).map_err(LoginFailure::failed)?;
    Ok(hex::encode(bytes.as_slice()).into())
}

fn is_hexadecimal(text: &str, bytes: usize) -> bool {
    text.len() == 2 * bytes
        && text
            .bytes()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

impl ApiKeys {
    /// Keeps its keys in `store`, which may be a [`MemoryApiKeys`] or a `SqlStore`.
    pub fn new(store: impl ApiKeyStore) -> Self {
        Self {
            store: Arc::new(store),
            prefix: "assize".to_owned(),
            clock: Clock::default(),
        }
    }

    setters! {
        /// The start of each key, which a secret scanner can look for. It is followed by `_` and 88
        /// hexadecimal digits. It is `assize` by default, and has 1 to 32 letters, digits or
        /// underscores.
        ///
        /// The keys of another prefix are refused and not listed, so two kinds of user can share a store.
        /// Firewalls with different providers need different prefixes, or the layer is not built.
        prefix: String,
        /// The clock, for tests.
        clock: Clock,
    }

    fn check_prefix(&self) -> Result<(), String> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        match (1..=32).contains(&self.prefix.len()) && self.prefix.bytes().all(is_allowed) {
            true => Ok(()),
            false => Err(format!(
                "the prefix {} is not 1 to 32 letters, digits or underscores",
                Quoted(&self.prefix)
            )),
        }
    }

    /// The prefix and its underscore, or an error if the prefix is invalid.
    pub(super) fn start_of_keys(&self) -> Result<String, String> {
        self.check_prefix().map(|()| format!("{}_", self.prefix))
    }

    fn owner(&self, user: &dyn User) -> String {
        hex::encode(raw_digest(&[
            "assize api key owner v1",
            &self.prefix,
            &user.identifier(),
        ]))
    }

    fn id_in<'a>(&self, key: &'a str) -> Option<&'a str> {
        let digits = key.strip_prefix(&self.prefix)?.strip_prefix('_')?;
        digits
            .get(..2 * ID_BYTES)
            .filter(|_| is_hexadecimal(digits, ID_BYTES + SECRET_BYTES))
    }

    /// Makes a key for the user of this request. Use it on a page where users make their own keys.
    ///
    /// A password reset may end the login and remove the user's keys while the request is running.
    /// So this checks the login again afterwards, and takes the key back if the login has ended.
    ///
    /// # Errors
    ///
    /// Beside the errors of [`issue`](Self::issue), it refuses a guest, an impersonator, and a
    /// request that is itself limited by scopes.
    pub async fn issue_to_visitor(
        &self,
        visit: &Visit,
        new: NewApiKey,
    ) -> Result<IssuedApiKey, LoginFailure> {
        let security = visit.security().await?;
        if security.token().impersonator().is_some() {
            return Err(LoginFailure::ImpersonationRefused);
        }
        let user = security.token().any_user();
        let user = user.filter(|_| !visit.has_brought_scopes());
        let user = user.ok_or(LoginFailure::BadCredentials)?;
        let issued = self.issue(user, new).await?;
        match visit.recheck().await {
            Ok(Some(_)) => Ok(issued),
            ended => {
                self.revoke(user, issued.id()).await?;
                Err(ended.err().unwrap_or(LoginFailure::BadCredentials))
            }
        }
    }

    /// Makes a key for `user`, as a command or an administrator's page does. For the user of a
    /// request, call [`issue_to_visitor`](Self::issue_to_visitor).
    ///
    /// # Errors
    ///
    /// A bad name or scope is [`LoginFailure::Malformed`], and so is a user who has 100 keys already.
    pub async fn issue(
        &self,
        user: &dyn User,
        new: NewApiKey,
    ) -> Result<IssuedApiKey, LoginFailure> {
        self.check_prefix().map_err(LoginFailure::miswired)?;
        new.check().map_err(LoginFailure::malformed)?;
        if self.list(user).await?.len() >= MOST_PER_USER {
            return Err(LoginFailure::malformed(format!(
                "You have {MOST_PER_USER} keys already. Revoke one first."
            )));
        }
        let id = random_digits::<ID_BYTES>()?.to_string();
        let secret =
            Zeroizing::new([&*self.prefix, "_", &id, &random_digits::<SECRET_BYTES>()?].concat());
        let state = State {
            version: State::VERSION,
            digest: digest_of(&secret),
            identifier: user.identifier(),
            generation: user.account_generation(),
            scopes: new.scopes.iter().map(str::to_owned).collect(),
            name: new.name,
            created: self.clock.seconds(),
            expires: new
                .lifetime
                .map(|lifetime| self.clock.seconds_after(lifetime)),
        };
        let state = serde_json::to_string(&state).map_err(LoginFailure::failed)?;
        let stored = StoredApiKey::new(id.clone(), self.owner(user), state, None);
        self.store
            .create_key(&stored)
            .await
            .map_err(LoginFailure::failed)?;
        tracing::info!(target: "assize", user = %Quoted(&user.identifier()), id, "API key issued");
        Ok(IssuedApiKey { id, secret })
    }

    /// The user's keys, the newest first. One that has expired is listed until it is revoked.
    pub async fn list(&self, user: &dyn User) -> Result<Vec<ApiKey>, LoginFailure> {
        let stored = self
            .store
            .list_keys(&self.owner(user))
            .await
            .map_err(LoginFailure::failed)?;
        let mut keys = Vec::new();
        for key in stored {
            let state = State::of(&key)?;
            if user.is_of_generation(state.generation.as_deref()) {
                keys.push(ApiKey::of(key, state));
            }
        }
        keys.sort_by(|one, other| (other.created, &other.id).cmp(&(one.created, &one.id)));
        Ok(keys)
    }

    /// Revokes one of the user's keys. Returns `false` if they have none with this id.
    pub async fn revoke(&self, user: &dyn User, id: &str) -> Result<bool, LoginFailure> {
        let is_revoked = is_hexadecimal(id, ID_BYTES)
            && self
                .store
                .delete_key(&self.owner(user), id)
                .await
                .map_err(LoginFailure::failed)?;
        if is_revoked {
            tracing::info!(target: "assize", user = %Quoted(&user.identifier()), id, "API key revoked");
        }
        Ok(is_revoked)
    }

    /// Revokes all of the user's keys. Call it when you delete a user. Otherwise a later user with
    /// the same identifier gets the keys, unless the two differ in their
    /// [generation](User::account_generation).
    pub async fn revoke_all(&self, user: &dyn User) -> Result<(), LoginFailure> {
        for key in self
            .store
            .list_keys(&self.owner(user))
            .await
            .map_err(LoginFailure::failed)?
        {
            self.revoke(user, &key.id).await?;
        }
        Ok(())
    }
}

#[async_trait]
impl AccessTokenHandler for ApiKeys {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        let id = self.id_in(token).ok_or(LoginFailure::BadCredentials)?;
        let stored = self
            .store
            .load_key(id)
            .await
            .map_err(LoginFailure::failed)?;
        let stored = stored.ok_or(LoginFailure::BadCredentials)?;
        let (state, now) = (State::of(&stored)?, self.clock.seconds());
        if !is_same(&state.digest, &digest_of(token)) || state.expires.is_some_and(|end| end <= now)
        {
            return Err(LoginFailure::BadCredentials);
        }
        if stored
            .last_used
            .is_none_or(|last| now.saturating_sub(last) >= LAST_USED_INTERVAL_SECONDS)
            && let Err(error) = self.store.note_key_use(id, now).await
        {
            tracing::warn!(target: "assize", error = error.to_string(), "an API key's use was not recorded");
        }
        let generation = state.generation.clone();
        let credentials = Credentials::proven_identifier(&state.identifier)
            .only_if(move |user| user.is_of_generation(generation.as_deref()));
        let key = ApiKey::of(stored, state);
        Ok(credentials.with(key.scopes.clone()).with(key))
    }

    fn __api_keys(&self) -> Option<&ApiKeys> {
        Some(self)
    }
}

impl BuiltFirewall {
    fn api_keys(&self) -> &[ApiKeys] {
        let found = self.parts.extensions.get::<Vec<ApiKeys>>();
        found.map_or(&[], Vec::as_slice)
    }

    pub(in crate::http) fn keeps_logins_or_keys(&self) -> bool {
        let has_logins = !self.is_stateless || self.parts.refresh_lifetime.is_some();
        self.has_security && (has_logins || !self.api_keys().is_empty())
    }

    /// A key names its user by identifier, so on `other` it would open another person's account.
    pub(in crate::http) fn check_api_keys_beside(&self, other: &Self) -> Result<(), String> {
        let is_shared = |own: &&ApiKeys| other.api_keys().iter().any(|it| it.prefix == own.prefix);
        match self.api_keys().iter().find(is_shared) {
            Some(keys) if !self.has_the_user_of(other, Likeness::Unknown) => Err(format!(
                "the firewall {} also accepts API keys with the prefix {}, and may have other \
                 users; give each `ApiKeys` its own `prefix`, or both firewalls one `context` if \
                 their users are the same",
                Quoted(&other.name),
                Quoted(&keys.prefix)
            )),
            _ => Ok(()),
        }
    }
}

impl SecurityLayer {
    /// The [`ApiKeys`] that the named firewall accepts.
    pub fn api_keys_of(&self, firewall: &str) -> &[ApiKeys] {
        let found = self.0.firewall_named(firewall);
        found.map_or(&[], BuiltFirewall::api_keys)
    }
}

impl fmt::Debug for ApiKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ApiKeys")
            .field("prefix", &self.prefix)
            .finish_non_exhaustive()
    }
}
