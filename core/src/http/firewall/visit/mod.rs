//! One request's passage through the layer.

mod csrf;
mod login;
mod restore;
mod user_changes;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::body::{Body, Bytes};
use axum::http::{HeaderValue, Method};
use serde_json::Value;
use tokio::sync::OnceCell;

pub use login::LastLogin;

use self::user_changes::UserChanges;
use crate::authentication::LoginFailure;
use crate::authorization::{BoxFuture, Cause, Observer, Security};
use crate::http::access::Route;
use crate::http::firewall::BuiltFirewall;
use crate::http::layer::Shared;
use crate::http::request::{RequestBody, form_field, json_field};
use crate::http::session::{CSRF_KEY, SessionHandle};
use crate::http::{RequestInfo, SecurityLayer};

/// What the layer knows of the current request, and what a handler can ask of it: CSRF tokens, the
/// last failed login, logging in and out. Cheap to clone.
///
/// It is in the request's extensions, and is an axum extractor.
#[derive(Clone)]
pub struct Visit(Arc<Inner>);

/// Who a test's request is from. Nothing on the network can put it in a request's extensions.
#[cfg(feature = "testing")]
#[derive(Clone)]
pub(crate) struct Assumed(pub(crate) crate::Token);

struct Inner {
    layer: SecurityLayer,
    request: RequestInfo,
    route: Route,
    session: Option<SessionHandle>,
    body: tokio::sync::Mutex<RequestBody>,
    /// Who the request was first found to be from. A failure is kept too, so it is not retried.
    found: OnceCell<Result<Security, LoginFailure>>,
    /// Set by logins and logouts.
    later: UserChanges,
    changes: Mutex<Changes>,
    #[cfg(feature = "profiler")]
    recorder: Option<Arc<crate::http::profiler::Recorder>>,
}

#[derive(Default)]
struct Changes {
    cookies: Vec<HeaderValue>,
    /// The remember-me cookies that this request has made, each after its name.
    remembered: Vec<(String, String)>,
    /// The page first asked for, which a login takes out of the session.
    target: Option<String>,
    method: Option<&'static str>,
    csrf_secret: csrf::Secret,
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
        let session = has_session.then(|| {
            SessionHandle::open(
                &shared.sessions,
                &shared.session_store,
                &shared.clock,
                &request,
            )
        });
        let body = RequestBody::Unread(body).into();
        Self(Arc::new(Inner {
            #[cfg(feature = "profiler")]
            recorder: shared
                .profiler
                .as_ref()
                .filter(|profiler| !profiler.serves(&request))
                .map(|_| Arc::default()),
            layer,
            request,
            route,
            session,
            body,
            found: OnceCell::new(),
            later: UserChanges::default(),
            changes: Mutex::default(),
        }))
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
            .asking_for(Method::GET, url, &self.shared().transport)?;
        match self.shared().access(security, &request).await?.verdict {
            Err(denied) if denied.cause() != Cause::Denied => Err(LoginFailure::failed(denied)),
            verdict => Ok(verdict.is_ok()),
        }
    }

    /// For an [`Authenticator`](crate::http::Authenticator): the body, of at most 64 KiB. The application
    /// still gets it.
    pub async fn body(&self) -> Result<Bytes, LoginFailure> {
        self.0.body.lock().await.read().await
    }

    /// For an [`Authenticator`](crate::http::Authenticator): a field of a form, or of a JSON body, where
    /// `a.b` is a nested key.
    pub async fn field(&self, name: &str) -> Result<Option<String>, LoginFailure> {
        Ok(if self.request().has_form() {
            form_field(&self.body().await?, name)
        } else if self.request().has_json() {
            match json_field(&self.body().await?, name)? {
                Some(Value::String(text)) => Some(text),
                Some(scalar @ (Value::Bool(_) | Value::Number(_))) => Some(scalar.to_string()),
                _ => None,
            }
        } else {
            None
        })
    }

    /// A field, else a query parameter.
    pub(crate) async fn parameter(&self, name: &str) -> Result<Option<String>, LoginFailure> {
        Ok(self
            .field(name)
            .await?
            .or_else(|| form_field(self.request().uri().query()?.as_bytes(), name)))
    }

    pub(crate) fn pass_on_body(&self) -> Result<Body, LoginFailure> {
        self.0
            .body
            .try_lock()
            .map_err(LoginFailure::failed)?
            .pass_on()
    }

    fn observer(&self) -> Option<Arc<dyn Observer>> {
        #[cfg(feature = "profiler")]
        return self.0.recorder.clone().map(|recorder| recorder as _);
        #[cfg(not(feature = "profiler"))]
        None
    }

    #[cfg(feature = "profiler")]
    pub(crate) fn profile(&self, status: axum::http::StatusCode) {
        if let Some((profiler, recorder)) = self
            .shared()
            .profiler
            .as_ref()
            .zip(self.0.recorder.as_ref())
        {
            profiler.record(self, recorder, status);
        }
    }

    /// Who is asking and how they got in, without loading anything.
    #[cfg(feature = "profiler")]
    pub(crate) fn known_so_far(&self) -> (Option<Security>, Option<&'static str>) {
        let changes = self.changes();
        let found = self.0.found.get().and_then(|found| found.clone().ok());
        (
            self.0
                .later
                .last()
                .cloned()
                .or(found)
                .or_else(|| self.is_surely_a_guest().then(|| self.guest())),
            changes.method,
        )
    }

    pub(crate) fn shared(&self) -> &Shared {
        &self.0.layer.0
    }

    pub(crate) fn route(&self) -> &Route {
        &self.0.route
    }

    /// The firewall, unless its security is off.
    pub(crate) fn built_firewall(&self) -> Option<&BuiltFirewall> {
        self.shared()
            .firewalls
            .get(self.0.route.firewall?)
            .filter(|firewall| firewall.has_security)
    }

    pub(crate) fn session_if_any(&self) -> Option<&SessionHandle> {
        self.0.session.as_ref()
    }

    pub(crate) fn session(&self) -> Result<&SessionHandle, LoginFailure> {
        self.session_if_any().ok_or_else(|| {
            LoginFailure::failed("this needs a session, but the firewall is stateless")
        })
    }

    /// Saves the session if it has changed. `None` if there is nothing to do.
    pub(crate) fn close_session(
        &self,
        has_failed: bool,
    ) -> Option<BoxFuture<'_, Result<(), LoginFailure>>> {
        let new_secret = self.unsaved_csrf_secret();
        let handle = self.session_if_any().filter(|handle| {
            new_secret.is_some() || handle.session.is_modified() || handle.was_renewed()
        })?;
        Some(Box::pin(async move {
            if let Some(secret) = new_secret {
                handle.set(CSRF_KEY, &secret).await?;
            }
            let is_switched = self.holds_a_switch().await?;
            let cookie = handle
                .close(
                    &self.shared().sessions,
                    self.request(),
                    has_failed,
                    is_switched,
                )
                .await?;
            cookie
                .into_iter()
                .for_each(|cookie| self.set_cookie(cookie));
            Ok(())
        }))
    }

    /// Whether the session impersonates someone, on any firewall.
    pub(crate) async fn holds_a_switch(&self) -> Result<bool, LoginFailure> {
        for firewall in &self.shared().firewalls {
            if self.session()?.has(&firewall.keys.switch).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the browser must hear from us, even if the application has no answer.
    pub(crate) fn owes_cookies(&self) -> bool {
        !self.changes().cookies.is_empty()
            || self
                .session_if_any()
                .is_some_and(SessionHandle::was_renewed)
    }

    fn changes(&self) -> MutexGuard<'_, Changes> {
        self.0
            .changes
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn note_remembered(&self, name: &str, value: &str) {
        self.changes()
            .remembered
            .push((name.to_owned(), value.to_owned()));
    }

    pub(crate) fn note_method(&self, method: &'static str) {
        self.changes().method = Some(method);
    }

    /// Withdraws any value that this request has set for the same cookie.
    pub(crate) fn set_cookie(&self, cookie: HeaderValue) {
        let key = |header: &HeaderValue| {
            let cookie = cookie::Cookie::parse(header.to_str().ok()?).ok()?;
            Some(
                [Some(cookie.name()), cookie.path(), cookie.domain()]
                    .map(|part| part.map(str::to_owned)),
            )
        };
        let cookies = &mut self.changes().cookies;
        cookies.retain(|earlier| key(earlier) != key(&cookie));
        cookies.push(cookie);
    }

    pub(crate) fn take_cookies(&self) -> Vec<HeaderValue> {
        std::mem::take(&mut self.changes().cookies)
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
