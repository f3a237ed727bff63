/// Symfony's `algorithm` key.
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
    /// bcrypt, whose fallbacks for older hashes take `hash_algorithm` and `iterations` from it.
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
