//! The ways in.

mod basic;
mod form;
mod json;
mod link;
mod logout;
mod proxy;
pub(crate) mod remember_me;
mod signed_login;
mod switch_user;
mod token;

use std::sync::Arc;

use async_trait::async_trait;
use axum::response::Response;

pub use basic::HttpBasic;
pub use form::FormLogin;
pub use json::JsonLogin;
pub use link::LoginLink;
pub use logout::Logout;
pub use proxy::{RemoteUser, X509};
pub use remember_me::{Recognized, RememberMe, RememberMeHandler};
pub use switch_user::SwitchUser;
#[cfg(feature = "jwt")]
pub use token::jwt::{JwtAlgorithm, JwtClaims, JwtHandler, JwtKeys};
pub use token::{AccessToken, AccessTokenHandler};

use crate::authentication::{Credentials, LoginFailure, PasswordCheck};
use crate::authorization::Security;
use crate::http::response::local_path;
use crate::http::{RequestInfo, Visit};
use crate::name::Quoted;

/// A way in of your own. It reads credentials; the firewall's login pipeline judges them.
///
/// ```
/// use assize::authentication::{Credentials, LoginFailure};
/// use assize::http::{Authenticator, RequestInfo, Visit};
///
/// struct PinLogin;
///
/// #[assize::async_trait]
/// impl Authenticator for PinLogin {
///     fn name(&self) -> &'static str {
///         "pin"
///     }
///
///     fn supports(&self, request: &RequestInfo) -> bool {
///         request.headers().contains_key("x-kiosk")
///     }
///
///     async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
///         let fields = visit.field("badge").await?.zip(visit.field("pin").await?);
///         let (badge, pin) = fields.ok_or(LoginFailure::BadCredentials)?;
///         Ok(Credentials::password(badge, pin))
///     }
/// }
/// ```
#[async_trait]
pub trait Authenticator: Send + Sync + 'static {
    /// What logs and [`Firewall::entry_point`](crate::http::Firewall::entry_point) call it.
    fn name(&self) -> &'static str;

    /// Whether the request brings credentials for it. If so, it is refused unless they are right.
    fn supports(&self, request: &RequestInfo) -> bool;

    /// Reads the credentials.
    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure>;

    /// The answer to a login. `None`, the default, passes the request on.
    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        let _ = (visit, security);
        Ok(None)
    }

    /// The answer to a refusal. An `Err`, the default, gives the usual 4xx. It is not called for an outage.
    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        let _ = visit;
        Err(failure)
    }

    /// Whether the login is kept in the session. By default it lasts one request.
    /// With `true`, check a CSRF token in `authenticate`.
    fn starts_session(&self) -> bool {
        false
    }

    /// Whether a login that starts a session may get a remember-me cookie.
    fn supports_remember_me(&self) -> bool {
        false
    }

    /// The page that guests can be redirected to. With it, this can be the entry point.
    fn login_page(&self) -> Option<&str> {
        None
    }

    /// The `WWW-Authenticate` value of a 401. With it, this can be the entry point.
    fn challenge(&self) -> Option<String> {
        None
    }
}

/// Keeps `Authenticator` off the public option types, which a firewall must be able to audit.
struct BuiltIn<T>(T);

/// An authenticator, with what the audit needs to know of it.
#[derive(Clone)]
pub(crate) struct Way {
    pub(crate) authenticator: Arc<dyn Authenticator>,
    pub(crate) check_path: Option<String>,
    pub(crate) needs_session: bool,
    pub(crate) needs_provider: bool,
    pub(crate) link: Option<LoginLink>,
    needs_proxy: bool,
    faults: Vec<String>,
}

impl Way {
    pub(crate) fn new(authenticator: impl Authenticator) -> Self {
        Self {
            needs_provider: authenticator.starts_session(),
            ..Self::with_provider(authenticator, [])
        }
    }

    fn with_provider(
        authenticator: impl Authenticator,
        checks: impl IntoIterator<Item = Result<(), String>>,
    ) -> Self {
        Self {
            authenticator: Arc::new(authenticator),
            check_path: None,
            needs_session: false,
            needs_provider: true,
            link: None,
            needs_proxy: false,
            faults: checks.into_iter().filter_map(Result::err).collect(),
        }
    }

    fn at(mut self, check_path: String) -> Self {
        self.faults
            .extend(check_own_path("check_path", &check_path).err());
        Self {
            check_path: Some(check_path),
            ..self
        }
    }

    pub(crate) fn faults(
        &self,
        has_trusted_proxies: bool,
        has_secrets: bool,
    ) -> impl Iterator<Item = String> {
        let lacking = [
            (self.needs_proxy && !has_trusted_proxies)
                .then_some("the layer needs `trusted_proxies`"),
            (self.link.is_some() && !has_secrets).then_some("the layer needs `secrets`"),
        ];
        let faults = self
            .faults
            .iter()
            .map(String::as_str)
            .chain(lacking.into_iter().flatten());
        faults.map(|fault| format!("in `{}`, {fault}", self.authenticator.name()))
    }
}

/// A path that requests are compared with.
pub(crate) fn check_own_path(option: &str, path: &str) -> Result<(), String> {
    match local_path(path) {
        Some(_) if !path.contains(['?', '#', '{', '%']) => Ok(()),
        _ => Err(format!(
            "`{option}` is {}, which is not a plain path that starts with `/`",
            Quoted(path)
        )),
    }
}

pub(crate) fn challenge(scheme: &str, realm: &str) -> String {
    format!("{scheme} realm=\"{}\"", realm.replace(['"', '\\'], ""))
}

/// What follows `scheme` in the `Authorization` header.
fn authorization<'a>(header: &'a str, scheme: &str) -> Option<&'a str> {
    let (given, rest) = header.split_once(' ').unwrap_or((header, ""));
    given.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}

fn has_authorization(request: &RequestInfo, scheme: &str) -> bool {
    let mut headers = request
        .headers()
        .get_all(axum::http::header::AUTHORIZATION)
        .iter();
    headers
        .any(|header| authorization(&String::from_utf8_lossy(header.as_bytes()), scheme).is_some())
}

/// Where a password is judged, if not against the user's hash.
#[derive(Clone, Default)]
struct PasswordChecker(Option<Arc<dyn PasswordCheck>>);

impl PasswordChecker {
    fn credentials(&self, name: &str, password: impl Into<String>) -> Credentials {
        let credentials = Credentials::password(name, password);
        match &self.0 {
            Some(check) => credentials.checked_by(Arc::clone(check)),
            None => credentials,
        }
    }
}

impl std::fmt::Debug for PasswordChecker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.0.is_some() { "custom" } else { "hash" })
    }
}
