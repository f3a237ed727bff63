//! The tower layer and its service.

mod flow;

use std::fmt;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::body::{Body, Bytes, HttpBody};
use axum::http::{Request, Response};
use axum::response::IntoResponse;
use tower::{Layer, Service};

use super::access::{AccessMap, Route};
use super::firewall::BuiltFirewall;
use super::request::Transport;
use super::session::GuardedStore;
use super::{Access, AccessRule, RequestInfo, SecurityLayerBuilder, SessionFixation, Sessions};
use crate::BoxError;
use crate::authentication::{Clock, CounterStore, LoginFailure, Secrets};
use crate::authorization::{Authorizer, BoxFuture, Security};
use crate::identity::{Token, User};
use crate::name::Quoted;
use crate::password::Hashers;

pub(super) type Facts = Box<dyn Fn(&RequestInfo, Token) -> Token + Send + Sync>;

pub(crate) struct Shared {
    pub(super) firewalls: Vec<BuiltFirewall>,
    pub(super) access: AccessMap,
    pub(super) guest: Security,
    pub(super) facts: Option<Facts>,
    pub(super) access_denied_url: Option<String>,
    pub(super) sessions: Sessions,
    pub(super) session_store: Arc<GuardedStore>,
    pub(super) fixation: SessionFixation,
    pub(super) transport: Transport,
    pub(super) ports: (u16, u16),
    pub(super) hashers: Hashers,
    pub(super) secrets: Option<Secrets>,
    pub(super) counters: Arc<dyn CounterStore>,
    pub(super) clock: Clock,
    #[cfg(feature = "profiler")]
    pub(super) profiler: Option<super::Profiler>,
}

impl Shared {
    pub(super) fn route(&self, request: &RequestInfo) -> Result<Route, LoginFailure> {
        let index = self.firewall_of(request)?;
        for reading in request.other_readings() {
            if self.firewall_of(&reading)? != index {
                return Err(LoginFailure::malformed(
                    "The path has needless percent-escapes that make it ambiguous.",
                ));
            }
        }
        match index.and_then(|index| self.firewalls.get(index)) {
            Some(firewall) if !firewall.has_security => Ok(Route::exempt(index)),
            firewall => {
                let mut route = self.access.route(index, request)?;
                route.refuses_guests = firewall.is_some_and(|firewall| firewall.refuses_guests);
                Ok(route)
            }
        }
    }

    fn firewall_of(&self, request: &RequestInfo) -> Result<Option<usize>, LoginFailure> {
        for (index, firewall) in self.firewalls.iter().enumerate() {
            if firewall.matcher.matches(request)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    pub(super) fn firewall_named(&self, name: &str) -> Option<&BuiltFirewall> {
        self.firewalls.iter().find(|firewall| firewall.name == name)
    }

    pub(super) async fn access(
        &self,
        security: &Security,
        request: &RequestInfo,
    ) -> Result<Access, LoginFailure> {
        let route = self.route(request)?;
        Ok(Access {
            firewall: route
                .firewall
                .and_then(|index| self.firewalls.get(index))
                .map(|firewall| firewall.name.clone()),
            rule: route.rule,
            verdict: self.access.judge(&route, request, security).await,
        })
    }
}

/// Firewalls and access rules. Cheap to clone.
///
/// With axum, add it after every route and the fallback, and serve the router with
/// `into_make_service_with_connect_info::<SocketAddr>()` so that clients have addresses.
#[derive(Clone)]
pub struct SecurityLayer(pub(super) Arc<Shared>);

impl SecurityLayer {
    /// Starts with no firewall and no rule.
    pub fn builder(authorizer: Authorizer) -> SecurityLayerBuilder {
        SecurityLayerBuilder::new(authorizer)
    }

    /// The authorizer that it was built on.
    pub fn authorizer(&self) -> &Authorizer {
        self.0.guest.authorizer()
    }

    /// The hashers that logins use, for registration and password changes.
    pub fn hashers(&self) -> &Hashers {
        &self.0.hashers
    }

    /// The access rules, in order.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = &AccessRule> {
        self.0.access.rules()
    }

    /// What the rules would make of `request` if it came from `security`. An error is a request
    /// that would be refused before any rule is asked. In a handler, see [`Visit::may_open`](super::Visit::may_open).
    pub async fn access(
        &self,
        security: &Security,
        request: &Request<()>,
    ) -> Result<Access, LoginFailure> {
        self.0
            .access(security, &RequestInfo::read(request, &self.0.transport)?)
            .await
    }

    /// The path and query of a link that logs `user` in on a firewall with a [`LoginLink`](super::LoginLink).
    /// Put your own origin in front, and never the request's `Host`.
    pub fn login_link(&self, firewall: &str, user: &dyn User) -> Result<String, LoginFailure> {
        let link = self
            .0
            .firewall_named(firewall)
            .and_then(|firewall| firewall.ways.iter().find_map(|way| way.link.as_ref()));
        let link = link.ok_or_else(|| {
            LoginFailure::failed(format!(
                "there is no firewall {} with a `login_link`",
                Quoted(firewall)
            ))
        })?;
        link.issue(&self.0, firewall, user)
    }
}

impl fmt::Debug for SecurityLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let firewalls = Vec::from_iter(self.0.firewalls.iter().map(|firewall| &firewall.name));
        f.debug_struct("SecurityLayer")
            .field("firewalls", &firewalls)
            .finish_non_exhaustive()
    }
}

impl<S> Layer<S> for SecurityLayer {
    type Service = SecurityService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        SecurityService {
            layer: self.clone(),
            inner,
        }
    }
}

/// A service behind a [`SecurityLayer`].
#[derive(Clone, Debug)]
pub struct SecurityService<S> {
    layer: SecurityLayer,
    inner: S,
}

impl<S, In, Out> Service<Request<In>> for SecurityService<S>
where
    S: Service<Request<Body>, Response = Response<Out>, Future: Send, Error: Send>
        + Clone
        + Send
        + 'static,
    In: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    Out: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Body>, S::Error>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let mut request = request.map(Body::new);
        let visit = match flow::arrive(&self.layer, &mut request) {
            Ok(visit) => visit,
            Err(failure) => return Box::pin(std::future::ready(Ok(failure.into_response()))),
        };
        // Most requests for public pages, which then need no copy of the service and a smaller future.
        if let Some(guest) = flow::admit_at_once(&visit, &mut request) {
            let answer = guest.scope(guest.sync_scope(|| self.inner.call(request)));
            return Box::pin(async move {
                let answer = answer.await.map(|response| response.map(Body::new));
                flow::leave_with(&visit, answer).await
            });
        }
        // The instance that was polled ready is the one to call.
        let spare = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, spare);
        Box::pin(async move {
            let answer = match flow::admit(&visit).await {
                Ok(ambient) => match flow::hand_over(&visit, &mut request) {
                    Ok(()) => ambient
                        .scope(ambient.sync_scope(|| inner.call(request)))
                        .await
                        .map(|response| response.map(Body::new)),
                    Err(failure) => Ok(failure.into_response()),
                },
                Err(response) => Ok(response),
            };
            flow::leave_with(&visit, answer).await
        })
    }
}
