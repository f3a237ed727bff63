use std::ops::ControlFlow;

use async_trait::async_trait;
use axum::response::Response;

use super::{Claim, Visit};
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::Security;
use crate::http::RequestInfo;

/// A kind of login that you write yourself. It reads credentials from a request, and the firewall
/// checks them.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::authentication::{Credentials, LoginFailure};
/// use assize::http::{Authenticator, Firewall, RequestInfo, Visit};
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
///         request.path() == "/kiosk"
///     }
///
///     async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
///         let fields = visit.field("badge").await?.zip(visit.field("pin").await?);
///         let (badge, pin) = fields.ok_or(LoginFailure::BadCredentials)?;
///         Ok(Credentials::password(badge, pin))
///     }
/// }
///
/// let layer = builder.firewall(Firewall::new("main").authenticator(PinLogin)).build()?;
///
/// let mut browser = Browser::new(layer);
/// assert_eq!(browser.post("/kiosk", "badge=reader&pin=secret").await.status, 200);
/// assert_eq!(browser.post("/kiosk", "badge=reader&pin=0000").await.status, 401);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
#[async_trait]
pub trait Authenticator: Send + Sync + 'static {
    /// What logs and [`Firewall::entry_point`](crate::http::Firewall::entry_point) call it.
    fn name(&self) -> &'static str;

    /// Whether the request brings credentials for it. If so, it is refused unless they are right.
    fn supports(&self, request: &RequestInfo) -> bool;

    /// Reads the credentials.
    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure>;

    /// [`authenticate`](Self::authenticate), plus the extra fields that only built-in logins read.
    #[doc(hidden)]
    async fn __claim(&self, visit: &Visit) -> Result<Claim, LoginFailure> {
        self.authenticate(visit).await.map(Claim::from)
    }

    /// [`__claim`](Self::__claim), or a response if the request turns out not to be a login.
    #[doc(hidden)]
    async fn __take(&self, visit: &Visit) -> Result<ControlFlow<Response, Claim>, LoginFailure> {
        self.__claim(visit).await.map(ControlFlow::Continue)
    }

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
