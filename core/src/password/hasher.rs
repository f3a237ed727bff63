//! The description of one hasher, under Symfony's option names.

use std::fmt;
use std::sync::Arc;

use super::Algorithm;
use crate::BoxError;

/// A hashing scheme of your own, for [`Hasher::custom`]. Its `hash` and `verify` run on a blocking
/// thread, so they may be slow.
///
/// This one reads the unsalted hashes of an old application, so that they can be replaced.
///
/// ```
/// use assize::BoxError;
/// use assize::password::{Hasher, Hashers, PasswordHasher};
/// use sha2::{Digest, Sha256};
/// use subtle::ConstantTimeEq;
/// # #[derive(assize::User)]
/// # struct Account { #[user(identifier)] id: u64, #[user(password)] hash: String }
///
/// struct OldScheme;
///
/// impl PasswordHasher for OldScheme {
///     fn hash(&self, password: &str, _salt: Option<&str>) -> Result<String, BoxError> {
///         Ok(format!("v1:{}", hex::encode(Sha256::digest(password))))
///     }
///
///     fn verify(&self, hash: &str, password: &str, salt: Option<&str>) -> Result<bool, BoxError> {
///         Ok(self.hash(password, salt)?.as_bytes().ct_eq(hash.as_bytes()).into())
///     }
/// }
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), BoxError> {
/// let hasher = Hasher::default().migrate_from(Hasher::custom(OldScheme));
/// # let hasher = hasher.memory_cost(64);
/// let hashers = Hashers::builder().default(hasher).build()?;
///
/// let account = Account { id: 1, hash: OldScheme.hash("correct horse", None)? };
/// assert!(hashers.verify(&account, "correct horse").await?);
/// assert!(hashers.needs_rehash(&account));
/// # Ok(())
/// # }
/// ```
pub trait PasswordHasher: Send + Sync + 'static {
    /// The text to store. `salt` is the user's, for schemes that keep it apart.
    fn hash(&self, password: &str, salt: Option<&str>) -> Result<String, BoxError>;

    /// Whether `hash` is the hash of this password. Compare in constant time. Return `false` for a
    /// damaged hash. An `Err` means an outage, and does not count as a wrong password.
    fn verify(&self, hash: &str, password: &str, salt: Option<&str>) -> Result<bool, BoxError>;

    /// Whether `hash` is outdated or belongs to another scheme. The hashers given to
    /// [`Hasher::migrate_from`] are tried only if this returns `true`. By default it returns
    /// `false`.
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

/// One way to hash passwords: an [`Algorithm`], its options, and the older hashes that it accepts.
///
/// The default is Argon2id with 64 MiB of memory and 4 passes. Give a hasher to
/// [`Hashers::builder`](super::Hashers::builder), which checks its options. An option that the
/// algorithm does not use has no effect.
///
/// ```
/// use assize::password::{Algorithm, Hasher, Hashers};
/// # #[derive(assize::User)]
/// # struct Account { #[user(identifier)] id: u64, #[user(password)] hash: String }
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// // The old application stored plain SHA-1 digests in hex. A cost of 4 is only for the example.
/// let old = Hasher::new(Algorithm::Sha1).iterations(1).encode_as_base64(false);
/// let hasher = Hasher::new(Algorithm::Bcrypt).cost(4).migrate_from(old);
/// let hashers = Hashers::builder().default(hasher).build()?;
///
/// let mut account = Account { id: 1, hash: "5baa61e4c9b93f3f0682250b6cf8331b7ee68fd8".into() };
/// assert!(hashers.verify(&account, "password").await?);
/// assert!(hashers.needs_rehash(&account));
///
/// account.hash = hashers.hash_for(&account, "password").await?;
/// assert!(account.hash.starts_with("$2y$04$"));
/// assert!(!hashers.needs_rehash(&account));
/// # Ok(())
/// # }
/// ```
///
/// # Migration
///
/// The bcrypt and Argon2 hashers verify each other's hashes. If you do not call
/// [`migrate_from`](Self::migrate_from), they also verify PBKDF2 and SHA-512 hashes that were made
/// with the default options, as Symfony's hashers do.
///
/// With feature `authentication`, the login pipeline does the last steps of the example for you.
/// When a user logs in with a hash of another algorithm or cost, it offers a new hash to the user
/// provider, which is the part that reads and stores users.
///
/// - The SQL provider stores the new hash only if the old one is still there, so a password that
///   was changed in the meantime is kept.
/// - If the new hash cannot be stored, the failure is logged and the login succeeds. That includes
///   a column that would cut the hash short or pad it.
/// - The user stays logged in. Their *other* sessions end, as they do whenever the stored hash
///   changes.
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

    /// The number of passes that Argon2 makes, which must be at least 3.
    pub fn time_cost(self, time_cost: u32) -> Self {
        Self { time_cost, ..self }
    }

    /// Argon2's memory in KiB, from 10 KiB to 1 GiB. Multiplied by the number of passes, it may be
    /// at most 4 GiB.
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

    /// The number of bytes that PBKDF2 derives, from 8 to 1,024.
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

    /// Also accepts the hashes of `older`, so that they can be [replaced at login](Self#migration).
    /// Call it once for each older scheme.
    ///
    /// This hasher must be Argon2, bcrypt or a custom one. The others cannot tell their own hashes
    /// from older ones, so the build fails.
    ///
    /// If `older` is `Plaintext`, a stored bcrypt or Argon2 hash is never accepted as its own
    /// password. The hashes of a digest, of PBKDF2 and of a custom hasher cannot be recognised in
    /// that way, so the build fails if you combine `Plaintext` with one of those.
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
