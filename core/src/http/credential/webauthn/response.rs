//! What a browser sends back, in the JSON of `PublicKeyCredential.toJSON`.
//!
//! Clients disagree about the parts that no signature covers, so those are not read.

use base64::Engine;
use base64::alphabet::URL_SAFE;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use serde::{Deserialize, Deserializer};

use crate::authentication::LoginFailure;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &URL_SAFE,
    GeneralPurposeConfig::new()
        .with_encode_padding(false)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub(super) fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64.encode(bytes)
}

/// Takes either alphabet, with or without padding.
pub(super) fn decode(text: &str) -> Result<Vec<u8>, base64::DecodeError> {
    BASE64.decode(text.replace('+', "-").replace('/', "_"))
}

pub(super) struct Bytes(pub(super) Vec<u8>);

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        decode(&String::deserialize(deserializer)?)
            .map(Self)
            .map_err(serde::de::Error::custom)
    }
}

#[derive(Deserialize)]
pub(crate) struct Response<T> {
    pub(super) id: Bytes,
    pub(super) response: Signed<T>,
}

#[derive(Deserialize)]
pub(super) struct Signed<T> {
    #[serde(rename = "clientDataJSON")]
    pub(super) client_data: Bytes,
    #[serde(flatten)]
    pub(super) rest: T,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Attestation {
    pub(super) attestation_object: Bytes,
    pub(super) transports: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Assertion {
    pub(super) authenticator_data: Bytes,
    pub(super) signature: Bytes,
    pub(super) user_handle: Option<Bytes>,
}

fn unreadable() -> LoginFailure {
    LoginFailure::malformed("The passkey's answer is not the JSON of a `PublicKeyCredential`.")
}

impl<T: serde::de::DeserializeOwned> Response<T> {
    pub(crate) fn read(json: &str) -> Result<Self, LoginFailure> {
        serde_json::from_str(json).map_err(|_| unreadable())
    }

    pub(crate) fn credential_id(&self) -> String {
        encode(&self.id.0)
    }

    /// The challenge in the client data. It has not been verified.
    pub(crate) fn challenge(&self) -> Result<String, LoginFailure> {
        #[derive(Deserialize)]
        struct ClientData {
            challenge: Bytes,
        }
        let read = serde_json::from_slice::<ClientData>(&self.response.client_data.0);
        Ok(encode(read.map_err(|_| unreadable())?.challenge.0))
    }
}
