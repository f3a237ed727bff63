//! The hashers that store a bare value and keep the salt apart: PBKDF2, digests and plaintext.

use base64::prelude::{BASE64_STANDARD, Engine};
use md5::Md5;
use pbkdf2::pbkdf2_hmac;
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha384, Sha512};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{Algorithm, PasswordHasher};
use crate::BoxError;

/// One message digest, in the two ways that it is used.
#[derive(Clone, Copy)]
pub(super) struct Primitive {
    iterate: fn(&[u8], u32) -> Vec<u8>,
    derive_key: fn(&[u8], &[u8], u32, &mut [u8]),
}

impl Primitive {
    pub(super) fn of(algorithm: Algorithm) -> Result<Self, String> {
        macro_rules! of {
            ($digest:ty) => {
                Ok(Self {
                    iterate: iterate::<$digest>,
                    derive_key: pbkdf2_hmac::<$digest>,
                })
            };
        }
        match algorithm {
            Algorithm::Md5 => of!(Md5),
            Algorithm::Sha1 => of!(Sha1),
            Algorithm::Sha256 => of!(Sha256),
            Algorithm::Sha384 => of!(Sha384),
            Algorithm::Sha512 => of!(Sha512),
            _ => Err("`hash_algorithm` must be md5, sha1, sha256, sha384 or sha512".to_owned()),
        }
    }
}

fn iterate<D: Digest>(salted: &[u8], iterations: u32) -> Vec<u8> {
    (1..iterations)
        .fold(D::digest(salted), |digest, _| {
            D::new()
                .chain_update(digest)
                .chain_update(salted)
                .finalize()
        })
        .to_vec()
}

/// `password{salt}`. PHP takes the salt `"0"` for none.
fn salted(password: &str, salt: Option<&str>) -> Result<Zeroizing<String>, BoxError> {
    Ok(Zeroizing::new(match salt {
        None | Some("" | "0") => password.to_owned(),
        Some(salt) if salt.contains(['{', '}']) => {
            return Err("a salt cannot contain braces".into());
        }
        Some(salt) => [password, "{", salt, "}"].concat(),
    }))
}

pub(super) struct Bare {
    pub(super) primitive: Primitive,
    pub(super) iterations: u32,
    /// Set for PBKDF2.
    pub(super) key_length: Option<usize>,
    pub(super) encode_as_base64: bool,
}

impl PasswordHasher for Bare {
    fn hash(&self, password: &str, salt: Option<&str>) -> Result<String, BoxError> {
        let bytes = match self.key_length {
            None => (self.primitive.iterate)(salted(password, salt)?.as_bytes(), self.iterations),
            Some(length) => {
                let (mut key, salt) = (vec![0; length], salt.unwrap_or(""));
                (self.primitive.derive_key)(
                    password.as_bytes(),
                    salt.as_bytes(),
                    self.iterations,
                    &mut key,
                );
                key
            }
        };
        Ok(if self.encode_as_base64 {
            BASE64_STANDARD.encode(bytes)
        } else {
            hex::encode(bytes)
        })
    }

    fn verify(&self, hash: &str, password: &str, salt: Option<&str>) -> Result<bool, BoxError> {
        Ok(self
            .hash(password, salt)
            .is_ok_and(|made| made.as_bytes().ct_eq(hash.as_bytes()).into()))
    }
}

pub(super) struct Plaintext {
    pub(super) ignore_case: bool,
}

impl PasswordHasher for Plaintext {
    fn hash(&self, password: &str, salt: Option<&str>) -> Result<String, BoxError> {
        Ok(salted(password, salt)?.as_str().to_owned())
    }

    fn verify(&self, hash: &str, password: &str, salt: Option<&str>) -> Result<bool, BoxError> {
        // Digests are compared, so that the time does not tell the length.
        let digest = |text: &str| {
            if self.ignore_case {
                Sha256::digest(Zeroizing::new(text.to_ascii_lowercase()))
            } else {
                Sha256::digest(text)
            }
        };
        Ok(salted(password, salt)
            .is_ok_and(|given| digest(&given).as_slice().ct_eq(&digest(hash)).into()))
    }
}
