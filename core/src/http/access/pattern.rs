use crate::authentication::LoginFailure;
use crate::erased::ErasedArc;
use crate::name::Quoted;

const MOST_BACKTRACKS: usize = 100_000;

/// An unanchored regular expression.
pub(super) enum Pattern {
    Linear(regex::Regex),
    /// For look-around, back-references and possessive repeats.
    Backtracking(ErasedArc<fancy_regex::Regex>),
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
        if !may_be_possessive
            && let Ok(regex) = regex::RegexBuilder::new(text)
                .case_insensitive(ignore_case)
                .dot_matches_new_line(true)
                .build()
        {
            return Ok(Self::Linear(regex));
        }
        let mut builder = fancy_regex::RegexBuilder::new(text);
        match builder
            .case_insensitive(ignore_case)
            .dot_matches_new_line(true)
            .backtrack_limit(MOST_BACKTRACKS)
            .build()
        {
            Ok(regex) => Ok(Self::Backtracking(ErasedArc::new(regex))),
            Err(error) => Err(fault(&format_args!("is not a regular expression: {error}"))),
        }
    }

    pub(super) fn matches(&self, text: &str) -> Result<bool, LoginFailure> {
        match self {
            Self::Linear(regex) => Ok(regex.is_match(text)),
            Self::Backtracking(regex) => regex.is_match(text).map_err(|error| {
                LoginFailure::failed(format!(
                    "the pattern {} gave up: {error}",
                    Quoted(regex.as_str())
                ))
            }),
        }
    }
}
