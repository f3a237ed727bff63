//! Gathers firewalls and rules, and finds what is wrong with them.

mod assemble;
mod firewall;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use firewall::EntryPointChoice;
pub use firewall::Firewall;

use crate::authentication::{
    AnyProvider, Clock, CounterStore, LoginListener, MemoryCounters, RecordStore, Secrets,
    UserProvider,
};
use crate::authorization::{Auditor, Authorizer, BuildError, GuardInfo, Place, PlacedProblem};
use crate::erased::ErasedArc;
use crate::http::access::AccessMap;
use crate::http::audit::clashes;
use crate::http::firewall::{Facts, LayerDefaults, Shared};
use crate::http::request::{Networks, Transport};
use crate::http::response::{DrawPage, ErrorPage, check_target};
use crate::http::session::{BuiltSessions, MOST_SESSIONS};
use crate::http::{AccessRule, RequestInfo, SecurityLayer, SessionFixation, Sessions};
use crate::identity::Token;
use crate::password::Hashers;

/// Collects the firewalls, access rules and options of a [`SecurityLayer`]. Start with
/// [`SecurityLayer::builder`].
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
///     .access_control(AccessRule::new().path("^/(login)?$").roles(["PUBLIC_ACCESS"]))
///     .deny_unmatched(true)
///     .build()?;
///
/// // No rule matches `/reports`, so even "admin" is refused there.
/// let mut browser = Browser::new(layer);
/// browser.log_in("admin").await;
/// assert_eq!(browser.get("/").await.status, 200);
/// assert_eq!(browser.get("/reports").await.status, 403);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
#[must_use]
pub struct SecurityLayerBuilder {
    authorizer: Authorizer,
    firewalls: Vec<Firewall>,
    rules: Vec<AccessRule>,
    deny_unmatched: bool,
    provider: Option<AnyProvider>,
    hashers: Option<Hashers>,
    hide_user_not_found: bool,
    show_account_status: bool,
    listeners: Vec<Arc<dyn LoginListener>>,
    facts: Option<Facts>,
    access_denied_url: Option<String>,
    error_page: DrawPage,
    sessions: Sessions,
    fixation: SessionFixation,
    session_limit: Option<usize>,
    recent_lifetime: Duration,
    very_recent_lifetime: Duration,
    #[cfg(feature = "two-factor")]
    factors: Option<crate::http::SecondFactors>,
    secrets: Option<Secrets>,
    counters: Arc<dyn CounterStore>,
    records: Option<Arc<dyn RecordStore>>,
    trusted_proxies: Vec<String>,
    transport: Transport,
    ports: (u16, u16),
    clock: Clock,
    #[cfg(feature = "profiler")]
    profiler: Option<crate::http::Profiler>,
}

impl SecurityLayer {
    /// Starts with no firewall and no rule.
    pub fn builder(authorizer: Authorizer) -> SecurityLayerBuilder {
        SecurityLayerBuilder {
            authorizer,
            firewalls: Vec::new(),
            rules: Vec::new(),
            deny_unmatched: false,
            provider: None,
            hashers: None,
            hide_user_not_found: true,
            show_account_status: false,
            listeners: Vec::new(),
            facts: None,
            access_denied_url: None,
            error_page: Box::new(ErrorPage::draw),
            sessions: Sessions::new(),
            fixation: SessionFixation::Migrate,
            session_limit: None,
            recent_lifetime: Duration::from_secs(7200),
            very_recent_lifetime: Duration::from_secs(300),
            #[cfg(feature = "two-factor")]
            factors: None,
            secrets: None,
            counters: Arc::new(MemoryCounters::default()),
            records: None,
            trusted_proxies: Vec::new(),
            transport: Transport::default(),
            ports: (80, 443),
            clock: Clock::default(),
            #[cfg(feature = "profiler")]
            profiler: None,
        }
    }
}

impl SecurityLayerBuilder {
    /// Adds a firewall after the others.
    pub fn firewall(mut self, firewall: Firewall) -> Self {
        self.firewalls.push(firewall);
        self
    }

    /// Adds a rule after the others.
    pub fn access_control(mut self, rule: AccessRule) -> Self {
        self.rules.push(rule);
        self
    }

    /// Refuses a request that no rule matches. Off by default.
    pub fn deny_unmatched(self, deny_unmatched: bool) -> Self {
        Self {
            deny_unmatched,
            ..self
        }
    }

    /// The users of every firewall that has no provider of its own.
    pub fn provider(self, provider: impl UserProvider) -> Self {
        Self {
            provider: Some(AnyProvider::new(provider)),
            ..self
        }
    }

    /// The password hashers. Argon2id by default.
    pub fn hashers(self, hashers: Hashers) -> Self {
        Self {
            hashers: Some(hashers),
            ..self
        }
    }

    /// See [`LoginPipeline::hide_user_not_found`](crate::authentication::LoginPipeline::hide_user_not_found).
    pub fn hide_user_not_found(self, hide_user_not_found: bool) -> Self {
        Self {
            hide_user_not_found,
            ..self
        }
    }

    /// Tells whoever tries a name that its account is disabled or locked, though an unknown name
    /// stays hidden. That shows which names exist, so it is off by default.
    pub fn show_account_status(self, show_account_status: bool) -> Self {
        Self {
            show_account_status,
            ..self
        }
    }

    /// Adds a listener to every firewall.
    pub fn listener(mut self, listener: impl LoginListener) -> Self {
        self.listeners.push(Arc::new(listener));
        self
    }

    /// Puts facts on every request's token, guests' too, with [`Token::with`]. Replacing a fact that
    /// the credentials gave fails the login.
    pub fn facts(self, add: impl Fn(&RequestInfo, Token) -> Token + Send + Sync + 'static) -> Self {
        Self {
            facts: Some(Box::new(add)),
            ..self
        }
    }

    /// The [`access_denied_url`](Firewall::access_denied_url) of every firewall that has none.
    pub fn access_denied_url(self, url: impl Into<String>) -> Self {
        Self {
            access_denied_url: Some(url.into()),
            ..self
        }
    }

    /// Replaces the HTML that a browser gets for a refusal, a stale form or an outage. The status and
    /// the headers stay. It runs while a store may be down, so it gets no user and cannot wait.
    pub fn error_page(
        mut self,
        draw: impl Fn(&ErrorPage) -> String + Send + Sync + 'static,
    ) -> Self {
        self.error_page = Box::new(draw);
        self
    }

    /// The session store and cookie.
    pub fn sessions(self, sessions: Sessions) -> Self {
        Self { sessions, ..self }
    }

    /// What happens to a session at login.
    pub fn session_fixation_strategy(self, fixation: SessionFixation) -> Self {
        Self { fixation, ..self }
    }

    /// Keeps a list of each user's sessions, so that
    /// [`Visit::sessions`](crate::http::Visit::sessions) can show them and the user can end them.
    /// Off by default.
    ///
    /// The list is one more record in the session store, so it needs no new table. Switching it on
    /// has these effects:
    ///
    /// - Each request of a logged-in user reads one more record. This crate's stores fetch it in the
    ///   same round trip.
    /// - No firewall is [lazy](Firewall::lazy).
    /// - A user can have 100 sessions, or [`max_sessions`](Self::max_sessions). One more login ends
    ///   the session that has gone unused the longest.
    /// - A login ends once the idle timeout has passed without a request to its own firewall, or to
    ///   one that shares its [`context`](Firewall::context). That holds whatever expiry you gave
    ///   the session.
    /// - If the store loses a user's list, that user's sessions end.
    ///
    /// A session from before the list was switched on joins the list at its next request.
    /// [`Visit::end_other_sessions`](crate::http::Visit::end_other_sessions) ends it even if it has
    /// not joined yet.
    pub fn list_sessions(mut self, list: bool) -> Self {
        self.session_limit = list.then(|| self.session_limit.unwrap_or(MOST_SESSIONS));
        self
    }

    /// Lists sessions, and ends a user's least recently used session when they would have more than
    /// this. From 1 to 100.
    pub fn max_sessions(mut self, max_sessions: usize) -> Self {
        self.session_limit = Some(max_sessions);
        self
    }

    /// How long after a login `IS_AUTHENTICATED_RECENTLY` is granted. Two hours by default.
    pub fn recent_authentication_lifetime(mut self, lifetime: Duration) -> Self {
        self.recent_lifetime = lifetime;
        self
    }

    /// How long after a login `IS_AUTHENTICATED_VERY_RECENTLY` is granted. Five minutes by default.
    pub fn very_recent_authentication_lifetime(mut self, lifetime: Duration) -> Self {
        self.very_recent_lifetime = lifetime;
        self
    }

    /// Sets up recovery codes, factors of your own and the limit on guesses. Every firewall then
    /// asks for a second factor, even if none has [`two_factor`](Firewall::two_factor).
    ///
    /// Needs feature `two-factor`.
    #[cfg(feature = "two-factor")]
    pub fn second_factors(mut self, factors: crate::http::SecondFactors) -> Self {
        self.factors = Some(factors);
        self
    }

    /// What signs login links, and remember-me cookies that have no secret of their own.
    pub fn secrets(self, secrets: Secrets) -> Self {
        Self {
            secrets: Some(secrets),
            ..self
        }
    }

    /// Where login attempts and uses of login links are counted. In this process by default.
    pub fn counter_store(self, store: impl CounterStore) -> Self {
        Self {
            counters: Arc::new(store),
            ..self
        }
    }

    /// Where users' passkeys and linked identities are kept. It is usually your `SqlStore`.
    pub fn record_store(self, store: impl RecordStore) -> Self {
        Self {
            records: Some(Arc::new(store)),
            ..self
        }
    }

    /// The addresses or ranges whose `X-Forwarded-For`, `X-Forwarded-Proto`, certificate and
    /// remote-user headers count. They must set or remove those headers on every request.
    pub fn trusted_proxies(mut self, proxies: impl IntoIterator<Item: Into<String>>) -> Self {
        self.trusted_proxies
            .extend(proxies.into_iter().map(Into::into));
        self
    }

    /// Also accepts `X-Forwarded-Host` and `X-Forwarded-Port` from the trusted proxies. Off by
    /// default.
    pub fn trust_forwarded_host(mut self, trust: bool) -> Self {
        self.transport.trusts_forwarded_host = trust;
        self
    }

    /// Also accepts `X-Forwarded-Prefix` from the trusted proxies, for a proxy that takes a prefix
    /// such as `/shop` off each path. The layer puts the prefix back in its redirects. Write your
    /// paths and patterns without it. Off by default.
    pub fn trust_forwarded_prefix(mut self, trust: bool) -> Self {
        self.transport.trusts_forwarded_prefix = trust;
        self
    }

    /// Reads the trusted proxies' `Forwarded` header (RFC 7239) in place of `X-Forwarded-For`,
    /// `-Proto`, `-Host` and `-Port`. Its `host` still needs
    /// [`trust_forwarded_host`](Self::trust_forwarded_host). Off by default.
    pub fn trust_forwarded_header(mut self, trust: bool) -> Self {
        self.transport.reads_forwarded = trust;
        self
    }

    /// Says that clients reach this server over TLS, which a layer cannot see.
    pub fn https(mut self, is_https: bool) -> Self {
        self.transport.is_https = is_https;
        self
    }

    /// The ports that `requires_channel` redirects to. 80 and 443 by default.
    pub fn channel_ports(self, http: u16, https: u16) -> Self {
        Self {
            ports: (http, https),
            ..self
        }
    }

    /// Lets in paths with `//`, dot segments, backslashes, control characters or invalid UTF-8.
    /// They are judged both as they are and tidied, and must pass both ways.
    pub fn allow_ambiguous_paths(mut self, allow: bool) -> Self {
        self.transport.allows_ambiguous_paths = allow;
        self
    }

    /// Turns the profiler on.
    ///
    /// Needs feature `profiler`.
    #[cfg(feature = "profiler")]
    pub fn profiler(self, profiler: crate::http::Profiler) -> Self {
        Self {
            profiler: Some(profiler),
            ..self
        }
    }

    /// The clock, for tests.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Checks the whole set-up, and builds the layer.
    ///
    /// # Errors
    ///
    /// One error lists every mistake that was found. Examples are a bad pattern, an empty list, an
    /// attribute that no voter handles, a login page that the rules close to guests, a login's path
    /// outside its firewall, and two logins that could both be the entry point.
    pub fn build(self) -> Result<SecurityLayer, BuildError> {
        self.build_with_known_paths(|_| true)
    }

    /// Builds the layer, and checks a login's path against the patterns only if `is_known` accepts
    /// it.
    pub(crate) fn build_with_known_paths(
        mut self,
        is_known: fn(&str) -> bool,
    ) -> Result<SecurityLayer, BuildError> {
        let may_be_https = self.transport.is_https || !self.trusted_proxies.is_empty();
        let mut problems = Vec::from_iter(self.sessions.cookie.check().err());
        problems.extend(self.sessions.cookie.check_for_browsers(may_be_https).err());
        problems.extend(
            self.access_denied_url
                .iter()
                .filter_map(|url| check_target("access_denied_url", url).err()),
        );
        match Networks::parse(&self.trusted_proxies) {
            Ok(networks) => self.transport.trusted_proxies = networks,
            Err(fault) => problems.push(format!("trusted proxies: {fault}")),
        }
        if self
            .session_limit
            .is_some_and(|limit| !(1..=MOST_SESSIONS).contains(&limit))
        {
            problems.push(format!("`max_sessions` must be from 1 to {MOST_SESSIONS}"));
        }
        if self
            .recent_lifetime
            .min(self.very_recent_lifetime)
            .as_secs()
            == 0
        {
            problems.push("a login must count as recent for at least a second".to_owned());
        }
        #[cfg(feature = "two-factor")]
        let factors = {
            let has_form = self
                .firewalls
                .iter()
                .any(|it| it.sole_logins.contains_key("two_factor"));
            let factors = self.factors.or_else(|| has_form.then(Default::default));
            problems.extend(
                factors
                    .iter()
                    .filter_map(|it| Some(format!("second factors: {}", it.fault()?))),
            );
            factors.map(crate::http::SecondFactors::build)
        };
        #[cfg(not(feature = "two-factor"))]
        let factors = None;
        let defaults = LayerDefaults {
            provider: self.provider,
            hashers: self
                .hashers
                .map_or_else(|| Hashers::builder().build(), Ok)?,
            hide_user_not_found: self.hide_user_not_found,
            show_account_status: self.show_account_status,
            listeners: self.listeners,
            secrets: self.secrets,
            counters: self.counters,
            records: self.records,
            clock: self.clock,
            may_be_https,
            has_trusted_proxies: !self.trusted_proxies.is_empty(),
            auditor: Auditor::of(&self.authorizer.0),
        };
        #[cfg(feature = "profiler")]
        problems.extend(
            self.profiler
                .iter()
                .filter_map(|profiler| profiler.fault(defaults.auditor.as_ref())),
        );
        let mut problems = Vec::from_iter(problems.into_iter().map(PlacedProblem::from));
        let mut firewalls = Vec::new();
        for firewall in self.firewalls {
            let (place, mut faults) = (Place::Firewall(firewall.name.clone()), Vec::new());
            firewalls.extend(firewall.build(&defaults, &mut faults));
            problems.extend(faults.iter().map(|fault| place.has(fault)));
        }
        let cookies = firewalls
            .iter()
            .flat_map(|firewall| &firewall.parts.cookies);
        let cookie_names = cookies.map(|(_, cookie)| cookie.name.clone()).collect();
        let shared = Shared {
            firewalls,
            access: AccessMap::new(
                self.rules,
                self.deny_unmatched,
                &self.authorizer,
                &mut problems,
            ),
            guest: self.authorizer.security(Token::anonymous()),
            facts: self.facts,
            access_denied_url: self.access_denied_url,
            error_page: self.error_page,
            sessions: BuiltSessions::new(self.sessions, &defaults.clock, cookie_names),
            has_synchronous_guard: GuardInfo::linked()
                .iter()
                .any(GuardInfo::needs_a_loaded_user),
            factors,
            recent_lifetime: self.recent_lifetime,
            very_recent_lifetime: self.very_recent_lifetime.min(self.recent_lifetime),
            session_limit: self.session_limit,
            fixation: self.fixation,
            transport: self.transport,
            ports: self.ports,
            hashers: defaults.hashers,
            secrets: defaults.secrets,
            counters: defaults.counters,
            records: defaults.records,
            clock: defaults.clock,
            #[cfg(all(feature = "axum", feature = "profiler"))]
            routes: Default::default(),
            is_audited: false.into(),
            requests_in_flight: Default::default(),
            #[cfg(feature = "profiler")]
            profiler: self.profiler,
        };
        problems.extend(clashes(&shared, is_known));
        BuildError::unless_empty(problems).map(|()| SecurityLayer(ErasedArc::new(shared)))
    }
}

impl fmt::Debug for SecurityLayerBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SecurityLayerBuilder")
            .field("firewalls", &self.firewalls)
            .field("rules", &self.rules)
            .finish_non_exhaustive()
    }
}
