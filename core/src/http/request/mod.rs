//! What is read from a request before anyone is trusted.

mod accept;
mod body;
mod browser;
mod cookies;
mod fields;
mod forwarded;
mod host;
mod json;
mod local;
mod multipart;
mod networks;
pub(super) mod path;
mod proxy;

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use axum::extract::{ConnectInfo, OriginalUri};
use axum::http::header::{AsHeaderName, CONTENT_TYPE};
use axum::http::{HeaderMap, Method, Request, Uri};

pub(super) use accept::accepts_html;
use accept::accepts_json;
use body::last_value;
pub(super) use body::{RequestBody, form_field};
pub(super) use browser::Wanted;
pub(super) use cookies::RequestCookies;
use host::Host;
pub(super) use json::json_text;
pub(super) use local::local_path;
pub(super) use networks::Networks;
#[cfg(feature = "actix-firewalls")]
pub(crate) use path::MoreReadings;
use proxy::{Client, Report};

use crate::authentication::LoginFailure;
use crate::authorization::Subject;

/// How requests reach this server.
#[derive(Clone, Default)]
pub(crate) struct Transport {
    pub(super) trusted_proxies: Networks,
    pub(super) trusts_forwarded_host: bool,
    pub(super) trusts_forwarded_prefix: bool,
    pub(super) reads_forwarded: bool,
    pub(super) is_https: bool,
    pub(super) allows_ambiguous_paths: bool,
}

/// A request without its body, as firewalls and access rules see it. It is the subject that an
/// access rule's voters are asked about.
#[derive(Clone)]
pub struct RequestInfo {
    method: Method,
    /// Whether it was sent as `CONNECT`, though `method` may say `GET`.
    is_connect: bool,
    uri: Uri,
    headers: HeaderMap,
    /// Empty if the path has only one reading, which is as it was sent.
    readings: Vec<String>,
    /// The index in `readings` of the one that `path` returns.
    reading: usize,
    host: Option<String>,
    port: u16,
    peer: Option<IpAddr>,
    client: Option<IpAddr>,
    prefix: String,
    is_secure: bool,
    is_from_trusted_proxy: bool,
}

impl RequestInfo {
    pub(super) fn read<B>(
        request: &Request<B>,
        transport: &Transport,
    ) -> Result<Self, LoginFailure> {
        let (headers, extensions) = (request.headers(), request.extensions());
        // A nested router strips its prefix from the request's own URI.
        let uri = extensions
            .get::<OriginalUri>()
            .map_or(request.uri(), |original| &original.0);
        let peer = extensions
            .get::<ConnectInfo<SocketAddr>>()
            .map(|info| info.0.ip().to_canonical());
        let is_from_trusted_proxy =
            peer.is_some_and(|peer| transport.trusted_proxies.contain(peer));

        let host = Host::of(uri, headers)?;
        let report = match is_from_trusted_proxy {
            true => Report::read(headers, transport)?,
            false => Report::default(),
        };
        let is_secure = report.is_secure.unwrap_or(transport.is_https);
        let host = report.host.or(host);
        let is_connect = request.method() == Method::CONNECT;
        let readings = path::readings(uri.path(), transport.allows_ambiguous_paths)?;
        #[cfg(feature = "actix-firewalls")]
        let readings = MoreReadings::add(extensions.get(), readings, uri.path());
        Ok(Self {
            method: if is_connect {
                Method::GET
            } else {
                request.method().clone()
            },
            is_connect,
            readings,
            reading: 0,
            uri: uri.clone(),
            headers: headers.clone(),
            port: report
                .port
                .or(host.as_ref().and_then(|host| host.port))
                .unwrap_or(if is_secure { 443 } else { 80 }),
            host: host.map(|host| host.name),
            peer,
            client: match report.client {
                None => peer,
                Some(Client::At(address)) => Some(address),
                Some(Client::Unknown) => None,
            },
            prefix: report.prefix.unwrap_or_default(),
            is_secure,
            is_from_trusted_proxy,
        })
    }

    /// The same client asking for another local URL.
    pub(super) fn with_url(
        &self,
        method: Method,
        url: &str,
        transport: &Transport,
    ) -> Result<Self, LoginFailure> {
        let uri = url
            .parse::<Uri>()
            .ok()
            .filter(|uri| uri.authority().is_none());
        let uri = uri.ok_or_else(|| {
            LoginFailure::malformed("The URL is not a percent-encoded local path.")
        })?;
        let readings = path::readings(uri.path(), transport.allows_ambiguous_paths)?;
        Ok(Self {
            method,
            is_connect: false,
            uri,
            readings,
            reading: 0,
            ..self.clone()
        })
    }

    /// This request under each further way in which a router might read its path.
    pub(super) fn other_readings(&self) -> impl Iterator<Item = Self> {
        (1..self.readings.len()).map(|reading| Self {
            reading,
            ..self.clone()
        })
    }

    /// Whether the two paths differ in nothing but a slash at the end.
    pub(super) fn differs_by_a_slash_from(&self, other: &Self) -> bool {
        self.path() != other.path()
            && self.path().trim_end_matches('/') == other.path().trim_end_matches('/')
    }

    /// Whether every router reads the same path, apart from a slash at the end.
    pub(super) fn has_one_path(&self) -> bool {
        self.other_readings()
            .all(|it| it.differs_by_a_slash_from(self))
    }

    pub(super) fn is_connect(&self) -> bool {
        self.is_connect
    }

    /// Whether it has the header that every WebSocket's handshake has (RFC 8441, section 5).
    pub(super) fn opens_a_websocket(&self) -> bool {
        self.headers.contains_key("sec-websocket-version")
    }

    /// The request with the method that it was sent with, if that was `CONNECT`.
    pub(super) fn as_connect(&self) -> Option<Self> {
        self.is_connect.then(|| Self {
            method: Method::CONNECT,
            ..self.clone()
        })
    }

    /// The method. Method-override headers are ignored.
    ///
    /// It is `GET` for a `CONNECT`, with which a WebSocket opens over HTTP/2.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The full path, percent-decoded once.
    pub fn path(&self) -> &str {
        self.readings
            .get(self.reading)
            .map_or(self.uri.path(), String::as_str)
    }

    /// The full path and query, as they were sent.
    pub fn path_and_query(&self) -> &str {
        self.uri.path_and_query().map_or("/", |text| text.as_str())
    }

    /// The last value of a query parameter. What is not UTF-8 is replaced, as routers do.
    pub fn query(&self, name: &str) -> Option<String> {
        last_value(self.uri.query()?.as_bytes(), name)
    }

    /// The headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The host that the client named, in lower case, without a port or a trailing dot.
    pub fn host(&self) -> Option<&str> {
        self.host.as_deref()
    }

    /// The port that the client named, else the scheme's.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// The client's address, if the server supplies it and the proxy knows it. Forwarded headers
    /// count only from trusted proxies.
    pub fn client_ip(&self) -> Option<IpAddr> {
        self.client
    }

    /// The address to rate-limit a client by: its IPv4 address, or the /64 network of its IPv6
    /// address. If a proxy does not know the client's address, the proxy's own is used.
    pub fn client_network(&self) -> Option<IpAddr> {
        self.client
            .or(self.peer)
            .map(crate::authentication::network)
    }

    /// Whether the client used HTTPS.
    pub fn is_secure(&self) -> bool {
        self.is_secure
    }

    /// Whether the connection comes from one of the `trusted_proxies`.
    pub fn is_from_trusted_proxy(&self) -> bool {
        self.is_from_trusted_proxy
    }

    /// What a proxy has taken off the start of the path, such as `/shop`, or nothing. Put it before
    /// your own links. See [`trust_forwarded_prefix`](crate::http::SecurityLayerBuilder::trust_forwarded_prefix).
    pub fn path_prefix(&self) -> &str {
        &self.prefix
    }

    /// Removes the proxy's prefix from a local URL. `None` if the URL is not below that prefix.
    pub(super) fn without_prefix(&self, url: &str) -> Option<String> {
        match url.strip_prefix(&self.prefix)? {
            rest if rest.starts_with('/') => Some(rest.to_owned()),
            rest if rest.is_empty() || rest.starts_with(['?', '#']) => Some(format!("/{rest}")),
            _ => None,
        }
    }

    /// One of the application's paths as a whole URL. The client chooses the host.
    #[cfg(feature = "oidc")]
    pub(super) fn absolute_url(&self, path: &str) -> Result<String, LoginFailure> {
        let host = self
            .host()
            .ok_or_else(|| LoginFailure::malformed("The Host header is missing."))?;
        let prefix = &self.prefix;
        Ok(match (self.is_secure, self.port) {
            (true, 443) => format!("https://{host}{prefix}{path}"),
            (true, port) => format!("https://{host}:{port}{prefix}{path}"),
            (false, 80) => format!("http://{host}{prefix}{path}"),
            (false, port) => format!("http://{host}:{port}{prefix}{path}"),
        })
    }

    /// The other end of the connection, which may be a proxy.
    pub(super) fn peer(&self) -> Option<IpAddr> {
        self.peer
    }

    pub(super) fn uri(&self) -> &Uri {
        &self.uri
    }

    pub(super) fn header(&self, name: impl AsHeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The header's only value. A repeated header is an error, because one value could be a proxy's
    /// and the other forged by the client.
    pub(super) fn sole_header(&self, name: &str) -> Result<Option<&str>, LoginFailure> {
        sole(&self.headers, name)
    }

    pub(super) fn cookies(&self) -> RequestCookies {
        RequestCookies::of(&self.headers)
    }

    fn content_type(&self) -> String {
        let essence = self
            .header(CONTENT_TYPE)
            .and_then(|value| value.split(';').next());
        essence.unwrap_or("").trim().to_ascii_lowercase()
    }

    fn has_multipart(&self) -> bool {
        self.content_type() == "multipart/form-data"
    }

    fn has_form(&self) -> bool {
        self.content_type() == "application/x-www-form-urlencoded"
    }

    /// Never true of the types that a cross-site form can send.
    pub(super) fn has_json(&self) -> bool {
        self.content_type()
            .strip_prefix("application/")
            .is_some_and(|kind| kind == "json" || kind.ends_with("+json"))
    }

    pub(super) fn accepts_html(&self) -> bool {
        accepts_html(&self.headers)
    }

    /// Whether the client is a script or a program, to which a page or a redirect to one would be of
    /// no use. It does not accept HTML, and asks for JSON, sends JSON or gRPC, or sends
    /// `X-Requested-With: XMLHttpRequest`.
    pub fn is_from_program(&self) -> bool {
        let asks_for_data = accepts_json(&self.headers)
            || self.has_json()
            || self.content_type().starts_with("application/grpc")
            || self.header("x-requested-with") == Some("XMLHttpRequest");
        asks_for_data && !self.accepts_html()
    }
}

fn sole(
    headers: &HeaderMap,
    name: impl AsHeaderName + Copy + fmt::Display,
) -> Result<Option<&str>, LoginFailure> {
    let mut values = headers.get_all(name).iter();
    match (
        values.next().map(|value| str::from_utf8(value.as_bytes())),
        values.next(),
    ) {
        (None, _) => Ok(None),
        (Some(Ok(value)), None) => Ok(Some(value)),
        (Some(Err(_)), _) => Err(LoginFailure::malformed(format!(
            "The {name} header is not UTF-8."
        ))),
        (_, Some(_)) => Err(LoginFailure::malformed(format!(
            "The {name} header is repeated."
        ))),
    }
}

impl Subject for RequestInfo {
    type Target = Self;

    fn target(&self) -> &Self {
        self
    }
}

/// Leaves out the query and the headers, which may hold credentials.
impl fmt::Debug for RequestInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequestInfo")
            .field("method", &self.method)
            .field("path", &self.path())
            .finish_non_exhaustive()
    }
}
