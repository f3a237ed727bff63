//! A firewall, checked and ready to serve.

use axum::http::{HeaderValue, Method};

use super::{Authenticator, Handler, Parts};
use crate::authentication::LoginPipeline;
use crate::authorization::AccessDenied;
use crate::http::access::Matcher;
use crate::http::session::Keys;

/// How a guest is asked to log in.
pub(crate) enum EntryPoint {
    Page(String),
    Challenge,
    Handler(Handler<()>),
}

/// What the credentials of two users with one identifier show.
#[derive(Clone, Copy)]
pub(crate) enum Likeness {
    /// A salted hash belongs to one person.
    SamePassword,
    /// They match without a password. That proves little, since a generation may be a row's number
    /// in any table.
    Alike,
    Unknown,
}

pub(crate) struct BuiltFirewall {
    pub(crate) name: String,
    pub(crate) context: String,
    pub(crate) matcher: Matcher,
    pub(crate) has_security: bool,
    pub(crate) refuses_guests: bool,
    pub(crate) is_stateless: bool,
    pub(crate) is_lazy: bool,
    pub(crate) keys: Keys,
    pub(crate) pipeline: LoginPipeline,
    pub(crate) parts: Parts,
    pub(crate) entry_point: EntryPoint,
    /// `None` re-authenticates at the usual entry point.
    pub(crate) reauthentication_entry_point: Option<EntryPoint>,
    /// The logins that need no second factor.
    pub(crate) exempt_logins: Vec<String>,
    /// The `WWW-Authenticate` values, with the entry point's first. Never empty.
    pub(crate) challenges: Vec<HeaderValue>,
    pub(crate) access_denied_url: Option<String>,
    pub(crate) access_denied_handler: Option<Handler<AccessDenied>>,
}

impl BuiltFirewall {
    pub(crate) fn may_take(&self, method: &Method, path: &str) -> bool {
        self.matcher.fits_route(method, path).unwrap_or(true)
    }

    #[cfg(any(feature = "oidc", feature = "passkeys"))]
    pub(crate) fn login_page(&self) -> Option<&str> {
        match &self.entry_point {
            EntryPoint::Page(page) => Some(page),
            _ => self
                .parts
                .authenticators
                .iter()
                .find_map(|login| login.login_page()),
        }
    }

    /// Whether this login needs no second factor.
    pub(crate) fn exempts(&self, login: &dyn Authenticator) -> bool {
        self.exempt_logins.iter().any(|name| name == login.name())
    }

    /// Whether two users with one identifier, one of this firewall and one of `other`, are the same
    /// person.
    pub(crate) fn has_the_user_of(&self, other: &Self, likeness: Likeness) -> bool {
        let has_the_source = (self.pipeline.provider).has_the_users_of(&other.pipeline.provider);
        match (has_the_source, likeness) {
            (Some(true), _) | (_, Likeness::SamePassword) => true,
            (None, Likeness::Alike) => true,
            _ => self.context == other.context,
        }
    }

    /// Whether a login on this firewall also counts on `other`.
    pub(crate) fn shares_logins_with(&self, other: &Self) -> bool {
        self.keys.login == other.keys.login && other.has_security && !other.is_stateless
    }
}
