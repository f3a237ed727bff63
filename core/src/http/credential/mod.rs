//! Passkeys and linked identities. Both log a user in, and both are kept in the layer's record
//! store.

#![cfg_attr(
    not(all(feature = "oidc", feature = "passkeys")),
    allow(dead_code, reason = "a kind of credential is not built")
)]

mod state;
mod store;
#[cfg(feature = "passkeys")]
pub(super) mod webauthn;

use std::time::SystemTime;

pub(super) use self::state::{Details, IdentityDetails, State, Stored};
#[cfg(feature = "passkeys")]
use self::state::{PasskeyDetails, PublicKey};
pub(super) use self::store::CredentialStore;

/// One of a user's passkeys or linked identities. See
/// [`SecurityLayer::credentials_of`](crate::http::SecurityLayer::credentials_of).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoredCredential {
    /// The credential's id. It is not a secret, so a page may show it.
    pub id: String,
    /// Whether it is a passkey or an identity.
    pub kind: CredentialKind,
    /// The name that the user gave a passkey, or the provider's name for the user. It is untrusted
    /// text, so escape it.
    pub name: String,
    /// When it was added.
    pub created: SystemTime,
    /// When it was last used to log in.
    pub last_used: Option<SystemTime>,
}

/// What a [`StoredCredential`] is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CredentialKind {
    /// A passkey.
    #[non_exhaustive]
    Passkey {
        /// Whether it had a copy outside its device when it was last used.
        is_synced: bool,
    },
    /// An account at an identity provider.
    #[non_exhaustive]
    Identity {
        /// The name of the provider's login.
        provider: String,
    },
}
