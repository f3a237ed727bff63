//! What all requests through one layer share.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use axum::http::Request;
use axum::response::Response;

use super::{BuiltFirewall, CodeForm};
use crate::authentication::{Clock, CounterStore, LoginFailure, RecordStore, Secrets};
use crate::authorization::{Authorizer, Security};
use crate::erased::ErasedArc;
use crate::http::access::{Access, AccessMap, AccessRule, Route};
use crate::http::credential::CredentialStore;
use crate::http::factor::Factors;
use crate::http::remember_me::RememberMeCookie;
use crate::http::request::{RequestInfo, Transport};
use crate::http::response::{DrawPage, Problem, set_html};
use crate::http::session::{BuiltSessions, SessionFixation};
use crate::identity::Token;
use crate::password::Hashers;

pub(crate) type Facts = Box<dyn Fn(&RequestInfo, Token) -> Token + Send + Sync>;

pub(crate) struct Shared {
    pub(crate) firewalls: Vec<BuiltFirewall>,
    pub(crate) access: AccessMap,
    pub(crate) guest: Security,
    pub(crate) facts: Option<Facts>,
    pub(crate) access_denied_url: Option<String>,
    pub(crate) error_page: DrawPage,
    pub(crate) sessions: BuiltSessions,
    /// Whether the program has a guard that reads the ambient user and cannot wait for it.
    pub(crate) has_synchronous_guard: bool,
    pub(crate) factors: Option<Factors>,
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
    pub(crate) records: Option<Arc<dyn RecordStore>>,
    pub(crate) clock: Clock,
    pub(in crate::http) requests_in_flight: super::visit::RequestsInFlight,
    /// For the profiler. One layer may be around several routers.
    #[cfg(all(feature = "axum", feature = "profiler"))]
    pub(crate) routes: std::sync::Mutex<Vec<crate::http::access::DeclaredRoute>>,
    /// Whether the rules have been audited against the paths of declared routes.
    pub(crate) is_audited: std::sync::atomic::AtomicBool,
    #[cfg(feature = "profiler")]
    pub(crate) profiler: Option<crate::http::Profiler>,
}

impl Shared {
    pub(crate) fn route(&self, request: &RequestInfo) -> Result<Route, LoginFailure> {
        let index = self.firewall_of(request)?;
        for reading in request.other_readings() {
            if self.firewall_of(&reading)? != index {
                let why = match reading.differs_by_a_slash_from(request) {
                    true => {
                        "The path belongs to one firewall with a slash at its end, and to another without."
                    }
                    false => "The path has needless percent-escapes that make it ambiguous.",
                };
                return Err(LoginFailure::malformed(why));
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

    /// Whether a request for `path` would meet an earlier firewall or an earlier rule than `request` does.
    /// If that cannot be told, the answer is yes.
    #[cfg(feature = "actix-firewalls")]
    pub(crate) fn matches_earlier<B>(&self, path: &str, request: &Request<B>) -> bool {
        let position = |request: &RequestInfo| {
            let firewall = self.firewall_of(request)?;
            let rule = self.access.route(firewall, request)?.rule;
            Ok::<_, LoginFailure>([firewall, rule].map(|index| index.unwrap_or(usize::MAX)))
        };
        let compare = || {
            let sent = RequestInfo::read(request, &self.transport)?;
            let other = sent.with_url(sent.method().clone(), path, &self.transport)?;
            Ok::<_, LoginFailure>(position(&other)? < position(&sent)?)
        };
        compare().unwrap_or(true)
    }

    #[cfg(feature = "axum")]
    pub(crate) fn declare(&self, routes: Vec<crate::http::access::DeclaredRoute>) {
        self.is_audited
            .store(true, std::sync::atomic::Ordering::Relaxed);
        #[cfg(feature = "profiler")]
        if let (Some(_), Ok(mut known)) = (&self.profiler, self.routes.lock()) {
            known.extend(routes);
        }
        #[cfg(not(feature = "profiler"))]
        drop(routes);
    }

    fn firewall_of(&self, request: &RequestInfo) -> Result<Option<usize>, LoginFailure> {
        for (index, firewall) in self.firewalls.iter().enumerate() {
            if firewall.matcher.matches(request)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Turns one of the layer's own errors into a page. `request` is `None` if it could not be read.
    pub(crate) fn show_as_a_page(&self, response: &mut Response, request: Option<&RequestInfo>) {
        let Some(problem) = response.extensions().get::<Problem>() else {
            return;
        };
        let prefix = request.map_or("", RequestInfo::path_prefix);
        let back = request.and_then(RequestInfo::page_of_the_form);
        let page = problem.page(
            format!("{prefix}/"),
            back.map(|path| format!("{prefix}{path}")),
        );
        set_html(response, (self.error_page)(&page));
    }

    pub(crate) fn check_lists_sessions(&self) -> Result<(), LoginFailure> {
        let advice = || LoginFailure::miswired("call `list_sessions(true)` on the layer's builder");
        self.session_limit.map(drop).ok_or_else(advice)
    }

    /// `None` without a record store.
    pub(crate) fn credentials<'a>(
        &'a self,
        firewall: &'a BuiltFirewall,
    ) -> Option<CredentialStore<'a>> {
        Some(CredentialStore {
            records: self.records.as_deref()?,
            sessions: &self.sessions.storage,
            context: &firewall.context,
            now: self.clock.seconds(),
        })
    }

    pub(crate) fn firewall_named(&self, name: &str) -> Option<&BuiltFirewall> {
        self.firewalls.iter().find(|firewall| firewall.name == name)
    }

    pub(crate) fn single_sign_on(&self, key: &str) -> Option<&super::plugin::SingleSignOn> {
        self.firewalls
            .iter()
            .flat_map(|firewall| &firewall.parts.providers)
            .find(|provider| provider.key == key)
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

    /// The firewalls of one context, including `firewall` itself.
    pub(crate) fn sharing_logins_with<'a>(
        &'a self,
        firewall: &'a BuiltFirewall,
    ) -> impl Iterator<Item = &'a BuiltFirewall> {
        self.firewalls
            .iter()
            .filter(|other| firewall.shares_logins_with(other))
    }

    /// The firewall's own form for a second factor, or that of one which shares its logins.
    pub(crate) fn code_form_of<'a>(&'a self, firewall: &'a BuiltFirewall) -> Option<&'a CodeForm> {
        let own = Some(firewall).filter(|firewall| !firewall.is_stateless)?;
        let mut all = [own].into_iter().chain(self.sharing_logins_with(own));
        all.find_map(|firewall| firewall.parts.code_form.as_ref())
    }

    /// The remember-me cookies of `firewall`, and of the firewalls that share its logins.
    pub(crate) fn remember_me_of<'a>(
        &'a self,
        firewall: &'a BuiltFirewall,
    ) -> impl Iterator<Item = &'a RememberMeCookie> {
        self.sharing_logins_with(firewall)
            .filter_map(|other| other.parts.remember_me.as_ref())
    }

    pub(crate) fn remember_me_cookies(&self) -> impl Iterator<Item = &RememberMeCookie> {
        self.firewalls
            .iter()
            .filter_map(|firewall| firewall.parts.remember_me.as_ref())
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

/// The tower layer that logs users in and enforces the access rules. It is cheap to clone.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{AccessRule, Firewall, FormLogin};
///
/// let layer = builder // from `SecurityLayer::builder`
///     .firewall(Firewall::new("main").form_login(FormLogin::new()))
///     .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
///     .build()?;
///
/// let mut browser = Browser::new(layer);
/// assert_eq!(browser.get("/admin").await.headers["location"], "/login");
/// browser.log_in("reader").await;
/// assert_eq!(browser.get("/admin").await.status, 403);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// With axum, add the layer after every route and the fallback, because it covers only what was
/// added before it. Serve the router with `into_make_service_with_connect_info::<SocketAddr>()`, so
/// that the layer knows each client's address.
///
/// # Refusals
///
/// The layer treats a refusal in the same way whether it came from an access rule, a guard or a
/// handler. A handler's refusal counts only if its response was made from an
/// [`AccessDenied`](crate::AccessDenied), for example by `into_response`.
///
/// | situation | a browser gets | an API client gets |
/// | --- | --- | --- |
/// | A guest is refused, or a user who lacks only a full or a recent login. | the login page, and the refused page after the login | 401 with `WWW-Authenticate` |
/// | Any other user is refused, or anyone where no firewall matches. | 403, or the guard's `status` | the same |
/// | A voter fails, no voter handles the question, or the program has another mistake. | 500 | 500 |
/// | A user provider or a store is down. | 503 | 503 |
///
/// On a firewall without a login page, a browser gets the 401 too. A firewall can replace the first
/// row with an [`entry_point_handler`](crate::http::Firewall::entry_point_handler). It can replace
/// the second with an [`access_denied_handler`](crate::http::Firewall::access_denied_handler), or
/// for browsers with an [`access_denied_url`](crate::http::Firewall::access_denied_url).
///
/// An *API client* is one that does not accept HTML, and that asks for JSON, sends JSON or gRPC, or
/// sends `X-Requested-With: XMLHttpRequest`.
///
/// The body of an error is a [small page](crate::http::SecurityLayerBuilder::error_page) for a client
/// that accepts HTML, and `application/problem+json` for any other.
/// It holds a guard's `message`. It never holds a voter's
/// reason or the text of an internal error.
#[derive(Clone)]
pub struct SecurityLayer(pub(crate) ErasedArc<Shared>);

impl SecurityLayer {
    /// The authorizer that it was built on.
    pub fn authorizer(&self) -> &Authorizer {
        self.0.guest.authorizer()
    }

    /// The hashers that logins use, for registration and password changes.
    pub fn hashers(&self) -> &Hashers {
        &self.0.hashers
    }

    /// Its [counter store](crate::http::SecurityLayerBuilder::counter_store), for limits of your own.
    pub fn counters(&self) -> &dyn CounterStore {
        &*self.0.counters
    }

    /// Its clock.
    pub fn clock(&self) -> &Clock {
        &self.0.clock
    }

    /// The access rules, in order. This example makes a menu from the rules that a user's roles
    /// satisfy:
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), assize::BoxError> {
    /// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
    /// # use kit::*;
    /// # let builder = builder();
    /// use assize::Token;
    /// use assize::authentication::MemoryUser;
    /// use assize::http::AccessRule;
    ///
    /// let layer = builder
    ///     .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
    ///     .access_control(AccessRule::new().path("^/drafts").roles(["ROLE_AUTHOR", "ROLE_ADMIN"]))
    ///     .build()?;
    /// let author = MemoryUser::new("author").with_roles(["ROLE_AUTHOR"]);
    /// let security = layer.authorizer().security(Token::authenticated(author));
    ///
    /// let menu: Vec<&str> = layer
    ///     .rules()
    ///     .filter(|rule| rule.attributes().any(|role| security.has_role(role)))
    ///     .filter_map(|rule| rule.get_path()?.strip_prefix('^'))
    ///     .collect();
    /// assert_eq!(menu, ["/drafts"]);
    /// # Ok(()) }
    /// ```
    ///
    /// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
    ///
    /// Reading a rule does not evaluate it. For the real verdict on a URL, with earlier rules and
    /// voters taken into account, call [`Visit::may_open`](crate::http::Visit::may_open) or
    /// [`access`](Self::access).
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
