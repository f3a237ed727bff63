//! The description of one hasher, under Symfony's option names.

use std::fmt;
use std::sync::Arc;

use super::Algorithm;
use crate::BoxError;

/// A hashing scheme of your own, for [`Hasher::custom`]. It is called off the async threads.
pub trait PasswordHasher: Send + Sync + 'static {
    /// The text to store. `salt` is the user's, for schemes that keep it apart.
    fn hash(&self, password: &str, salt: Option<&str>) -> Result<String, BoxError>;

    /// Whether `hash` is of this password. Compare in constant time. A damaged hash is `false`;
    /// an `Err` is an outage, and does not count as a wrong password.
    fn verify(&self, hash: &str, password: &str, salt: Option<&str>) -> Result<bool, BoxError>;

    /// Whether `hash` is outdated or of another scheme. Only then is `migrate_from` tried.
    fn needs_rehash(&self, hash: &str) -> bool {
        let _ = hash;
        false
    }
}

#[derive(Clone)]
pub(super) enum Scheme {
    BuiltIn(Algorithm),
    Custom(Arc<dyn PasswordHasher>),
}

/// How passwords are hashed. The default is Argon2id, above the cost that OWASP recommends.
///
/// An option that the algorithm does not use has no effect. The bcrypt and Argon2 hashers verify
/// each other's hashes; without `migrate_from` they also verify default PBKDF2 and SHA-512 ones.
#[derive(Clone)]
#[must_use]
pub struct Hasher {
    pub(super) scheme: Scheme,
    pub(super) cost: u32,
    pub(super) time_cost: u32,
    pub(super) memory_cost: u32,
    pub(super) hash_algorithm: Algorithm,
    pub(super) iterations: Option<u32>,
    pub(super) key_length: usize,
    pub(super) encode_as_base64: bool,
    pub(super) ignore_case: bool,
    pub(super) migrate_from: Vec<Hasher>,
}

impl Hasher {
    /// A built-in algorithm with its defaults.
    pub fn new(algorithm: Algorithm) -> Self {
        Self {
            scheme: Scheme::BuiltIn(algorithm),
            cost: 13,
            time_cost: 4,
            memory_cost: 65_536,
            hash_algorithm: Algorithm::Sha512,
            iterations: None,
            key_length: 40,
            encode_as_base64: true,
            ignore_case: false,
            migrate_from: Vec::new(),
        }
    }

    /// A scheme of your own.
    pub fn custom(hasher: impl PasswordHasher) -> Self {
        Self {
            scheme: Scheme::Custom(Arc::new(hasher)),
            ..Self::default()
        }
    }

    /// bcrypt's cost, from 4 to 16.
    pub fn cost(self, cost: u32) -> Self {
        Self { cost, ..self }
    }

    /// Argon2's passes, at least 3.
    pub fn time_cost(self, time_cost: u32) -> Self {
        Self { time_cost, ..self }
    }

    /// Argon2's memory in KiB, from 10 to 1 GiB.
    pub fn memory_cost(self, memory_cost: u32) -> Self {
        Self {
            memory_cost,
            ..self
        }
    }

    /// The message digest inside PBKDF2.
    pub fn hash_algorithm(self, hash_algorithm: Algorithm) -> Self {
        Self {
            hash_algorithm,
            ..self
        }
    }

    /// The rounds of PBKDF2 or of a message digest.
    pub fn iterations(self, iterations: u32) -> Self {
        Self {
            iterations: Some(iterations),
            ..self
        }
    }

    /// The bytes that PBKDF2 derives.
    pub fn key_length(self, key_length: usize) -> Self {
        Self { key_length, ..self }
    }

    /// Whether PBKDF2 or a digest is stored as base64, the default, or as hex.
    pub fn encode_as_base64(self, encode_as_base64: bool) -> Self {
        Self {
            encode_as_base64,
            ..self
        }
    }

    /// Whether `Plaintext` ignores ASCII case.
    pub fn ignore_case(self, ignore_case: bool) -> Self {
        Self {
            ignore_case,
            ..self
        }
    }

    /// Also accepts the hashes of `older`, and replaces them at login. Call it once for each.
    pub fn migrate_from(mut self, older: Self) -> Self {
        self.migrate_from.push(older);
        self
    }
}

impl Default for Hasher {
    fn default() -> Self {
        Self::new(Algorithm::Argon2id)
    }
}

impl fmt::Debug for Hasher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Hasher");
        if let Scheme::BuiltIn(algorithm) = &self.scheme {
            fields.field("algorithm", algorithm);
        }
        fields
            .field("migrate_from", &self.migrate_from)
            .finish_non_exhaustive()
    }
}
