//! The JSON in a credential's record.

use std::time::{Duration, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::{CredentialKind, StoredCredential};
use crate::authentication::signing::digest;
use crate::authentication::{LoginFailure, Record};
use crate::http::session::Watched;

pub(super) const VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct State {
    pub(super) version: u32,
    pub(crate) identifier: String,
    /// Differs if the same credential is added again after its removal.
    pub(super) serial: String,
    pub(crate) name: String,
    pub(crate) created: i64,
    pub(crate) last_used: Option<i64>,
    #[serde(flatten)]
    pub(crate) details: Details,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Details {
    Passkey(PasskeyDetails),
    Identity(IdentityDetails),
}

/// Bytes are in base64url.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PasskeyDetails {
    pub(crate) id: String,
    pub(crate) user_handle: String,
    pub(crate) key: PublicKey,
    pub(crate) counter: u32,
    /// Whether the user was verified at registration.
    pub(crate) is_verified: bool,
    pub(crate) may_be_synced: bool,
    pub(crate) is_synced: bool,
    pub(crate) transports: Vec<String>,
}

/// The parameters of a COSE key, under the name of its algorithm.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum PublicKey {
    EdDSA { x: String },
    ES256 { x: String, y: String },
    ES384 { x: String, y: String },
    RS256 { n: String, e: u32 },
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct IdentityDetails {
    pub(crate) provider: String,
    pub(crate) issuer: String,
    pub(crate) subject: String,
}

/// A credential as it was read.
#[derive(Clone)]
pub(crate) struct Stored {
    pub(super) record: Record,
    pub(crate) state: State,
}

impl Stored {
    /// Refuses a record of a later version, which may hold a restriction that this version would
    /// ignore.
    pub(super) fn read(record: Record) -> Result<Self, LoginFailure> {
        match serde_json::from_str::<State>(&record.state) {
            Ok(state) if state.version == VERSION => Ok(Self { record, state }),
            _ => Err(LoginFailure::failed(format!(
                "the record {} is damaged, or of a later release",
                record.id
            ))),
        }
    }

    pub(crate) fn id(&self) -> &str {
        &self.record.id
    }

    pub(crate) fn passkey(&self) -> Option<&PasskeyDetails> {
        match &self.state.details {
            Details::Passkey(passkey) => Some(passkey),
            Details::Identity(_) => None,
        }
    }

    /// The marker that is set when the credential is removed, which ends the logins that used it.
    pub(crate) fn removal_marker(&self) -> Watched {
        (
            digest(&["assize credential removal v1", &self.state.serial]),
            None,
        )
    }

    pub(crate) fn shown(self) -> StoredCredential {
        let time = |seconds: i64| UNIX_EPOCH + Duration::from_secs(seconds.try_into().unwrap_or(0));
        StoredCredential {
            id: self.record.id,
            kind: match self.state.details {
                Details::Passkey(PasskeyDetails { is_synced, .. }) => {
                    CredentialKind::Passkey { is_synced }
                }
                Details::Identity(IdentityDetails { provider, .. }) => {
                    CredentialKind::Identity { provider }
                }
            },
            name: self.state.name,
            created: time(self.state.created),
            last_used: self.state.last_used.map(time),
        }
    }
}
