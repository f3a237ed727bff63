use std::fmt;

use axum::http::Method;

use super::{Conditions, CredentialLimit};
use crate::authorization::{AUTHENTICATED, PUBLIC};
use crate::http::RequestInfo;
use crate::name::{Attribute, names};

/// Whether a request came over TLS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// In the clear.
    Http,
    /// Over TLS.
    Https,
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Http => "http",
            Self::Https => "https",
        })
    }
}

/// Says who may open which URLs.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{AccessRule, Firewall, FormLogin};
///
/// let layer = builder
///     .firewall(Firewall::new("main").form_login(FormLogin::new()))
///     .access_control(AccessRule::new().path("^/admin/help$").roles(["PUBLIC_ACCESS"]))
///     .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
///     .build()?;
///
/// let mut browser = Browser::new(layer);
/// browser.log_in("reader").await;
/// assert_eq!(browser.get("/admin/help").await.status, 200);
/// assert_eq!(browser.get("/admin/users").await.status, 403);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// A rule has two kinds of option:
///
/// - [`path`](Self::path), [`host`](Self::host), [`port`](Self::port), [`methods`](Self::methods),
///   [`ips`](Self::ips) and [`request_matcher`](Self::request_matcher) choose the requests that it
///   applies to. All of them must match.
/// - [`roles`](Self::roles), [`requires`](Self::requires), [`allow_if`](Self::allow_if),
///   [`scopes`](Self::scopes), [`sessions_only`](Self::sessions_only) and
///   [`requires_channel`](Self::requires_channel) say what those requests need.
///
/// The first rule that applies to a request decides, even where no firewall matches. If no rule
/// applies, the request passes, unless you set
/// [`deny_unmatched`](crate::http::SecurityLayerBuilder::deny_unmatched).
///
/// [`SecurityLayer::rules`](crate::http::SecurityLayer::rules) lists a layer's rules. The `get_`
/// methods read a rule's options back, and `Display` describes it in one line. To ask what the
/// rules would decide, call [`Visit::may_open`](crate::http::Visit::may_open) or
/// [`SecurityLayer::access`](crate::http::SecurityLayer::access).
///
/// # Patterns
///
/// A pattern is a regular expression that may match anywhere in the text, so start it with `^`. A
/// pattern with look-around, a back-reference or a possessive repeat runs on a backtracking engine.
/// If that engine needs more than 100,000 steps, the request is refused with a 503.
///
/// # How a request is read
///
/// This section holds for a firewall's patterns too.
///
/// A pattern sees the full path, percent-decoded once, even inside a nested router. If a middleware
/// rewrites paths, put the security layer inside it, so that the rules see the rewritten path.
///
/// A path gets a 400 if it has `//`, a `.` or `..` segment, a backslash, a control character or
/// invalid UTF-8.
/// [`allow_ambiguous_paths`](crate::http::SecurityLayerBuilder::allow_ambiguous_paths) lets such
/// paths in.
///
/// Some paths can be read in more than one way. For example, `/%6Cogin` decodes to `/login`, but a
/// router treats the two as different paths. A router also tells `%c3%a9` and a bare `é` from
/// `%C3%A9`. The rules are asked about each reading of such a path, and every reading must be
/// granted. If the readings belong to different firewalls, the request gets a 400.
///
/// Clients send `[`, `]`, `{`, `}`, `|`, `^` and `"` both bare and escaped, so a path with one of
/// these is always checked in both spellings.
///
/// The rest of the request is read like this:
///
/// - A rule for `GET` also applies to `HEAD`. Headers that override the method are ignored.
/// - The client chooses the host and the port, so neither can keep anyone out by itself.
/// - Forwarded headers count only if they come from one of the
///   [`trusted_proxies`](crate::http::SecurityLayerBuilder::trusted_proxies).
/// - An IPv4-mapped IPv6 address counts as the IPv4 address.
#[derive(Clone, Default)]
#[must_use]
pub struct AccessRule {
    pub(crate) conditions: Conditions,
    pub(crate) roles: Vec<String>,
    pub(crate) requires: Vec<String>,
    pub(crate) allow_if: Option<String>,
    pub(crate) requires_channel: Option<Channel>,
    pub(crate) limit: CredentialLimit,
    /// Where the rule stands in a configuration file.
    pub(crate) origin: Option<String>,
}

impl AccessRule {
    /// A rule that matches every request and lets it through.
    pub fn new() -> Self {
        Self::default()
    }

    /// An unanchored regular expression on the decoded path, such as `^/admin`.
    pub fn path(mut self, pattern: impl Into<String>) -> Self {
        self.conditions.path = Some(pattern.into());
        self
    }

    condition_setters!();

    /// The port in the `Host` header. The client chooses it.
    pub fn port(mut self, port: u16) -> Self {
        self.conditions.port = Some(port);
        self
    }

    /// Applies the rule only to clients at these addresses or in these ranges, such as
    /// `192.0.2.0/24`.
    ///
    /// This only chooses which requests the rule applies to. It blocks nobody: other clients go on
    /// to the next rule. To keep them out, follow this rule with one that refuses them.
    ///
    /// If the rest of the rule matches and the client's address is unknown, the request is refused.
    /// It gets a 400 if a trusted proxy did not know the address, and a 500 if the server does not
    /// supply addresses at all.
    pub fn ips(mut self, ips: impl IntoIterator<Item: Into<String>>) -> Self {
        let ips = self.conditions.list("ips", ips.into_iter().map(Into::into));
        self.conditions.ips.extend(ips);
        self
    }

    /// The user needs one of these attributes.
    ///
    /// They may be roles, or the attributes of any voter, including an async one. Voters get the
    /// [`RequestInfo`] as the subject.
    ///
    /// One granted attribute is not enough if a veto voter denies any of the others, or if a voter
    /// fails on any of them. Under [`Strategy::Unanimous`](crate::Strategy::Unanimous), the request
    /// is also refused if one voter denies some of the attributes and grants none.
    pub fn roles(mut self, attributes: impl IntoIterator<Item: Attribute>) -> Self {
        self.roles
            .extend(self.conditions.list("roles", names(attributes)));
        self
    }

    /// Attributes that must all be granted as well, such as `IS_AUTHENTICATED_2FA`.
    pub fn requires(mut self, attributes: impl IntoIterator<Item: Attribute>) -> Self {
        self.requires
            .extend(self.conditions.list("requires", names(attributes)));
        self
    }

    /// An [expression](crate::expression) that casts one more vote beside the `roles`, so under the
    /// default strategy either is enough. `PUBLIC_ACCESS` is ignored beside it. Its `object` is the request.
    pub fn allow_if(mut self, expression: impl Into<String>) -> Self {
        self.allow_if = Some(expression.into());
        self
    }

    /// Lets in a credential that has one of these [`Scopes`](crate::http::Scopes). It does not limit
    /// sessions. It refuses guests, unless the `roles` are `PUBLIC_ACCESS`.
    pub fn scopes(mut self, scopes: impl IntoIterator<Item: Into<String>>) -> Self {
        let scopes = self
            .conditions
            .list("scopes", scopes.into_iter().map(Into::into));
        self.limit.scopes.extend(scopes);
        self
    }

    /// Treats a token, an API key or any other login without a session as a guest. The rule refuses
    /// guests, unless the `roles` are `PUBLIC_ACCESS`.
    pub fn sessions_only(mut self) -> Self {
        self.limit.is_for_sessions_only = true;
        self
    }

    /// Redirects a request that came over the other channel, for example from HTTP to HTTPS.
    pub fn requires_channel(mut self, channel: Channel) -> Self {
        self.requires_channel = Some(channel);
        self
    }

    /// The attributes that were given to [`roles`](Self::roles). The user needs one of them.
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.roles.iter().map(String::as_str)
    }

    /// The pattern that was given to [`path`](Self::path). Several patterns in a YAML file are
    /// joined into one, with `|` between them.
    pub fn get_path(&self) -> Option<&str> {
        self.conditions.path.as_deref()
    }

    /// The pattern that was given to [`host`](Self::host). Several patterns in a YAML file are
    /// joined into one, with `|` between them.
    pub fn get_host(&self) -> Option<&str> {
        self.conditions.host.as_deref()
    }

    /// The port that was given to [`port`](Self::port).
    pub fn get_port(&self) -> Option<u16> {
        self.conditions.port
    }

    /// The methods that were given to [`methods`](Self::methods). It is empty for a rule that
    /// applies to every method.
    ///
    /// `HEAD` is listed only if it was given, although `GET` covers it. A name that is no HTTP
    /// method is left out, and no layer can be built with such a rule.
    pub fn get_methods(&self) -> Vec<Method> {
        self.conditions.valid_methods()
    }

    /// The addresses and ranges that were given to [`ips`](Self::ips), as they were written. It is
    /// empty for a rule that applies to every client.
    pub fn get_ips(&self) -> impl ExactSizeIterator<Item = &str> {
        self.conditions.ips.iter().map(String::as_str)
    }

    /// Whether the rule has a [`request_matcher`](Self::request_matcher). If so, it may apply to
    /// fewer requests than the other getters suggest.
    pub fn has_request_matcher(&self) -> bool {
        self.conditions.test.is_some()
    }

    /// The attributes that were given to [`requires`](Self::requires). The user needs all of them.
    pub fn get_requires(&self) -> impl ExactSizeIterator<Item = &str> {
        self.requires.iter().map(String::as_str)
    }

    /// The text of the expression that was given to [`allow_if`](Self::allow_if).
    pub fn get_allow_if(&self) -> Option<&str> {
        self.allow_if.as_deref()
    }

    /// The channel that was given to [`requires_channel`](Self::requires_channel).
    pub fn get_requires_channel(&self) -> Option<Channel> {
        self.requires_channel
    }
}

impl AccessRule {
    /// The attributes that must each be granted.
    pub(crate) fn all_required(&self) -> impl Iterator<Item = &str> {
        let is_public = self.roles.iter().any(|role| PUBLIC.contains(&&**role));
        self.get_requires()
            .chain((self.limit.is_set() && !is_public).then_some(AUTHENTICATED))
    }

    /// Removes a public attribute that would outvote `allow_if`. Returns a warning if a public
    /// attribute is combined with `allow_if` or another role.
    pub(crate) fn settle_public_access(&mut self) -> Option<String> {
        let is_public = |role: &String| PUBLIC.contains(&role.as_str());
        let public = self.roles.iter().find(|role| is_public(role))?.clone();
        if self.allow_if.is_some() {
            self.roles.retain(|role| !is_public(role));
            return Some(format!(
                "{public} is ignored beside `allow_if`, so only the expression counts, and any other role; remove it"
            ));
        }
        (!self.roles.iter().all(is_public))
            .then(|| format!("{public} lets everyone in, whatever other roles stand beside it; remove it, or the others"))
    }

    /// Under the unanimous strategy, `allow_if` is needed besides a role.
    pub(crate) fn describe(&self, is_unanimous: bool) -> String {
        let allow_if = self
            .allow_if
            .as_ref()
            .map(|text| format!("if {}", Vec::from_iter(text.split_whitespace()).join(" ")));
        let roles = self.roles.join(" or ");
        let asked = match (self.roles.len(), allow_if) {
            (0, None) => "open".to_owned(),
            (0, Some(test)) => test,
            (_, None) => roles,
            (1, Some(test)) if is_unanimous => format!("{roles} and {test}"),
            (_, Some(test)) if is_unanimous => format!("({roles}) and {test}"),
            (_, Some(test)) => format!("{roles} or {test}"),
        };
        let required = Vec::from_iter(self.all_required()).join(" and ");
        let asked = match self.roles.len() + usize::from(self.allow_if.is_some()) {
            _ if required.is_empty() => asked,
            0 => required,
            1 => format!("{asked} and {required}"),
            _ => format!("({asked}) and {required}"),
        };
        let channel = self
            .requires_channel
            .map(|channel| format!(", over {channel}"));
        let origin = self.origin.as_ref().map(|origin| format!(" ({origin})"));
        format!(
            "{}: {asked}{}{}{}",
            self.conditions,
            self.limit
                .describe()
                .map(|limit| format!(", {limit}"))
                .unwrap_or_default(),
            channel.unwrap_or_default(),
            origin.unwrap_or_default()
        )
    }
}

impl fmt::Display for AccessRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(false))
    }
}

impl fmt::Debug for AccessRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AccessRule({self})")
    }
}
