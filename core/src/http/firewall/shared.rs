//! What all requests through one layer share.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use axum::http::Request;

use super::{BuiltFirewall, Delegate, Factors, Monitor, Recognizer};
use crate::authentication::{Clock, CounterStore, LoginFailure, Secrets};
use crate::authorization::{Authorizer, Security};
use crate::http::access::{Access, AccessMap, AccessRule, Route};
use crate::http::request::{RequestInfo, Transport};
use crate::http::session::{BuiltSessions, Delegated, SessionFixation};
use crate::identity::Token;
use crate::password::Hashers;

pub(crate) type Facts = Box<dyn Fn(&RequestInfo, Token) -> Token + Send + Sync>;

pub(crate) struct Shared {
    pub(crate) firewalls: Vec<BuiltFirewall>,
    pub(crate) access: AccessMap,
    pub(crate) guest: Security,
    pub(crate) facts: Option<Facts>,
    pub(crate) access_denied_url: Option<String>,
    pub(crate) sessions: BuiltSessions,
    /// Whether the program has a guard that reads the ambient user and cannot wait for it.
    pub(crate) has_synchronous_guard: bool,
    pub(crate) factors: Option<Arc<dyn Factors>>,
    pub(crate) recent_lifetime: Duration,
    pub(crate) very_recent_lifetime: Duration,
    /// How many sessions a user may have, if they are listed.
    pub(crate) session_limit: Option<usize>,
    pub(crate) fixation: SessionFixation,
    pub(crate) transport: Transport,
    pub(crate) ports: (u16, u16),
    pub(crate) hashers: Hashers,
    pub(crate) secrets: Option<Secrets>,
    pub(crate) counters: Arc<dyn CounterStore>,
    pub(crate) clock: Clock,
    /// For the profiler. One layer may be around several routers.
    #[cfg(feature = "axum")]
    pub(crate) routes: std::sync::Mutex<Vec<crate::http::access::DeclaredRoute>>,
    /// Whether its rules were held against the paths of declared routes.
    pub(crate) is_audited: std::sync::atomic::AtomicBool,
    pub(crate) monitor: Option<Arc<dyn Monitor>>,
}

impl Shared {
    pub(crate) fn route(&self, request: &RequestInfo) -> Result<Route, LoginFailure> {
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

    #[cfg(feature = "axum")]
    pub(crate) fn declare(&self, routes: Vec<crate::http::access::DeclaredRoute>) {
        self.is_audited
            .store(true, std::sync::atomic::Ordering::Relaxed);
        if let (Some(_), Ok(mut known)) = (&self.monitor, self.routes.lock()) {
            known.extend(routes);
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

    pub(crate) fn firewall_named(&self, name: &str) -> Option<&BuiltFirewall> {
        self.firewalls.iter().find(|firewall| firewall.name == name)
    }

    pub(crate) fn delegate(&self, kept: &Delegated) -> Option<&dyn Delegate> {
        self.firewall_named(&kept.firewall)?
            .parts
            .delegate
            .as_deref()
    }

    /// The login or the endpoint that would take the request before any rule is asked.
    #[cfg(feature = "console")]
    pub(crate) fn handler_of(&self, request: &Request<()>) -> Option<&'static str> {
        let request = RequestInfo::read(request, &self.transport).ok()?;
        let parts = &self.firewalls.get(self.firewall_of(&request).ok()??)?.parts;
        let login = parts
            .authenticators
            .iter()
            .find(|login| login.supports(&request));
        let endpoint = || {
            parts
                .endpoints
                .iter()
                .find(|(_, endpoint)| endpoint.supports(&request))
        };
        login
            .map(|login| login.name())
            .or_else(|| Some(endpoint()?.0))
    }

    /// Also `firewall` itself.
    pub(crate) fn sharing_logins_with<'a>(
        &'a self,
        firewall: &'a BuiltFirewall,
    ) -> impl Iterator<Item = &'a BuiltFirewall> {
        self.firewalls
            .iter()
            .filter(|other| firewall.shares_logins_with(other))
    }

    pub(crate) fn recognizers(&self) -> impl Iterator<Item = &dyn Recognizer> {
        self.firewalls
            .iter()
            .filter_map(|firewall| firewall.parts.recognizer.as_deref())
    }

    pub(crate) async fn access(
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
pub struct SecurityLayer(pub(crate) Arc<Shared>);

impl SecurityLayer {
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
    /// that would be refused before any rule is asked. In a handler, see [`Visit::may_open`](crate::http::Visit::may_open).
    pub async fn access(
        &self,
        security: &Security,
        request: &Request<()>,
    ) -> Result<Access, LoginFailure> {
        self.0
            .access(
                &security.noting_checks_in(None),
                &RequestInfo::read(request, &self.0.transport)?,
            )
            .await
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
