//! What the pages and mails say, in any language.

mod language;
pub(crate) mod text;

use std::borrow::Cow;
use std::fmt::Display;

use assize::authentication::LoginFailure;

pub(crate) use self::language::{Language, Languages};

/// The id and the English wording of every text of the pages and the mails, for
/// [`Accounts::translation`](crate::Accounts::translation).
pub fn texts() -> impl Iterator<Item = (&'static str, &'static str)> {
    text::ALL.iter().map(|text| (text.id, text.english))
}

/// One of the crate's own texts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Text {
    pub(crate) id: &'static str,
    pub(crate) english: &'static str,
}

/// A text, with a value for each of its `{placeholders}`.
#[derive(Clone, Debug)]
pub(crate) struct Phrase {
    /// The key of its translations: the id of one of the crate's texts, or the application's own words.
    pub(crate) key: Cow<'static, str>,
    english: Cow<'static, str>,
    values: Vec<(String, String)>,
}

impl Text {
    pub(crate) fn with(self, name: &str, value: impl Display) -> Phrase {
        Phrase::from(self).with(name, value)
    }
}

impl From<Text> for Phrase {
    fn from(text: Text) -> Self {
        Self {
            key: text.id.into(),
            english: text.english.into(),
            values: Vec::new(),
        }
    }
}

impl From<&LoginFailure> for Phrase {
    fn from(failure: &LoginFailure) -> Self {
        match failure {
            LoginFailure::Throttled(wait) => match wait.as_secs().div_ceil(60) {
                0 | 1 => text::LOGIN_THROTTLED_BRIEFLY.into(),
                minutes => text::LOGIN_THROTTLED.with("minutes", minutes),
            },
            other => Self::of(&other.to_string()),
        }
    }
}

impl Phrase {
    /// Takes a text's id, one of the crate's English sentences, or any other words from the application
    /// or the security layer.
    pub(crate) fn of(words: &str) -> Self {
        let mut own = text::ALL.iter();
        match own
            .find(|text| text.id == words || text.english == words && text.english.ends_with('.'))
        {
            Some(&text) => text.into(),
            None => Self {
                key: words.to_owned().into(),
                english: words.to_owned().into(),
                values: Vec::new(),
            },
        }
    }

    /// Sets a placeholder. Line breaks become spaces, so that a user's text cannot add a paragraph to a
    /// mail.
    pub(crate) fn with(mut self, name: &str, value: impl Display) -> Self {
        let breaks_a_line = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
        self.values.push((
            name.to_owned(),
            value.to_string().replace(breaks_a_line, " "),
        ));
        self
    }

    pub(crate) fn values(&self) -> &[(String, String)] {
        &self.values
    }

    pub(crate) fn in_english(&self) -> String {
        self.fill(&self.english)
    }

    /// Fills the placeholders in one pass, so that braces in a value are not expanded.
    fn fill(&self, wording: &str) -> String {
        let mut pieces = wording.split('{');
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let known = piece.split_once('}').and_then(|(name, rest)| {
                let (_, value) = self.values.iter().find(|(known, _)| known == name)?;
                Some([value.as_str(), rest])
            });
            filled.extend(known.unwrap_or(["{", piece]));
        }
        filled
    }
}
