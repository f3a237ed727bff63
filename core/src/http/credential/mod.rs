//! Passkeys and linked identities, which let a user in and are kept in the layer's record store.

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

/// A passkey or a linked identity of a user's. See
/// [`SecurityLayer::credentials_of`](crate::http::SecurityLayer::credentials_of).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoredCredential {
    /// It opens nothing, so a page may show it.
    pub id: String,
    /// What it is.
    pub kind: CredentialKind,
    /// What the user has called a passkey, or what the provider calls them. It is their text: escape it.
    pub name: String,
    /// When it was added.
    pub created: SystemTime,
    /// When it last proved a login.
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
