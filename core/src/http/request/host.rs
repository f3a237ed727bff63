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
        Self::plain(text).map_or_else(|| Self::examine(text), Ok)
    }

    /// Nearly every host: a name in lower case, and perhaps a port.
    fn plain(text: &str) -> Option<Self> {
        let end = text
            .bytes()
            .position(|byte| !matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'-'));
        let (name, rest) = text.split_at_checked(end.unwrap_or(text.len()))?;
        let port = match rest {
            "" => None,
            rest => Some(rest.strip_prefix(':')?.parse().ok()?),
        };
        (!name.is_empty() && !name.ends_with('.')).then(|| Self {
            name: name.to_owned(),
            port,
        })
    }

    fn examine(text: &str) -> Result<Self, LoginFailure> {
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

#[cfg(test)]
mod tests {
    use super::Host;

    #[test]
    fn the_shortcut_reads_a_host_as_the_parser_does() {
        let pieces = ["", "a", "B", "-", ".", ":", "80", "65536", "+", "@", "["];
        let texts = (0..5).fold(vec![String::new()], |texts, _| {
            texts
                .iter()
                .flat_map(|text| pieces.map(|piece| format!("{text}{piece}")))
                .collect()
        });
        assert!(Host::plain("example.com:8080").is_some());
        for (text, plain) in texts
            .iter()
            .filter_map(|text| Some((text, Host::plain(text)?)))
        {
            let examined = Host::examine(text).ok().map(|host| (host.name, host.port));
            assert_eq!(examined, Some((plain.name, plain.port)), "{text}");
        }
    }
}
