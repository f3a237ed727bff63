/// A built-in way to hash passwords, for [`Hasher::new`](super::Hasher::new).
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::password::{Algorithm, Hasher, Hashers};
/// # #[derive(assize::User)]
/// # struct Account { #[user(identifier)] name: String }
///
/// assert_eq!(Algorithm::from_name("bcrypt"), Some(Algorithm::Bcrypt));
///
/// // This low cost keeps the example quick. In an application, keep the default.
/// let hashers = Hashers::builder().default(Hasher::new(Algorithm::Bcrypt).cost(4)).build()?;
///
/// // `Account` is your user type. The hash records the algorithm and its cost.
/// assert!(hashers.hash::<Account>("correct horse").await?.starts_with("$2y$04$"));
/// # Ok(()) }
/// ```
///
/// Use `Argon2id` or `Bcrypt` for new hashes. The algorithms from `Pbkdf2` on are for reading the
/// hashes of an older application.
///
/// | algorithm | what is stored | options of the [`Hasher`](super::Hasher), and their defaults |
/// | --- | --- | --- |
/// | `Argon2id`, `Sodium` | `$argon2id$...` | `time_cost` 4, `memory_cost` 65,536 KiB |
/// | `Argon2i` | `$argon2i$...` | the same |
/// | `Bcrypt`, `Native`, `Auto` | `$2y$...` | `cost` 13 |
/// | `Pbkdf2` | the derived key alone | `hash_algorithm` SHA-512, `iterations` 1,000, `key_length` 40, `encode_as_base64` on |
/// | `Md5`, `Sha1`, `Sha256`, `Sha384`, `Sha512` | a digest of `password{salt}` | `iterations` 5,000, `encode_as_base64` on |
/// | `Plaintext` | `password{salt}` | `ignore_case` off |
///
/// The algorithms in the last three rows take their salt from [`User::salt`](crate::User::salt).
/// Argon2 and bcrypt keep a random salt inside the hash.
///
/// bcrypt itself reads only 72 bytes. A longer password, or one with a NUL character, is digested
/// first, as Symfony does, so no password is cut short. A hash that other software made by cutting
/// one short does not verify.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Argon2id: `time_cost` 4 and `memory_cost` 65,536 KiB by default.
    Argon2id,
    /// Argon2i, with the options of Argon2id.
    Argon2i,
    /// The same as `Argon2id`.
    Sodium,
    /// bcrypt: `cost` 13 by default.
    Bcrypt,
    /// The same as `Bcrypt`.
    Native,
    /// bcrypt. It differs from `Bcrypt` in the older PBKDF2 and digest hashes that it also
    /// verifies, which follow this hasher's options, such as `hash_algorithm` and `iterations`.
    Auto,
    /// PBKDF2: `hash_algorithm` SHA-512, 1,000 `iterations` and a `key_length` of 40 by default.
    Pbkdf2,
    /// A salted MD5 digest: 5,000 `iterations` by default. For old hashes only.
    Md5,
    /// A salted SHA-1 digest, likewise.
    Sha1,
    /// A salted SHA-256 digest, likewise.
    Sha256,
    /// A salted SHA-384 digest, likewise.
    Sha384,
    /// A salted SHA-512 digest, likewise.
    Sha512,
    /// No hashing. For tests and old tables only.
    Plaintext,
}

impl Algorithm {
    /// Each algorithm under its name in Symfony.
    pub(crate) const NAMED: [(&str, Self); 13] = [
        ("argon2id", Self::Argon2id),
        ("argon2i", Self::Argon2i),
        ("sodium", Self::Sodium),
        ("bcrypt", Self::Bcrypt),
        ("native", Self::Native),
        ("auto", Self::Auto),
        ("pbkdf2", Self::Pbkdf2),
        ("md5", Self::Md5),
        ("sha1", Self::Sha1),
        ("sha256", Self::Sha256),
        ("sha384", Self::Sha384),
        ("sha512", Self::Sha512),
        ("plaintext", Self::Plaintext),
    ];

    /// The algorithm that Symfony calls `name`, such as `"argon2id"`.
    pub fn from_name(name: &str) -> Option<Self> {
        let (_, algorithm) = Self::NAMED.iter().find(|(known, _)| *known == name)?;
        Some(*algorithm)
    }
}
