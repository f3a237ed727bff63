//! What a guard must know of its `expr` at compile time. The library parses it at start-up.

use syn::{Error, LitStr};

pub(super) struct Expression {
    pub(super) text: LitStr,
    pub(super) names_the_object: bool,
    /// Whether it does more with the object than pass it to `is_granted`.
    pub(super) reads_the_object: bool,
}

/// Words and single characters, without spaces and quoted strings.
fn words(text: &str) -> Vec<String> {
    let is_in_a_word = |c: &char| c.is_alphanumeric() || *c == '_';
    let (mut rest, mut words) = (text.chars().peekable(), Vec::new());
    while let Some(first) = rest.next() {
        let mut word = String::from(first);
        if first == '\'' || first == '"' {
            while let Some(inner) = rest.next().filter(|inner| *inner != first) {
                if inner == '\\' {
                    rest.next();
                }
            }
        } else if is_in_a_word(&first) {
            word.extend(std::iter::from_fn(|| rest.next_if(is_in_a_word)));
        }
        words.extend((!first.is_whitespace()).then_some(word));
    }
    words
}

impl Expression {
    pub(super) fn read(text: LitStr) -> syn::Result<Self> {
        let words = words(&text.value());
        let (mut names_the_object, mut reads_the_object) = (false, false);
        let word = |index: Option<usize>| {
            index
                .and_then(|index| words.get(index))
                .map_or("", String::as_str)
        };
        for index in 0..words.len() {
            match (
                word(index.checked_sub(1)),
                word(Some(index)),
                word(Some(index + 1)),
            ) {
                (".", ..) => {}
                (",", "object" | "subject", ")") => names_the_object = true,
                (_, "object" | "subject", _) => (names_the_object, reads_the_object) = (true, true),
                (_, "request", _) => {
                    let message = "`request` exists only in access rules; pass what you need as `subject = name`, and read `object`";
                    return Err(Error::new_spanned(text, message));
                }
                _ => {}
            }
        }
        Ok(Self {
            text,
            names_the_object,
            reads_the_object,
        })
    }
}
