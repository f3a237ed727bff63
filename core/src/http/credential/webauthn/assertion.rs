//! Using a passkey.

use serde_json::json;
use webauthn_rp::bin::{Decode, Encode};
use webauthn_rp::request::auth::AuthenticationVerificationOptions;
use webauthn_rp::request::register::UserHandle;
use webauthn_rp::request::{BackupReq, UserVerificationRequirement};
use webauthn_rp::response::auth::{AuthenticatorData, DiscoverableAuthenticatorAssertion};
use webauthn_rp::response::register::{
    AuthenticatorExtensionOutputStaticState, CompressedPubKey, CredentialProtectionPolicy,
    DynamicState, StaticState,
};
use webauthn_rp::response::{AuthenticatorAttachment, Backup, CredentialId};
use webauthn_rp::{
    AuthenticatedCredential, DiscoverableAuthentication, DiscoverableAuthenticationServerState,
    DiscoverableCredentialRequestOptions,
};

use super::response::{decode, encode};
use super::{
    Assertion, Ceremony, HANDLE_BYTES, RelyingParty, Response, TIMEOUT, descriptors, refused,
    text_of,
};
use crate::BoxError;
use crate::authentication::LoginFailure;
use crate::http::credential::{PasskeyDetails, PublicKey};

/// What an authenticator has signed.
#[derive(Clone, Copy)]
pub(crate) struct Asserted {
    counter: u32,
    backup: Backup,
    /// Whether the user was verified both now and at registration. A thief can give a PIN to a key that
    /// had none.
    pub(crate) is_two_factors: bool,
}

impl Asserted {
    /// Call this in the same atomic step that stores the passkey. A counter that does not rise
    /// means that the key was cloned, unless it has always been zero.
    pub(crate) fn update(self, passkey: &mut PasskeyDetails) -> Result<(), LoginFailure> {
        if passkey.counter != 0 && self.counter <= passkey.counter {
            return Err(refused("its counter has not risen"));
        }
        passkey.counter = self.counter;
        passkey.may_be_synced = self.backup != Backup::NotEligible;
        passkey.is_synced = self.backup == Backup::Exists;
        Ok(())
    }
}

type Key<'a> = CompressedPubKey<&'a [u8], &'a [u8], &'a [u8], &'a [u8]>;

/// The key borrows from `buffer`.
fn key_of<'a>(key: &PublicKey, buffer: &'a mut Vec<u8>) -> Result<Key<'a>, BoxError> {
    let (PublicKey::EdDSA { x }
    | PublicKey::ES256 { x, .. }
    | PublicKey::ES384 { x, .. }
    | PublicKey::RS256 { n: x, .. }) = key;
    *buffer = decode(x)?;
    let first = buffer.as_slice();
    let is_odd = |y| decode(y).map(|y| y.last().is_some_and(|byte| byte & 1 == 1));
    Ok(match key {
        PublicKey::EdDSA { .. } => CompressedPubKey::Ed25519(first.try_into()?),
        PublicKey::ES256 { y, .. } => CompressedPubKey::P256((first, is_odd(y)?).try_into()?),
        PublicKey::ES384 { y, .. } => CompressedPubKey::P384((first, is_odd(y)?).try_into()?),
        PublicKey::RS256 { e, .. } => CompressedPubKey::Rsa((first, *e).try_into()?),
    })
}

impl RelyingParty {
    /// If `allowed` is empty, the browser offers every passkey that it has for the site.
    pub(crate) fn begin_assertion<'a>(
        &self,
        allowed: impl Iterator<Item = &'a PasskeyDetails>,
    ) -> Result<Ceremony, LoginFailure> {
        let mut options = DiscoverableCredentialRequestOptions::passkey(&self.id);
        options.0.user_verification = UserVerificationRequirement::Preferred;
        options.0.timeout = TIMEOUT;
        let challenge = text_of(&options.0.challenge)?;
        let (state, _) = options.start_ceremony().map_err(LoginFailure::failed)?;
        Ok(Ceremony {
            state: encode(state.encode().map_err(LoginFailure::failed)?),
            options: json!({
                "challenge": challenge,
                "rpId": self.id.as_ref(),
                "allowCredentials": descriptors(allowed),
                "userVerification": "preferred",
                "timeout": TIMEOUT,
            }),
            challenge,
        })
    }

    pub(crate) fn check_assertion(
        &self,
        state: &str,
        given: Response<Assertion>,
        passkey: &PasskeyDetails,
    ) -> Result<Asserted, LoginFailure> {
        self.verify(state, given, passkey).map_err(refused)
    }

    fn verify(
        &self,
        state: &str,
        given: Response<Assertion>,
        passkey: &PasskeyDetails,
    ) -> Result<Asserted, BoxError> {
        let state = DiscoverableAuthenticationServerState::decode(&decode(state)?)?;
        let Assertion {
            authenticator_data,
            signature,
            user_handle,
        } = given.response.rest;
        let own_handle = decode(&passkey.user_handle)?;
        // An authenticator that was told which passkeys to use may leave the handle out.
        if user_handle.is_some_and(|given| !given.0.is_empty() && given.0 != own_handle) {
            return Err("it names another user".into());
        }
        let handle = UserHandle::from(<[u8; HANDLE_BYTES]>::try_from(&*own_handle)?);
        let signed = AuthenticatorData::try_from(&*authenticator_data.0)?;
        let (flags, counter) = (signed.flags(), signed.sign_count());
        let assertion = DiscoverableAuthenticatorAssertion::new(
            given.response.client_data.0,
            authenticator_data.0,
            signature.0,
            handle,
        );
        let response = DiscoverableAuthentication::new(
            CredentialId::try_from(given.id.0)?,
            assertion,
            AuthenticatorAttachment::None,
        );
        let (id, mut buffer) = (decode(&passkey.id)?, Vec::new());
        let fixed = StaticState {
            credential_public_key: key_of(&passkey.key, &mut buffer)?,
            extensions: AuthenticatorExtensionOutputStaticState {
                cred_protect: CredentialProtectionPolicy::None,
                hmac_secret: None,
            },
        };
        // Neutral values make webauthn_rp skip two checks. `Asserted::update` checks the counter
        // atomically, and the backup flags may change at any time.
        let unjudged = DynamicState {
            user_verified: false,
            backup: flags.backup,
            sign_count: 0,
            authenticator_attachment: AuthenticatorAttachment::None,
        };
        let mut credential =
            AuthenticatedCredential::new(CredentialId::try_from(&*id)?, &handle, fixed, unjudged)?;
        let options = AuthenticationVerificationOptions::<_, &str> {
            allowed_origins: &self.origins,
            backup_requirement: Some(BackupReq::None),
            error_on_unsolicited_extensions: false,
            ..Default::default()
        };
        state.verify(&self.id, &response, &mut credential, &options)?;
        Ok(Asserted {
            counter,
            backup: flags.backup,
            is_two_factors: flags.user_verified && passkey.is_verified,
        })
    }
}
