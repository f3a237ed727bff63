//! The `Accept` header.

use axum::http::HeaderMap;
use axum::http::header::ACCEPT;
use mediatype::names::{HTML, JSON, TEXT};
use mediatype::{MediaType, MediaTypeList, Name, ReadParams};

const WEIGHT: Name<'_> = Name::new_unchecked("q");

/// Whether the client lists a type that `is_wanted`, and does not refuse it with `q=0`.
fn lists(headers: &HeaderMap, is_wanted: impl Fn(&MediaType<'_>) -> bool) -> bool {
    let is_refused = |listed: &MediaType<'_>| {
        listed
            .get_param(WEIGHT)
            .is_some_and(|weight| weight.as_str().parse() == Ok(0.0_f32))
    };
    let values = headers.get_all(ACCEPT).into_iter();
    values
        .filter_map(|value| value.to_str().ok())
        .flat_map(MediaTypeList::new)
        .flatten()
        .any(|listed| is_wanted(&listed) && !is_refused(&listed))
}

/// `*/*` does not count, because programs send it too.
pub(in crate::http) fn accepts_html(headers: &HeaderMap) -> bool {
    lists(headers, |listed| listed.ty == TEXT && listed.subty == HTML)
}

/// Also true of relatives such as `application/problem+json` and `application/x-ndjson`.
pub(super) fn accepts_json(headers: &HeaderMap) -> bool {
    lists(headers, |listed| {
        listed.suffix == Some(JSON) || listed.subty.as_str().to_ascii_lowercase().contains("json")
    })
}
