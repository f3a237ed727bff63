//! What an expression must not read.

use std::fmt;

/// A text that is hidden because of its content, such as a hash. It can only be compared with
/// another.
#[derive(Clone, PartialEq)]
pub struct SecretText(String);

impl SecretText {
    pub(super) fn new(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl fmt::Debug for SecretText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

/// The names of secret fields, in lower case and without underscores.
const NAMES: [&str; 5] = [
    "password",
    "passwordhash",
    "hashedpassword",
    "plainpassword",
    "salt",
];

pub(super) fn is_secret_name(name: &str) -> bool {
    let letters = || {
        name.bytes()
            .filter(|byte| *byte != b'_')
            .map(|byte| byte.to_ascii_lowercase())
    };
    NAMES.iter().any(|secret| letters().eq(secret.bytes()))
}

pub(super) fn is_secret_text(text: &str, known: &[Option<&str>]) -> bool {
    !text.is_empty() && known.contains(&Some(text)) || is_a_hash(text)
}

/// A bcrypt or Argon2 hash, and not a sentence that starts like one.
fn is_a_hash(text: &str) -> bool {
    let Some((scheme, rest)) = text.strip_prefix('$').and_then(|text| text.split_once('$')) else {
        return false;
    };
    matches!(
        scheme,
        "2a" | "2b" | "2x" | "2y" | "argon2d" | "argon2i" | "argon2id"
    ) && !rest.is_empty()
        && !rest.trim_end().contains(char::is_whitespace)
}
