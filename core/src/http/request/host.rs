//! The host that a client names.

use axum::http::header::HOST;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Uri};

use super::sole;
use crate::authentication::LoginFailure;

pub(super) struct Host {
    /// In lower case, without a trailing dot.
    pub(super) name: String,
    pub(super) port: Option<u16>,
}

impl Host {
    pub(super) fn of(uri: &Uri, headers: &HeaderMap) -> Result<Option<Self>, LoginFailure> {
        let in_header = sole(headers, &HOST)?.filter(|host| !host.is_empty());
        match (uri.authority().map(Authority::as_str), in_header) {
            (Some(in_uri), Some(in_header)) if !in_uri.eq_ignore_ascii_case(in_header) => Err(
                LoginFailure::malformed("The URL and the Host header disagree."),
            ),
            (in_uri, in_header) => in_uri.or(in_header).map(Self::parse).transpose(),
        }
    }

    pub(super) fn parse(text: &str) -> Result<Self, LoginFailure> {
        let malformed = || LoginFailure::malformed("The host is not a name with an optional port.");
        let authority = text.parse().ok().filter(|_| !text.contains('@'));
        let authority: Authority = authority.ok_or_else(malformed)?;
        let name = authority.host();
        let port = if name == text {
            None
        } else {
            Some(authority.port_u16().ok_or_else(malformed)?)
        };
        let name = name.trim_end_matches('.').to_ascii_lowercase();
        Ok(Self { name, port })
    }
}
