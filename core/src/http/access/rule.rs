use std::fmt;
use std::sync::Arc;

use super::Conditions;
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

/// One entry of Symfony's `access_control`. The first rule whose conditions all hold decides.
///
/// `Display` gives one line.
#[derive(Clone, Default)]
#[must_use]
pub struct AccessRule {
    pub(crate) conditions: Conditions,
    pub(crate) roles: Vec<String>,
    pub(crate) requires: Vec<String>,
    pub(crate) allow_if: Option<String>,
    pub(crate) requires_channel: Option<Channel>,
    /// Where in a file it was written.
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

    /// An unanchored regular expression on the host, ignoring case. The client chooses the host.
    pub fn host(mut self, pattern: impl Into<String>) -> Self {
        self.conditions.host = Some(pattern.into());
        self
    }

    /// The port in the `Host` header. The client chooses it.
    pub fn port(mut self, port: u16) -> Self {
        self.conditions.port = Some(port);
        self
    }

    /// Only these methods. `GET` covers `HEAD`.
    pub fn methods(mut self, methods: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.conditions.add_methods(methods);
        self
    }

    /// Only clients at these addresses or in these ranges. Others go on to the next rule.
    pub fn ips(mut self, ips: impl IntoIterator<Item: Into<String>>) -> Self {
        let ips = self.conditions.list("ips", ips.into_iter().map(Into::into));
        self.conditions.ips.extend(ips);
        self
    }

    /// A condition of your own.
    pub fn request_matcher(
        mut self,
        matcher: impl Fn(&RequestInfo) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.conditions.test = Some(Arc::new(matcher));
        self
    }

    /// The attributes of which one must be granted: roles, or any voter's, with the
    /// [`RequestInfo`] as the subject.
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
    /// default strategy either is enough. Its `object` is the request.
    pub fn allow_if(mut self, expression: impl Into<String>) -> Self {
        self.allow_if = Some(expression.into());
        self
    }

    /// A request on the other channel is redirected.
    pub fn requires_channel(mut self, channel: Channel) -> Self {
        self.requires_channel = Some(channel);
        self
    }

    /// The attributes that it asks for.
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.roles.iter().map(String::as_str)
    }
}

impl AccessRule {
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
        let required = self.requires.join(" and ");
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
            "{}: {asked}{}{}",
            self.conditions,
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
