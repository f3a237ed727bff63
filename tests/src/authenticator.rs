//! An authenticator with one Ed25519 passkey, which misbehaves as a test tells it to.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use ring::signature::{Ed25519KeyPair, KeyPair};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::accounts::ORIGIN;
use crate::client::{Answer, Client};

pub const PRESENT: u8 = 0x01;
pub const VERIFIED: u8 = 0x04;
pub const MAY_BE_SYNCED: u8 = 0x08;
pub const SYNCED: u8 = 0x10;
const HAS_A_KEY: u8 = 0x40;

#[derive(Clone, Debug)]
pub struct Device {
    pub seed: [u8; 32],
    pub id: [u8; 16],
    pub user_handle: Value,
    pub origin: String,
    pub flags: u8,
    /// The signature counter. It rises with each signature, unless it is zero.
    pub counter: u32,
}

fn text(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

impl Default for Device {
    fn default() -> Self {
        Self {
            seed: std::array::from_fn(|_| fastrand::u8(..)),
            id: fastrand::u128(..).to_be_bytes(),
            user_handle: Value::Null,
            origin: ORIGIN.to_owned(),
            flags: PRESENT | VERIFIED,
            counter: 0,
        }
    }
}

impl Device {
    pub fn without_a_pin() -> Self {
        Self {
            flags: PRESENT,
            ..Self::default()
        }
    }

    fn key(&self) -> Ed25519KeyPair {
        Ed25519KeyPair::from_seed_unchecked(&self.seed).unwrap()
    }

    fn data(&self, site: &Value, flags: u8) -> Vec<u8> {
        [
            &Sha256::digest(site.as_str().unwrap())[..],
            &[self.flags | flags],
            &self.counter.to_be_bytes(),
        ]
        .concat()
    }

    fn client_data(&self, kind: &str, options: &Value) -> String {
        json!({ "type": kind, "challenge": options["challenge"], "origin": self.origin, "crossOrigin": false }).to_string()
    }

    pub fn create(&mut self, options: &Value) -> Value {
        self.user_handle = options["user"]["id"].clone();
        // The CBOR of { kty: OKP, alg: EdDSA, crv: Ed25519, x: the key }.
        let key = [
            &[0xa4, 0x01, 0x01, 0x03, 0x27, 0x20, 0x06, 0x21, 0x58, 0x20],
            self.key().public_key().as_ref(),
        ]
        .concat();
        let data = [
            &self.data(&options["rp"]["id"], HAS_A_KEY),
            &[0; 16][..],
            &[0, 16],
            &self.id,
            &key,
        ]
        .concat();
        let object = [
            &b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x58"[..],
            &[data.len() as u8],
            &data,
        ]
        .concat();
        let response = json!({ "clientDataJSON": text(self.client_data("webauthn.create", options)), "attestationObject": text(object) });
        json!({ "id": text(self.id), "type": "public-key", "response": response })
    }

    pub fn get(&mut self, options: &Value) -> Value {
        self.counter += u32::from(self.counter > 0);
        let (data, client_data) = (
            self.data(&options["rpId"], 0),
            self.client_data("webauthn.get", options),
        );
        let signature = self
            .key()
            .sign(&[&data, &Sha256::digest(&client_data)[..]].concat());
        let response = json!({
            "clientDataJSON": text(client_data),
            "authenticatorData": text(data),
            "signature": text(signature),
            "userHandle": self.user_handle,
        });
        json!({ "id": text(self.id), "type": "public-key", "response": response })
    }
}

fn json_of(answer: Answer) -> Value {
    assert_eq!(answer.status, 200, "{answer:?}");
    serde_json::from_str(&answer.text).unwrap_or_else(|_| panic!("{answer:?}"))
}

impl Client {
    pub async fn challenge(&self) -> Value {
        json_of(self.post_json("/login/passkey/options", json!({})).await)
    }

    pub async fn new_passkey_options(&self) -> Value {
        json_of(
            self.act("/account/passkeys", &[("action", "options")])
                .await,
        )
    }

    pub async fn send_new_passkey(&self, made: &Value) -> Answer {
        self.act(
            "/account/passkeys",
            &[("name", "Phone"), ("_passkey", &made.to_string())],
        )
        .await
    }

    pub async fn add_passkey(&self, mut device: Device) -> Device {
        let made = device.create(&self.new_passkey_options().await);
        assert_eq!(
            self.send_new_passkey(&made).await.gist(),
            "303 /account/passkeys"
        );
        device
    }

    /// Posts a signed challenge to the passkey login, with "remember me".
    pub async fn send_passkey(&self, signed: &Value) -> Answer {
        self.post(
            "/login/passkey",
            &[("_passkey", &signed.to_string()), ("_remember_me", "on")],
        )
        .await
    }

    pub async fn enter_by(&self, device: &mut Device) -> Answer {
        self.send_passkey(&device.get(&self.challenge().await))
            .await
    }

    /// Submits a passkey as the second factor.
    pub async fn give_passkey(&self, device: &mut Device) -> Answer {
        let signed = device.get(&self.challenge().await).to_string();
        self.submit("/2fa", "two_factor", &[("_passkey", &signed)])
            .await
    }
}
