//! What the audit has found. The report, the profiler and OpenAPI are all drawn from this.

use std::fmt;

use axum::http::Method;

use crate::authorization::Forecast;
use crate::http::LoginScheme;

/// Whether one kind of visitor gets through everything that the audit sees on a route.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Admission {
    /// Every such request does.
    Open,
    /// It turns on each of these, which are named in words.
    Depends(Vec<String>),
    /// No such request does.
    Shut,
}

impl Admission {
    pub(super) fn of(forecast: Forecast) -> Self {
        match forecast {
            Forecast::Open => Self::Open,
            Forecast::Shut => Self::Shut,
            Forecast::Depends(on) => Self::Depends(on.into_iter().collect()),
        }
    }
}

impl fmt::Display for Admission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open => f.write_str("open"),
            Self::Shut => f.write_str("shut"),
            Self::Depends(on) => write!(f, "depends on {}", on.join(" and ")),
        }
    }
}

/// One handler, with what protects it. [`RouteAudit::routes`](super::RouteAudit::routes) lists them.
/// `Display` gives its name, such as `GET /posts/{id}`.
#[derive(Clone, Debug)]
pub struct AuditedRoute {
    pub(super) method: Option<Method>,
    pub(super) path: String,
    #[cfg_attr(
        not(feature = "console"),
        expect(dead_code, reason = "only the console shows it")
    )]
    pub(super) handler: Option<&'static str>,
    #[cfg_attr(
        not(feature = "console"),
        expect(dead_code, reason = "only the console shows it")
    )]
    pub(super) status: &'static str,
    pub(super) firewall: String,
    pub(super) rules: Vec<String>,
    pub(super) guards: Vec<String>,
    pub(super) scopes: Vec<Vec<String>>,
    pub(super) schemes: Vec<LoginScheme>,
    pub(super) may_ignore_credentials: bool,
    pub(super) guest: Admission,
    pub(super) pending: Option<Admission>,
    pub(super) users: Vec<(String, Admission)>,
}

impl AuditedRoute {
    /// `None` if it takes every method that has no handler of its own.
    pub fn method(&self) -> Option<&Method> {
        self.method.as_ref()
    }

    /// The whole path as it was declared. That of a nested service ends in `/*`, and that of a
    /// fallback in `/* (fallback)`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The firewall, the rules and the guards, each in words.
    pub(crate) fn checks(&self) -> impl Iterator<Item = String> {
        let rules = self.rules.iter().map(|rule| format!("rule {rule}"));
        let firewall = format!("firewall {}", self.firewall);
        [firewall]
            .into_iter()
            .chain(rules)
            .chain(self.guards.iter().cloned())
    }

    /// For anyone who is not logged in.
    pub fn guest(&self) -> &Admission {
        &self.guest
    }

    /// For someone who has given their password and still owes their second factor. `None` if no
    /// firewall has a form for that.
    #[cfg_attr(
        not(feature = "profiler"),
        allow(dead_code, reason = "only the profiler shows it")
    )]
    pub(crate) fn waiting_for_a_code(&self) -> Option<&Admission> {
        self.pending.as_ref()
    }

    /// For a user who is `remembered` by a cookie, and then for a user with each known role.
    pub fn users(&self) -> impl ExactSizeIterator<Item = (&str, &Admission)> {
        self.users
            .iter()
            .map(|(name, admission)| (&**name, admission))
    }

    /// What a credential with [`Scopes`](crate::http::Scopes) needs to act as its user here: all the
    /// scopes of any one item. With no items, it is a guest here.
    pub fn scopes(&self) -> impl ExactSizeIterator<Item = &[String]> {
        self.scopes.iter().map(Vec::as_slice)
    }

    /// The ways in which a request can be a user's here.
    pub fn schemes(&self) -> &[LoginScheme] {
        &self.schemes
    }

    /// Whether right credentials may count as none here, for want of a scope or of a session. Where a
    /// guest is refused, they then get a 403.
    pub fn may_ignore_credentials(&self) -> bool {
        self.may_ignore_credentials
    }

    /// Each item of [`scopes`](Self::scopes) in words.
    pub(crate) fn scope_texts(&self) -> Vec<String> {
        self.scopes().map(|all| all.join(" and ")).collect()
    }

    /// The names of the visitors with each admission, the open ones first.
    pub(crate) fn by_admission(&self) -> std::collections::BTreeMap<&Admission, Vec<&str>> {
        let mut groups = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (visitor, admission) in [("guest", &self.guest)].into_iter().chain(self.users()) {
            groups.entry(admission).or_default().push(visitor);
        }
        groups
    }

    fn method_name(&self) -> &str {
        self.method.as_ref().map_or("ANY", Method::as_str)
    }

    /// One line of `security routes`.
    #[cfg(feature = "console")]
    pub(crate) fn line(&self) -> serde_json::Value {
        let Self {
            path,
            handler,
            status,
            firewall,
            rules,
            guards,
            ..
        } = self;
        serde_json::json!({
            "method": self.method_name(), "path": path, "handler": handler, "status": status,
            "firewall": firewall, "rules": rules, "guards": guards,
        })
    }
}

impl fmt::Display for AuditedRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.method_name(), self.path)
    }
}

/// A URL that the layer answers itself, before any access rule or route.
#[derive(Clone, Debug)]
pub struct OwnUrl {
    pub(super) path: String,
    pub(super) owner: &'static str,
    pub(super) firewall: Option<String>,
}

impl OwnUrl {
    /// Its path.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// What answers it, such as `form_login` or `profiler`.
    #[cfg_attr(
        not(feature = "profiler"),
        allow(dead_code, reason = "only the profiler shows it")
    )]
    pub(crate) fn answered_by(&self) -> &str {
        self.owner
    }

    /// The name of the firewall that it belongs to, if it belongs to one.
    #[cfg_attr(
        not(feature = "profiler"),
        allow(dead_code, reason = "only the profiler shows it")
    )]
    pub(crate) fn firewall(&self) -> Option<&str> {
        self.firewall.as_deref()
    }
}
