//! One request's passage through the layer. `Visit` is a handle, and each file here is one of its jobs.

mod attempt;
mod caching;
mod csrf;
mod fields;
mod finish;
mod guest_cookie;
mod identities;
mod identity;
mod impersonation;
mod login;
mod overtaken;
mod repeat;
mod scopes;
mod target;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use axum::body::Body;
use axum::http::Method;

pub use attempt::LastLogin;

use self::identity::Identity;
pub(in crate::http) use self::identity::Origin;
pub(in crate::http) use self::repeat::{Repeat, RequestsInFlight, Secret};
use super::{BuiltFirewall, SecurityLayer, Shared};
use crate::authentication::LoginFailure;
use crate::authorization::{Cause, Observer, Security};
use crate::erased::{ErasedArc, boxed};
use crate::http::RequestInfo;
use crate::http::access::Route;
use crate::http::remember_me::Exchange;
use crate::http::request::RequestBody;
use crate::http::response::OutgoingCookies;
use crate::http::session::{SessionHandle, Storage};

/// A handler's access to the layer during one request: CSRF tokens, the last failed login, and
/// logging in and out.
///
/// ```
/// # #[cfg(not(feature = "axum"))] fn main() {}
/// # #[cfg(feature = "axum")]
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::authentication::{Credentials, LoginFailure};
/// use assize::http::{Firewall, Visit};
/// use axum::{Router, routing::post};
///
/// async fn register(visit: Visit) -> Result<&'static str, LoginFailure> {
///     // Check the form and store the new user. Then log them in:
///     visit.login(Credentials::proven_identifier("reader")).await?;
///     Ok("Welcome.")
/// }
///
/// let routes = Router::new().route("/register", post(register));
/// let layer = builder.firewall(Firewall::new("main")).build()?;
/// let mut browser = Browser::with_routes(routes, layer);
/// browser.post("/register", "").await;
/// assert_eq!(browser.user().await, "reader");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// It is in the request's extensions, and is cheap to clone. Using it as an extractor needs feature
/// `axum`.
#[derive(Clone)]
pub struct Visit(ErasedArc<Inner>);

/// Who a test's request is from. Nothing on the network can put it in a request's extensions.
#[cfg(feature = "testing")]
#[derive(Clone)]
pub(crate) struct Assumed(pub(crate) crate::Token);

struct Inner {
    layer: SecurityLayer,
    request: RequestInfo,
    route: Route,
    body: tokio::sync::Mutex<RequestBody>,
    session: Option<SessionHandle>,
    /// This request's own view of the layer's storage, if that saves round trips.
    storage: Option<Arc<Storage>>,
    identity: Identity,
    csrf: csrf::Secrets,
    cookies: OutgoingCookies,
    is_private: AtomicBool,
    is_answered: AtomicBool,
    /// State for double clicks. Only a request with an unsafe method that may have a session has
    /// it.
    repeat: Option<Arc<Repeat>>,
    #[cfg(feature = "profiler")]
    recorder: Option<Arc<crate::http::recording::Recorder>>,
}

impl Visit {
    pub(crate) fn new(
        layer: SecurityLayer,
        request: RequestInfo,
        route: Route,
        body: Body,
    ) -> Self {
        let shared = &layer.0;
        let has_session = match route.firewall.and_then(|index| shared.firewalls.get(index)) {
            Some(firewall) => !firewall.is_stateless,
            None => shared
                .firewalls
                .iter()
                .any(|firewall| !firewall.is_stateless),
        };
        let storage = has_session
            .then(|| shared.sessions.storage.for_one_request())
            .flatten();
        let session = has_session.then(|| {
            SessionHandle::open(
                &shared.sessions,
                storage.as_ref().unwrap_or(&shared.sessions.storage),
                &request,
            )
        });
        let may_be_repeated = !request.method().is_safe()
            && !route.is_exempt
            && route.firewall.is_some()
            && has_session;
        Self(ErasedArc::new(Inner {
            repeat: may_be_repeated.then(Arc::default),
            #[cfg(feature = "profiler")]
            recorder: shared
                .profiler
                .as_ref()
                .filter(|profiler| !profiler.is_asked_for(&request))
                .map(|_| Arc::default()),
            layer,
            request,
            route,
            body: RequestBody::Unread(body).into(),
            session,
            storage,
            identity: Identity::default(),
            csrf: csrf::Secrets::default(),
            cookies: OutgoingCookies::default(),
            is_private: false.into(),
            is_answered: false.into(),
        }))
    }

    /// Chooses among several session cookies. Call it before the `Visit` is cloned.
    pub(crate) async fn choose_session(&mut self) -> Result<(), LoginFailure> {
        if let Some(Inner {
            session: Some(session),
            ..
        }) = self.0.get_mut()
            && session.has_several_cookies()
        {
            *session = boxed(session.choose()).await?;
        }
        Ok(())
    }

    /// The request, without its body.
    pub fn request(&self) -> &RequestInfo {
        &self.0.request
    }

    /// The layer that the request came through.
    pub fn layer(&self) -> &SecurityLayer {
        &self.0.layer
    }

    /// The name of the firewall that matched, if any did.
    pub fn firewall(&self) -> Option<&str> {
        Some(&self.shared().firewalls.get(self.0.route.firewall?)?.name)
    }

    /// Whether the access rules let this user GET a local URL, for menus. Guards on the handler are
    /// not asked. A check that fails is an error.
    pub async fn may_open(&self, url: &str) -> Result<bool, LoginFailure> {
        self.may_open_as(&self.security().await?, url).await
    }

    pub(crate) async fn may_open_as(
        &self,
        security: &Security,
        url: &str,
    ) -> Result<bool, LoginFailure> {
        let url = url.split('#').next().unwrap_or(url);
        let request = self
            .request()
            .with_url(Method::GET, url, &self.shared().transport)?;
        let security = &match self.would_count_at(&self.shared().route(&request)?, security.token())
        {
            true => security.noting_checks_in(None),
            false => self.guest(),
        };
        match self.shared().access(security, &request).await?.verdict {
            Err(denied) if denied.cause() == Cause::Failed => Err(LoginFailure::failed(denied)),
            Err(denied) if denied.cause() != Cause::Denied => {
                Err(LoginFailure::miswired(denied.to_string()))
            }
            verdict => Ok(verdict.is_ok()),
        }
    }

    pub(crate) fn shared(&self) -> &Shared {
        &self.0.layer.0
    }

    #[cfg(feature = "profiler")]
    pub(in crate::http) fn recorder(&self) -> Option<&Arc<crate::http::recording::Recorder>> {
        self.0.recorder.as_ref()
    }

    fn observer(&self) -> Option<Arc<dyn Observer>> {
        #[cfg(feature = "profiler")]
        return self.recorder().map(|recorder| Arc::clone(recorder) as _);
        #[cfg(not(feature = "profiler"))]
        None
    }

    pub(crate) fn route(&self) -> &Route {
        &self.0.route
    }

    pub(crate) fn cookies(&self) -> &OutgoingCookies {
        &self.0.cookies
    }

    pub(crate) fn storage(&self) -> &Storage {
        self.0
            .storage
            .as_ref()
            .unwrap_or(&self.shared().sessions.storage)
    }

    pub(crate) fn exchange(&self) -> Exchange<'_> {
        Exchange {
            request: self.request(),
            cookies: self.cookies(),
            storage: self.storage(),
        }
    }

    /// The firewall, unless its security is off.
    pub(crate) fn built_firewall(&self) -> Option<&BuiltFirewall> {
        let firewall = self.shared().firewalls.get(self.0.route.firewall?);
        firewall.filter(|firewall| firewall.has_security)
    }

    pub(crate) fn firewall_or_fail(&self) -> Result<&BuiltFirewall, LoginFailure> {
        self.built_firewall().ok_or_else(|| {
            LoginFailure::miswired("this request is under no firewall with security on")
        })
    }

    pub(crate) fn session_if_any(&self) -> Option<&SessionHandle> {
        self.0.session.as_ref()
    }

    pub(crate) fn session(&self) -> Result<&SessionHandle, LoginFailure> {
        self.session_if_any().ok_or_else(|| {
            LoginFailure::miswired("this needs a session, but the firewall is stateless")
        })
    }
}

impl fmt::Debug for Visit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Visit")
            .field("request", self.request())
            .field("firewall", &self.firewall())
            .finish_non_exhaustive()
    }
}
