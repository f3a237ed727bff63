//! What a trusted proxy says of its client.
//!
//! Every list is read from its end, which the nearest proxy wrote. Earlier values may be the
//! client's invention.

use std::net::{IpAddr, SocketAddr};

use axum::http::HeaderMap;

use super::host::Host;
use super::{Networks, Transport, forwarded};
use crate::authentication::LoginFailure;

const LONGEST_PREFIX: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Client {
    At(IpAddr),
    /// The proxy could not tell, or would not.
    Unknown,
}

/// `None` is what the proxy did not say.
#[derive(Default)]
pub(super) struct Report {
    pub(super) client: Option<Client>,
    pub(super) is_secure: Option<bool>,
    pub(super) host: Option<Host>,
    pub(super) port: Option<u16>,
    pub(super) prefix: Option<String>,
}

impl Report {
    pub(super) fn read(headers: &HeaderMap, transport: &Transport) -> Result<Self, LoginFailure> {
        // Never both: a proxy that writes one kind passes on the other from the client.
        let mut report = match transport.reads_forwarded {
            true => Self::of_forwarded(headers, transport)?,
            false => Self::of_x_forwarded(headers, transport)?,
        };
        if transport.trusts_forwarded_prefix {
            report.prefix = last(headers, "x-forwarded-prefix")?
                .map(prefix)
                .transpose()?;
        }
        Ok(report)
    }

    fn of_forwarded(headers: &HeaderMap, transport: &Transport) -> Result<Self, LoginFailure> {
        let mut report = Self::default();
        for element in forwarded::from_the_end(headers) {
            let element = element?;
            let client = element
                .client
                .as_deref()
                .map_or(Ok(Client::Unknown), client)?;
            report.client = Some(client);
            report.is_secure = element.proto.as_deref().map(is_secure).or(report.is_secure);
            if let Some(host) = element.host.filter(|_| transport.trusts_forwarded_host) {
                report.host = Some(Host::parse(&host)?);
            }
            if !client.is_in(&transport.trusted_proxies) {
                break;
            }
        }
        Ok(report)
    }

    fn of_x_forwarded(headers: &HeaderMap, transport: &Transport) -> Result<Self, LoginFailure> {
        let (mut report, mut proxies) = (Self::default(), 0);
        for hop in from_the_end(headers, "x-forwarded-for") {
            let client = client(hop?)?;
            (report.client, proxies) = (Some(client), proxies + 1);
            if !client.is_in(&transport.trusted_proxies) {
                break;
            }
        }
        let schemes = || from_the_end(headers, "x-forwarded-proto");
        report.is_secure = match schemes().take(proxies).enumerate().last() {
            // Each proxy has added its own, and the farthest saw the client's.
            Some((index, farthest)) if index > 0 && index + 1 == proxies => {
                Some(is_secure(farthest?))
            }
            // A client that claims HTTPS over plain HTTP deceives only itself.
            _ => schemes().try_fold(None, |so_far, scheme| {
                scheme.map(|scheme| so_far.max(Some(is_secure(scheme))))
            })?,
        };
        if transport.trusts_forwarded_host {
            report.host = last(headers, "x-forwarded-host")?
                .map(Host::parse)
                .transpose()?;
            let port = last(headers, "x-forwarded-port")?
                .map(str::parse)
                .transpose();
            report.port =
                port.map_err(|_| LoginFailure::malformed("X-Forwarded-Port is not a port."))?;
        }
        Ok(report)
    }
}

impl Client {
    fn is_in(self, networks: &Networks) -> bool {
        matches!(self, Self::At(address) if networks.contain(address))
    }
}

fn from_the_end<'a>(
    headers: &'a HeaderMap,
    name: &'static str,
) -> impl Iterator<Item = Result<&'a str, LoginFailure>> {
    let values = headers
        .get_all(name)
        .into_iter()
        .rev()
        .flat_map(|value| value.as_bytes().rsplit(|&byte| byte == b','));
    values.map(move |value| {
        str::from_utf8(value.trim_ascii())
            .map_err(|_| LoginFailure::malformed(format!("The {name} header is not UTF-8.")))
    })
}

/// An empty value says nothing.
fn last<'a>(headers: &'a HeaderMap, name: &'static str) -> Result<Option<&'a str>, LoginFailure> {
    let last = from_the_end(headers, name).next().transpose()?;
    Ok(last.filter(|value| !value.is_empty()))
}

/// Traefik writes `wss` for a WebSocket.
fn is_secure(scheme: &str) -> bool {
    ["https", "wss"]
        .iter()
        .any(|secure| scheme.eq_ignore_ascii_case(secure))
}

/// An empty element is not skipped, since the one before it would be the client's.
fn client(node: &str) -> Result<Client, LoginFailure> {
    if let Ok(address) = node
        .parse::<IpAddr>()
        .or_else(|_| node.parse::<SocketAddr>().map(|socket| socket.ip()))
    {
        return Ok(Client::At(address.to_canonical()));
    }
    // Without brackets, a zone, or a port that is no number (RFC 7239, 6.3).
    let name = match node.strip_prefix('[') {
        Some(rest) => rest.split([']', '%']).next(),
        None => node
            .split('%')
            .next()
            .and_then(|name| name.split(":_").next()),
    };
    if let Some(Ok(address)) = name.map(str::parse::<IpAddr>) {
        return Ok(Client::At(address.to_canonical()));
    }
    // nginx writes `unix:` for a socket, and Go `@`.
    let word = node.split(':').next().unwrap_or(node).to_ascii_lowercase();
    if node.is_empty()
        || node.starts_with('_')
        || matches!(&*word, "unknown" | "unix" | "@" | "-" | "(null)")
    {
        return Ok(Client::Unknown);
    }
    Err(LoginFailure::malformed(
        "The proxy's header holds something other than the client's address.",
    ))
}

/// It goes into redirects and pages, so it is plain segments or nothing.
fn prefix(text: &str) -> Result<String, LoginFailure> {
    let prefix = text.strip_suffix('/').unwrap_or(text);
    let is_plain = |segment: &str| {
        !segment
            .replace("%2e", ".")
            .replace("%2E", ".")
            .trim_matches('.')
            .is_empty()
            && segment
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-._~%@+".contains(&byte))
    };
    let mut segments = prefix.split('/');
    if prefix.len() <= LONGEST_PREFIX && segments.next() == Some("") && segments.all(is_plain) {
        return Ok(prefix.to_owned());
    }
    Err(LoginFailure::malformed(
        "X-Forwarded-Prefix is not a plain path.",
    ))
}
