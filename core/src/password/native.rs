//! bcrypt and Argon2, whose hashes carry their own salt and costs.

use argon2::{Argon2, Params, PasswordHash, PasswordHasher as _, PasswordVerifier, Version};
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha512};
use zeroize::Zeroizing;

use super::PasswordHasher;
use crate::BoxError;

// A stored hash may ask for any cost, so these bound what one login can spend.
const HIGHEST_BCRYPT_COST: u32 = 16;
const MOST_MEMORY_KIB: u32 = 1 << 20;
const MOST_MEMORY_PASSES_KIB: u64 = 4 << 20;
const MOST_LANES: u32 = 64;

const BCRYPT_READS: usize = 72;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Native {
    Bcrypt {
        cost: u32,
    },
    Argon2 {
        variant: argon2::Algorithm,
        time: u32,
        memory: u32,
        lanes: u32,
    },
}

impl Native {
    /// The costs written in a hash, if it is whole and they are within bounds.
    pub(super) fn of(hash: &str) -> Option<Self> {
        Self::parse(hash).filter(|native| native.is_affordable())
    }

    /// Why no password can match `hash`, if it looks like bcrypt or Argon2 but is damaged or too
    /// costly.
    pub(super) fn fault_of(hash: &str) -> Option<&'static str> {
        match Self::resembles(hash).then(|| Self::parse(hash))? {
            Some(native) if native.is_affordable() => None,
            Some(_) => Some("its costs are over the limits"),
            None => Some("it is damaged, perhaps cut short by its column"),
        }
    }

    fn parse(hash: &str) -> Option<Self> {
        Some(if hash.starts_with("$2") {
            Self::Bcrypt {
                cost: hash.parse::<bcrypt::HashParts>().ok()?.get_cost(),
            }
        } else {
            let parsed = PasswordHash::new(hash)
                .ok()
                .filter(|parsed| parsed.hash.is_some())?;
            let params = Params::try_from(&parsed).ok()?;
            Self::Argon2 {
                variant: parsed.algorithm.as_str().parse().ok()?,
                time: params.t_cost(),
                memory: params.m_cost(),
                lanes: params.p_cost(),
            }
        })
    }

    /// Whether `text` looks like such a hash, whole or not.
    pub(super) fn resembles(text: &str) -> bool {
        ["$2a$", "$2b$", "$2x$", "$2y$", "$argon2"]
            .iter()
            .any(|start| text.starts_with(start))
    }

    fn is_affordable(self) -> bool {
        match self {
            Self::Bcrypt { cost } => (4..=HIGHEST_BCRYPT_COST).contains(&cost),
            Self::Argon2 {
                time,
                memory,
                lanes,
                ..
            } => {
                memory <= MOST_MEMORY_KIB
                    && u64::from(memory) * u64::from(time) <= MOST_MEMORY_PASSES_KIB
                    && lanes <= MOST_LANES
            }
        }
    }

    pub(super) fn validated(self) -> Result<Self, String> {
        match self {
            Self::Argon2 { time: ..3, .. } => Err("`time_cost` must be at least 3".to_owned()),
            Self::Argon2 { memory: ..10, .. } => {
                Err("`memory_cost` must be at least 10 KiB".to_owned())
            }
            _ if self.is_affordable() => Ok(self),
            Self::Bcrypt { .. } => Err(format!("`cost` must be from 4 to {HIGHEST_BCRYPT_COST}")),
            Self::Argon2 { .. } => Err(format!(
                "`memory_cost` may be at most {MOST_MEMORY_KIB} KiB, and {MOST_MEMORY_PASSES_KIB} when multiplied by `time_cost`"
            )),
        }
    }
}

/// bcrypt stops reading at 72 bytes, and PHP's at a NUL. Symfony digests such a password first.
fn bcrypt_input(password: &str) -> Zeroizing<String> {
    Zeroizing::new(
        if password.len() > BCRYPT_READS || password.contains('\0') {
            BASE64_STANDARD.encode(Sha512::digest(password))
        } else {
            password.to_owned()
        },
    )
}

impl PasswordHasher for Native {
    fn hash(&self, password: &str, _: Option<&str>) -> Result<String, BoxError> {
        Ok(match *self {
            Self::Bcrypt { cost } => bcrypt::hash_with_result(&*bcrypt_input(password), cost)?
                .format_for_version(bcrypt::Version::TwoY),
            Self::Argon2 {
                variant,
                time,
                memory,
                lanes,
            } => {
                let params = Params::new(memory, time, lanes, None)?;
                Argon2::new(variant, Version::V0x13, params)
                    .hash_password(password.as_bytes())?
                    .to_string()
            }
        })
    }

    fn verify(&self, hash: &str, password: &str, _: Option<&str>) -> Result<bool, BoxError> {
        match Self::of(hash).filter(|_| !password.is_empty()) {
            None => Ok(false),
            Some(Self::Bcrypt { .. }) => {
                Ok(bcrypt::verify(&*bcrypt_input(password), hash).unwrap_or(false))
            }
            Some(Self::Argon2 { .. }) => {
                match Argon2::default().verify_password(password.as_bytes(), hash) {
                    Err(outage @ argon2::password_hash::Error::OutOfMemory) => Err(outage.into()),
                    verdict => Ok(verdict.is_ok()),
                }
            }
        }
    }

    fn needs_rehash(&self, hash: &str) -> bool {
        let is_older_bcrypt = hash.starts_with("$2") && !hash.starts_with("$2y$");
        is_older_bcrypt || Self::of(hash) != Some(*self)
    }
}
