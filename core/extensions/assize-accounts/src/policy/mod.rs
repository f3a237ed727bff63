//! Which passwords are too easy to guess.

#[cfg(feature = "breach-check")]
mod breach;

use std::error::Error;
use std::fmt;

use assize::BoxError;
use passwords::analyzer::is_common_password;

#[cfg(feature = "breach-check")]
pub use self::breach::BreachCheck;
use crate::texts::{Phrase, text};

/// Even at four bytes a character, this is within the length that assize will hash.
pub(crate) const MOST_CHARACTERS: usize = 1000;
/// A shorter word is part of too many good passwords.
const SHORTEST_WORD: usize = 3;

/// Says which new passwords are refused. It has no rules about kinds of character.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// use assize_accounts::{PasswordFault, PasswordPolicy};
///
/// let policy = PasswordPolicy::new().words(["Example Shop"]);
/// let check = async |password| policy.check(password, &["reader@example.com"]).await;
///
/// assert!(check("walks by the river").await.is_ok());
/// assert!(matches!(check("Password123").await, Err(PasswordFault::Common)));
/// assert!(matches!(check("ReaderShop27").await, Err(PasswordFault::OwnWords)));
/// # }
/// ```
///
/// A password has at most 1,000 characters. The common ones are the 100,000 that the crate
/// `passwords` lists, as it is typed or in lower case.
#[derive(Clone, Debug)]
#[must_use]
pub struct PasswordPolicy {
    pub(crate) min_length: usize,
    words: Vec<String>,
    #[cfg(feature = "breach-check")]
    breach_check: Option<BreachCheck>,
}

/// Why a password is refused. `Display` is fit to show to its user.
#[derive(Debug)]
#[non_exhaustive]
pub enum PasswordFault {
    /// It has fewer characters than this.
    TooShort(usize),
    /// It has more than 1,000 characters.
    TooLong,
    /// It is one of the commonest passwords.
    Common,
    /// Without the site's and the user's own words, it would be too short or common.
    OwnWords,
    /// It has been seen in a breach.
    Breached,
    /// The breach service did not answer, so nothing is known.
    Unchecked(BoxError),
}

fn is_common(password: &str) -> bool {
    is_common_password(password) || is_common_password(password.to_lowercase())
}

/// Each text and its parts in lower case, with the longest first.
fn words_in<'a>(texts: impl Iterator<Item = &'a str>) -> Vec<String> {
    let parts = texts.flat_map(|text| text.split(|c: char| !c.is_alphanumeric()).chain([text]));
    let mut words = Vec::from_iter(parts.map(str::to_lowercase));
    words.retain(|word| word.chars().count() >= SHORTEST_WORD);
    words.sort_by_key(|word| std::cmp::Reverse(word.len()));
    words
}

impl PasswordPolicy {
    /// Refuses passwords that are common, or shorter than 8 characters.
    pub fn new() -> Self {
        Self {
            min_length: 8,
            words: Vec::new(),
            #[cfg(feature = "breach-check")]
            breach_check: None,
        }
    }

    /// The fewest characters. NIST asks for 15 where a password is the only factor.
    pub fn min_length(self, min_length: usize) -> Self {
        Self {
            min_length: min_length.clamp(1, MOST_CHARACTERS),
            ..self
        }
    }

    /// Adds words that anyone would try on this site, such as the names of your company and your
    /// products. They add nothing to a password's length.
    pub fn words(mut self, words: impl IntoIterator<Item: Into<String>>) -> Self {
        self.words.extend(words.into_iter().map(Into::into));
        self
    }

    /// Also refuses passwords that a breach service has seen.
    ///
    /// Needs feature `breach-check`.
    #[cfg(feature = "breach-check")]
    pub fn breach_check(self, check: BreachCheck) -> Self {
        Self {
            breach_check: Some(check),
            ..self
        }
    }

    /// Judges a new password. `users_words` are the user's name, address and the like.
    pub async fn check(&self, password: &str, users_words: &[&str]) -> Result<(), PasswordFault> {
        match password.chars().take(MOST_CHARACTERS + 1).count() {
            length if length < self.min_length => {
                return Err(PasswordFault::TooShort(self.min_length));
            }
            length if length > MOST_CHARACTERS => return Err(PasswordFault::TooLong),
            _ if is_common(password) => return Err(PasswordFault::Common),
            _ => {}
        }
        let texts = self
            .words
            .iter()
            .map(String::as_str)
            .chain(users_words.iter().copied());
        let remove = |rest: String, word: &String| rest.replace(word, "");
        let rest = words_in(texts).iter().fold(password.to_lowercase(), remove);
        if rest.chars().count() < self.min_length || is_common_password(&rest) {
            return Err(PasswordFault::OwnWords);
        }
        #[cfg(feature = "breach-check")]
        if let Some(service) = &self.breach_check {
            service.check(password).await?;
        }
        Ok(())
    }
}

impl Default for PasswordPolicy {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Display for PasswordFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.phrase().in_english())
    }
}

impl Error for PasswordFault {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Unchecked(error) => Some(&**error),
            _ => None,
        }
    }
}

impl PasswordFault {
    pub(crate) fn phrase(&self) -> Phrase {
        match self {
            Self::TooShort(fewest) => text::PASSWORD_TOO_SHORT.with("count", fewest),
            Self::TooLong => text::PASSWORD_TOO_LONG.with("count", MOST_CHARACTERS),
            Self::Common => text::PASSWORD_COMMON.into(),
            Self::OwnWords => text::PASSWORD_OWN_WORDS.into(),
            Self::Breached => text::PASSWORD_BREACHED.into(),
            Self::Unchecked(_) => text::PASSWORD_UNCHECKED.into(),
        }
    }
}
