//! Digests and signatures over lists of fields.

mod secrets;
mod url;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use sha2::digest::Update;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

pub use secrets::Secrets;
pub use url::{InvalidUrl, UrlSigner};

/// Each field follows its length, so that bytes cannot move from one to the next.
fn absorb<S: Update>(mut state: S, fields: &[&str]) -> S {
    for field in fields {
        state.update(&(field.len() as u64).to_be_bytes());
        state.update(field.as_bytes());
    }
    state
}

/// SHA-256, as base64url. The first field names the purpose.
pub(crate) fn digest(fields: &[&str]) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(raw_digest(fields))
}

/// The first 132 bits of a digest.
#[cfg(feature = "http")]
pub(crate) fn tag(fields: &[&str]) -> String {
    let mut tag = digest(fields);
    tag.truncate(22);
    tag
}

pub(crate) fn raw_digest(fields: &[&str]) -> [u8; 32] {
    absorb(Sha256::new(), fields).finalize().into()
}

/// HMAC-SHA-256, as base64url. The first field names the purpose.
pub(crate) fn mac(key: &[u8], fields: &[&str]) -> String {
    #[expect(
        clippy::expect_used,
        reason = "the error exists for other kinds of MAC"
    )]
    let keyed = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    BASE64_URL_SAFE_NO_PAD.encode(absorb(keyed, fields).finalize().into_bytes())
}

/// Compares two strings in constant time.
pub(crate) fn is_same(a: &str, b: &str) -> bool {
    a.as_bytes().ct_eq(b.as_bytes()).into()
}

/// `N` bytes from the operating system, as base64url.
#[cfg(feature = "http")]
pub(crate) fn random<const N: usize>() -> Result<String, super::LoginFailure> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(super::LoginFailure::failed)?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}
