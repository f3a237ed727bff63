//! Credentials in headers.

use axum::http::HeaderName;

use crate::http::RequestInfo;
use crate::name::Quoted;

pub(super) fn check_header(name: &str) -> Result<(), String> {
    name.parse::<HeaderName>()
        .map(drop)
        .map_err(|_| format!("{} cannot be a header's name", Quoted(name)))
}

/// What follows `scheme` in the `Authorization` header.
pub(super) fn authorization<'a>(header: &'a str, scheme: &str) -> Option<&'a str> {
    let (given, rest) = header.split_once(' ').unwrap_or((header, ""));
    given.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}

pub(super) fn has_authorization(request: &RequestInfo, scheme: &str) -> bool {
    let mut headers = request
        .headers()
        .get_all(axum::http::header::AUTHORIZATION)
        .iter();
    headers
        .any(|header| authorization(&String::from_utf8_lossy(header.as_bytes()), scheme).is_some())
}
