//! Users whom a trusted proxy has identified. From anyone else these headers are ignored.

use async_trait::async_trait;

use super::BuiltIn;
use super::headers::check_header;
use crate::authentication::{Credentials, LoginFailure};
use crate::http::firewall::{Authenticator, Login, Setup};
use crate::http::{RequestInfo, Visit};

fn check_proxy(setup: &mut Setup<'_>, header: &str) {
    setup.check(check_header(header));
    if !setup.defaults.has_trusted_proxies {
        setup.refuse("the layer needs `trusted_proxies`");
    }
}

/// Apache sends `(null)` for a variable that is not set.
fn is_sent(request: &RequestInfo, header: &str) -> bool {
    request.is_from_trusted_proxy()
        && request
            .headers()
            .get_all(header)
            .iter()
            .any(|value| !value.is_empty() && value != "(null)")
}

/// The login name is in a header. **The proxy must remove that header from what clients send.**
#[derive(Clone, Debug)]
#[must_use]
pub struct RemoteUser {
    header: String,
}

impl RemoteUser {
    /// There is no default header: one that the proxy does not know of would be the client's to set.
    pub fn new(header: impl Into<String>) -> Self {
        Self {
            header: header.into(),
        }
    }
}

impl Login for RemoteUser {
    fn name(&self) -> &'static str {
        "remote_user"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        check_proxy(setup, &self.header);
        setup.authenticator(BuiltIn(self.clone()));
    }
}

#[async_trait]
impl Authenticator for BuiltIn<RemoteUser> {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        is_sent(request, &self.0.header)
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        visit
            .request()
            .sole_header(&self.0.header)?
            .map(Credentials::proven_name)
            .ok_or(LoginFailure::BadCredentials)
    }
}

/// The login name is in the subject of a client certificate. **The proxy must send the header only
/// for a certificate that it has verified**, and remove it from what clients send.
#[derive(Clone, Debug)]
#[must_use]
pub struct X509 {
    header: String,
    user_identifier: String,
}

impl X509 {
    /// `header` holds the subject's distinguished name in RFC 2253 form, as nginx's
    /// `$ssl_client_s_dn` does.
    pub fn new(header: impl Into<String>) -> Self {
        Self {
            header: header.into(),
            user_identifier: "emailAddress".to_owned(),
        }
    }

    setters! {
        /// The part of the subject that is the login name. `emailAddress` by default.
        user_identifier: String,
    }
}

impl Login for X509 {
    fn name(&self) -> &'static str {
        "x509"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        check_proxy(setup, &self.header);
        setup.authenticator(BuiltIn(self.clone()));
    }
}

#[async_trait]
impl Authenticator for BuiltIn<X509> {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        is_sent(request, &self.0.header)
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        let X509 {
            header,
            user_identifier,
        } = &self.0;
        let name = visit
            .request()
            .sole_header(header)?
            .and_then(|subject| sole_part(subject, user_identifier));
        let fault = || {
            LoginFailure::malformed(format!(
                "The certificate's subject must be in RFC 2253 form, with exactly one `{user_identifier}`."
            ))
        };
        name.map(Credentials::proven_name).ok_or_else(fault)
    }
}

/// The older `/a=b/c=d` form is refused: it escapes nothing, so one part can pose as another.
fn sole_part(subject: &str, wanted: &str) -> Option<String> {
    if subject.starts_with('/') {
        return None;
    }
    let (mut parts, mut bytes) = (vec![Vec::new()], subject.bytes());
    while let Some(byte) = bytes.next() {
        let literal = match byte {
            b',' | b'+' => {
                parts.push(Vec::new());
                continue;
            }
            b'"' => return None,
            b'\\' => match bytes.next()? {
                high if high.is_ascii_hexdigit() => {
                    hex::decode([high, bytes.next()?]).ok()?.pop()?
                }
                escaped => escaped,
            },
            plain => plain,
        };
        parts.last_mut()?.push(literal);
    }
    let pairs = parts
        .iter()
        .map(|part| str::from_utf8(part).ok()?.split_once('='))
        .collect::<Option<Vec<_>>>()?;
    let mut values = pairs
        .into_iter()
        .filter(|(key, _)| key.trim().eq_ignore_ascii_case(wanted));
    values
        .next()
        .filter(|_| values.next().is_none())
        .map(|(_, value)| value.to_owned())
}
