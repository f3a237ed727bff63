//! Users whom a trusted proxy has identified. From anyone else these headers are ignored.

mod subject;

use async_trait::async_trait;

use self::subject::sole_part;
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

/// For a variable that is not set, Apache sends `(null)` and Caddy the variable's name.
fn is_sent(request: &RequestInfo, header: &str) -> bool {
    let is_set = |value: &[u8]| {
        let is_a_name = value.starts_with(b"{http.") && value.ends_with(b"}");
        !value.is_empty() && value != b"(null)" && !is_a_name
    };
    let mut values = request.headers().get_all(header).into_iter();
    request.is_from_trusted_proxy() && values.any(|value| is_set(value.as_bytes()))
}

/// The login name is in a header. **The proxy must remove that header from what clients send.**
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// use assize::http::{Firewall, RemoteUser};
///
/// // The header counts only from a trusted proxy. This browser's requests come from 127.0.0.1.
/// for (proxy, user) in [("127.0.0.1", "reader"), ("192.0.2.1", "guest")] {
///     let main = Firewall::new("main").remote_user(RemoteUser::new("X-Remote-User"));
///     let layer = builder().trusted_proxies([proxy]).firewall(main).build()?;
///     let mut browser = Browser::new(layer);
///     browser.set_header("x-remote-user", "reader");
///     assert_eq!(browser.user().await, user);
/// }
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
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
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, X509};
///
/// let certificates = X509::new("X-Client-Subject").user_identifier("CN");
/// let layer = builder
///     .trusted_proxies(["127.0.0.1"])
///     .firewall(Firewall::new("api").stateless(true).x509(certificates))
///     .build()?;
///
/// // Here the browser stands in for the proxy, and its requests come from 127.0.0.1.
/// let mut browser = Browser::new(layer);
/// browser.set_header("x-client-subject", "CN=reader,O=Example");
/// assert_eq!(browser.user().await, "reader");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
#[derive(Clone, Debug)]
#[must_use]
pub struct X509 {
    header: String,
    user_identifier: String,
}

impl X509 {
    /// `header` holds the subject's distinguished name in RFC 4514 form, as nginx's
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
