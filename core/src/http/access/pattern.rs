use fancy_regex::{Assertion, Expr};

use crate::authentication::LoginFailure;
use crate::erased::ErasedArc;
use crate::name::Quoted;

const MOST_BACKTRACKS: usize = 100_000;
/// The longest text, in bytes, that a backtracking pattern reads. One step of a look-around may
/// scan the whole text, so `MOST_BACKTRACKS` is not enough.
const LONGEST_FOR_BACKTRACKING: usize = 2048;
/// The largest compiled regex, in bytes, that causes no warning.
const LARGEST_WITHOUT_A_WARNING: usize = 1 << 20;

/// An unanchored regular expression.
pub(super) enum Pattern {
    Linear(regex::Regex),
    /// For look-around, back-references and possessive repeats.
    Backtracking {
        regex: ErasedArc<fancy_regex::Regex>,
        /// The literal prefix of every match. A text without it is rejected before the limit on
        /// length applies.
        start: String,
    },
}

impl Pattern {
    pub(super) fn new(text: &str, ignore_case: bool) -> Result<Self, String> {
        let fault = |why: &dyn std::fmt::Display| format!("the pattern {} {why}", Quoted(text));
        let is_placeholder = |rest: &str| rest.starts_with(|c: char| c.is_alphabetic() || c == '_');
        if text.contains("{_locale}") || text.split("/{").skip(1).any(is_placeholder) {
            return Err(fault(
                &"is a regular expression and not a route; for `{id}` write `[^/]+`, and for `{_locale}` the choices, as in `(en|fr)`",
            ));
        }
        // The linear engine would read `a++` as `(a+)+`, which matches more.
        let may_be_possessive = ["++", "*+", "?+", "}+"]
            .iter()
            .any(|repeat| text.contains(repeat));
        if !may_be_possessive && let Some(regex) = linear(text, ignore_case) {
            return Ok(Self::Linear(regex));
        }
        let mut builder = fancy_regex::RegexBuilder::new(text);
        match builder
            .case_insensitive(ignore_case)
            .dot_matches_new_line(true)
            .backtrack_limit(MOST_BACKTRACKS)
            .build()
        {
            Ok(regex) => Ok(Self::Backtracking {
                regex: ErasedArc::new(regex),
                start: anchored_start(text)
                    .filter(|_| !ignore_case)
                    .unwrap_or_default(),
            }),
            Err(error) => Err(fault(&format_args!("is not a regular expression: {error}"))),
        }
    }

    pub(super) fn matches(&self, text: &str) -> Result<bool, LoginFailure> {
        match self {
            Self::Linear(regex) => Ok(regex.is_match(text)),
            Self::Backtracking { start, .. } if !text.starts_with(start) => Ok(false),
            Self::Backtracking { .. } if text.len() > LONGEST_FOR_BACKTRACKING => {
                Err(LoginFailure::malformed(format!(
                    "The path or host is over {LONGEST_FOR_BACKTRACKING} bytes, which is too long for an access rule."
                )))
            }
            Self::Backtracking { regex, .. } => regex.is_match(text).map_err(|error| {
                LoginFailure::failed(format!(
                    "the pattern {} gave up: {error}",
                    Quoted(regex.as_str())
                ))
            }),
        }
    }
}

fn linear(text: &str, ignore_case: bool) -> Option<regex::Regex> {
    let mut builder = regex::RegexBuilder::new(text);
    builder
        .case_insensitive(ignore_case)
        .dot_matches_new_line(true);
    match builder
        .clone()
        .size_limit(LARGEST_WITHOUT_A_WARNING)
        .build()
    {
        Err(regex::Error::CompiledTooBig(_)) => {
            crate::authorization::warn(&format!(
                "the pattern {} takes much memory; `\\w` is any letter of Unicode, so in a counted repeat write `[A-Za-z0-9_]`",
                Quoted(text)
            ));
            builder.build().ok()
        }
        built => built.ok(),
    }
}

/// The plain text after the `^` that starts the pattern.
fn anchored_start(pattern: &str) -> Option<String> {
    let Expr::Concat(parts) = Expr::parse_tree(pattern).ok()?.expr else {
        return None;
    };
    let (Expr::Assertion(Assertion::StartText), rest) = parts.split_first()? else {
        return None;
    };
    let plain = rest.iter().map_while(|part| match part {
        Expr::Literal { val, casei: false } => Some(val.as_str()),
        _ => None,
    });
    Some(plain.collect())
}
