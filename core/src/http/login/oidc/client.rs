//! Requests to an identity provider.

use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use axum::http::header::ACCEPT;
use axum::http::{Method, StatusCode};
use reqwest::RequestBuilder;
use serde_json::Value;
use url::{Host, Url};

use crate::BoxError;
use crate::authentication::tls::client_config;
use crate::authentication::{Clock, LoginFailure};
use crate::authorization::BuildError;
use crate::erased::{ErasedArc, boxed};
use crate::http::claims::Claims;

const LONGEST_ANSWER: usize = 1 << 20;

/// The HTTP client that calls an identity provider. It follows no redirect, and reads at most 1 MiB
/// of a response.
///
/// Needs feature `oidc`.
#[derive(Clone)]
#[must_use]
pub struct OidcClient {
    ca_certificates: Option<String>,
    timeout: Duration,
    pub(super) clock: Clock,
    /// Two lazily built clients: one for remote hosts, and one for loopback, which needs neither a
    /// proxy nor the system's root certificates.
    built: ErasedArc<[OnceLock<Result<reqwest::Client, String>>; 2]>,
}

impl OidcClient {
    /// Creates a client that trusts the system's root certificates, and times out after 5 seconds.
    pub fn new() -> Self {
        Self {
            ca_certificates: None,
            timeout: Duration::from_secs(5),
            clock: Clock::default(),
            built: ErasedArc::new(Default::default()),
        }
    }

    /// Trusts the root certificates in this PEM text, in place of the system's.
    pub fn ca_certificates(self, pem: impl Into<String>) -> Result<Self, BuildError> {
        let pem = pem.into();
        client_config(Some(&pem))
            .map_err(|fault| BuildError::new([format!("OIDC client: {fault}")]))?;
        Ok(Self {
            ca_certificates: Some(pem),
            built: ErasedArc::new(Default::default()),
            ..self
        })
    }

    setters! {
        /// How long one request may take, its whole answer included.
        timeout: Duration,
        /// The clock by which caches and tokens expire, for tests.
        clock: Clock,
    }

    fn build(&self, is_local: bool) -> Result<reqwest::Client, BoxError> {
        let tls = match client_config(self.ca_certificates.as_deref()) {
            Err(_) if is_local => {
                crate::authentication::tls::trusting(rustls::RootCertStore::empty())?
            }
            other => other?,
        };
        let builder = reqwest::Client::builder()
            .tls_backend_preconfigured(tls)
            .redirect(reqwest::redirect::Policy::none())
            // Close an idle connection before a network firewall silently drops it.
            .pool_idle_timeout(Duration::from_secs(30))
            .user_agent("assize");
        Ok(if is_local {
            builder.no_proxy()
        } else {
            builder
        }
        .build()?)
    }

    /// Calls [`fetch`](Self::fetch), and parses a successful response as a JSON object.
    pub(super) async fn send(
        &self,
        method: Method,
        url: &Url,
        complete: impl FnOnce(RequestBuilder) -> RequestBuilder + Send,
    ) -> Result<Answer, LoginFailure> {
        Ok(match self.fetch(method, url, complete).await? {
            Answer::Given(body) => Answer::Given(json_object(url, &body)?),
            Answer::Refused(status, error) => Answer::Refused(status, error),
        })
    }

    /// Sends a request. `Err` is an outage: the response is incomplete, or its status is not 200,
    /// 400, 401 or 403.
    pub(super) async fn fetch(
        &self,
        method: Method,
        url: &Url,
        complete: impl FnOnce(RequestBuilder) -> RequestBuilder + Send,
    ) -> Result<Answer<Vec<u8>>, LoginFailure> {
        let exchange = async {
            let ([remote, local], is_local) = (&*self.built, is_loopback(url));
            let build = || self.build(is_local).map_err(|error| error.to_string());
            let client = if is_local { local } else { remote }
                .get_or_init(build)
                .clone()?;
            let request = client
                .request(method, url.clone())
                .header(ACCEPT, "application/json");
            let mut response = complete(request).timeout(self.timeout).send().await?;
            let mut body = Vec::new();
            while let Some(chunk) = response.chunk().await? {
                if body.len() + chunk.len() > LONGEST_ANSWER {
                    return Err("its answer is over 1 MiB".into());
                }
                body.extend(chunk);
            }
            match response.status().as_u16() {
                200 => Ok(Answer::Given(body)),
                400 | 401 | 403 => {
                    let error = serde_json::from_slice(&body)
                        .ok()
                        .and_then(|body: Value| Some(body.get("error")?.as_str()?.to_owned()));
                    Ok(Answer::Refused(response.status(), error))
                }
                status => Err::<_, BoxError>(format!("it answered {status}").into()),
            }
        };
        boxed(exchange).await.map_err(|error| {
            let causes = std::iter::successors(Some(&*error as &dyn std::error::Error), |error| {
                error.source()
            });
            outage(
                url,
                Vec::from_iter(causes.map(ToString::to_string)).join(": "),
            )
        })
    }

    /// Fetches a public JSON document, such as the discovery document or the keys.
    pub(super) async fn get(&self, url: &Url) -> Result<Claims, LoginFailure> {
        match self.send(Method::GET, url, |request| request).await? {
            Answer::Given(fields) => Ok(fields),
            Answer::Refused(status, _) => Err(outage(url, format!("it answered {status}"))),
        }
    }
}

pub(super) enum Answer<T = Claims> {
    Given(T),
    /// The status, and OAuth's `error` code if the body has one.
    Refused(StatusCode, Option<String>),
}

pub(super) fn json_object(url: &Url, body: &[u8]) -> Result<Claims, LoginFailure> {
    serde_json::from_slice(body).map_err(|_| outage(url, "its answer is not a JSON object"))
}

pub(super) fn outage(url: &Url, why: impl fmt::Display) -> LoginFailure {
    LoginFailure::failed(format!("the identity provider at {url} failed: {why}"))
}

pub(super) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Parses a URL, and requires HTTPS except on loopback. The error does not quote the URL, which may
/// hold a password.
pub(super) fn safe_url(text: &str) -> Result<Url, &'static str> {
    let url = Url::parse(text).map_err(|_| "is not a URL")?;
    match url.scheme() {
        _ if !url.username().is_empty() || url.password().is_some() => {
            Err("must not hold a name or a password")
        }
        "https" => Ok(url),
        "http" if is_loopback(&url) => Ok(url),
        _ => Err("must start with `https://`, except on loopback"),
    }
}

/// Adds HTTP Basic credentials, with the id and the secret form-encoded (RFC 6749, 2.3.1).
pub(super) fn with_basic(request: RequestBuilder, id: &str, secret: &str) -> RequestBuilder {
    let encode = |text: &str| String::from_iter(form_urlencoded::byte_serialize(text.as_bytes()));
    request.basic_auth(encode(id), Some(encode(secret)))
}

impl Default for OidcClient {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for OidcClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OidcClient")
            .field("timeout", &self.timeout)
            .finish_non_exhaustive()
    }
}
