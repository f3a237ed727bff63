//! Making a passkey.

use serde_json::json;
use webauthn_rp::bin::{Decode, Encode};
use webauthn_rp::request::UserVerificationRequirement;
use webauthn_rp::request::register::{CredProtect, RegistrationVerificationOptions, UserHandle};
use webauthn_rp::response::register::{
    AttestationObject, AuthenticationExtensionsPrfOutputs, AuthenticatorAttestation,
    ClientExtensionsOutputs, UncompressedPubKey,
};
use webauthn_rp::response::{AuthTransports, AuthenticatorAttachment, Backup};
use webauthn_rp::{PublicKeyCredentialCreationOptions, Registration, RegistrationServerState};

use super::response::{decode, encode};
use super::{
    Attestation, Ceremony, HANDLE_BYTES, RelyingParty, Response, TIMEOUT, descriptors, refused,
    text_of,
};
use crate::authentication::LoginFailure;
use crate::authentication::signing::raw_digest;
use crate::http::credential::{PasskeyDetails, PublicKey};

/// EdDSA, ES256, ES384 and RS256, by their numbers in COSE.
const ALGORITHMS: [i32; 4] = [-8, -7, -35, -257];
const TRANSPORTS: [&str; 6] = ["ble", "hybrid", "internal", "nfc", "smart-card", "usb"];

fn stored_key(key: UncompressedPubKey<'_>) -> PublicKey {
    match key {
        UncompressedPubKey::Ed25519(key) => PublicKey::EdDSA {
            x: encode(key.into_inner()),
        },
        UncompressedPubKey::P256(key) => PublicKey::ES256 {
            x: encode(key.x()),
            y: encode(key.y()),
        },
        UncompressedPubKey::P384(key) => PublicKey::ES384 {
            x: encode(key.x()),
            y: encode(key.y()),
        },
        UncompressedPubKey::Rsa(key) => PublicKey::RS256 {
            n: encode(key.n()),
            e: key.e(),
        },
    }
}

impl RelyingParty {
    /// The user handle is derived from `owner` and never changes, so a device keeps one passkey for
    /// each user.
    pub(crate) fn begin_registration<'a>(
        &self,
        owner: &str,
        user_name: &str,
        present: impl Iterator<Item = &'a PasskeyDetails>,
    ) -> Result<Ceremony, LoginFailure> {
        let digest = raw_digest(&["assize user handle v1", self.id.as_ref(), owner]);
        let handle = digest
            .first_chunk::<HANDLE_BYTES>()
            .copied()
            .unwrap_or_default();
        let user = UserHandle::from(handle);
        let mut options =
            PublicKeyCredentialCreationOptions::passkey(&self.id, (&user).into(), Vec::new());
        // webauthn_rp's defaults reject every authenticator that cannot protect a key by a PIN.
        options.extensions.cred_protect = CredProtect::None;
        options.authenticator_selection.user_verification = UserVerificationRequirement::Preferred;
        options.timeout = TIMEOUT;
        let challenge = text_of(&options.challenge)?;
        let (state, _) = options.start_ceremony().map_err(LoginFailure::failed)?;
        Ok(Ceremony {
            state: encode(state.encode().map_err(LoginFailure::failed)?),
            options: json!({
                "challenge": challenge,
                "rp": { "id": self.id.as_ref(), "name": self.name },
                "user": { "id": encode(handle), "name": user_name, "displayName": user_name },
                "pubKeyCredParams": ALGORITHMS.map(|alg| json!({ "type": "public-key", "alg": alg })),
                "excludeCredentials": descriptors(present),
                "authenticatorSelection": { "residentKey": "required", "requireResidentKey": true, "userVerification": "preferred" },
                "attestation": "none",
                "timeout": TIMEOUT,
            }),
            challenge,
        })
    }

    pub(crate) fn check_registration(
        &self,
        state: &str,
        given: Response<Attestation>,
    ) -> Result<PasskeyDetails, LoginFailure> {
        let state =
            RegistrationServerState::<HANDLE_BYTES>::decode(&decode(state).map_err(refused)?)
                .map_err(refused)?;
        let Attestation {
            attestation_object,
            transports,
        } = given.response.rest;
        let attestation = AuthenticatorAttestation::new(
            given.response.client_data.0,
            attestation_object.0,
            AuthTransports::NONE,
        );
        // webauthn_rp requires the client's `prf` output to match the authenticator's, and real
        // clients' does not.
        let object =
            AttestationObject::try_from(attestation.attestation_object()).map_err(refused)?;
        let prf = object
            .auth_data()
            .extensions()
            .hmac_secret
            .map(|enabled| AuthenticationExtensionsPrfOutputs { enabled });
        let registration = Registration::new(
            attestation,
            AuthenticatorAttachment::None,
            ClientExtensionsOutputs {
                cred_props: None,
                prf,
            },
        );
        let options = RegistrationVerificationOptions::<_, &str> {
            allowed_origins: &self.origins,
            error_on_unsolicited_extensions: false,
            ..Default::default()
        };
        let made = state
            .verify(&self.id, &registration, &options)
            .map_err(refused)?;
        let (key, flags) = (
            made.static_state().credential_public_key,
            made.dynamic_state(),
        );
        key.validate().map_err(refused)?;
        let transports = transports.unwrap_or_default();
        // `cable` is the older name of `hybrid`.
        let is_named = |known: &&str| {
            transports
                .iter()
                .any(|it| it == known || it == "cable" && *known == "hybrid")
        };
        Ok(PasskeyDetails {
            id: encode(made.id()),
            user_handle: encode(made.user_id()),
            key: stored_key(key),
            counter: flags.sign_count,
            is_verified: flags.user_verified,
            may_be_synced: flags.backup != Backup::NotEligible,
            is_synced: flags.backup == Backup::Exists,
            transports: TRANSPORTS
                .into_iter()
                .filter(is_named)
                .map(str::to_owned)
                .collect(),
        })
    }
}
