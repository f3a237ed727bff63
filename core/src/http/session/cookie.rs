//! The session cookie, and what else a request's cookies say about its browser.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use tower_sessions::session::Id;

use super::records::{derived_id, logins};
use super::stored::StoredSession;
use crate::http::request::RequestCookies;

const VERSION: &str = "v1.";
/// Follows the id in the cookie during impersonation, so that the layer can tell even after the
/// session is gone.
const SWITCHED: &str = ".switched-";
const MOST_SWITCHES: usize = 256;
/// A shorter value, such as `deleted`, could be the same in two browsers.
const SHORTEST_UNIQUE_VALUE: usize = 32;

#[derive(Clone, PartialEq)]
pub(super) struct SessionCookie {
    pub(super) id: Id,
    /// The `switch_tag` of each firewall where the browser acts as another user.
    pub(super) switches: BTreeSet<u32>,
}

impl SessionCookie {
    pub(super) fn parse(value: &str) -> Option<Self> {
        let value = value.strip_prefix(VERSION)?;
        let (id, rest) = value.split_at(value.find('.').unwrap_or(value.len()));
        if rest.is_empty() {
            return Some(Self {
                id: id.parse().ok()?,
                switches: BTreeSet::new(),
            });
        }
        let switches = rest.strip_prefix(SWITCHED)?;
        let tags = switches.split_terminator('-').take(MOST_SWITCHES);
        Some(Self {
            id: id.parse().ok()?,
            switches: tags
                .filter_map(|tag| u32::from_str_radix(tag, 16).ok())
                .collect(),
        })
    }
}

impl fmt::Display for SessionCookie {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{VERSION}{}", self.id)?;
        let mut joints = std::iter::once(SWITCHED).chain(std::iter::repeat("-"));
        self.switches
            .iter()
            .zip(&mut joints)
            .try_for_each(|(tag, joint)| write!(f, "{joint}{tag:x}"))
    }
}

/// The cookies that tell one browser from another while it has no session.
pub(crate) struct BrowserCookies {
    pub(crate) remember_me: Vec<String>,
    pub(crate) csrf_prefix: String,
}

/// When a request arrived, and what its cookies say about its browser.
#[derive(Clone)]
pub(super) struct RequestContext {
    pub(super) at: i64,
    pub(super) cookies: RequestCookies,
    pub(super) names: Arc<BrowserCookies>,
    /// Whether the browser may have a session cookie that this request did not send or does not
    /// use.
    pub(super) may_miss_a_cookie: bool,
    /// The ids in the request's other session cookies, whose sessions may be logged in.
    pub(super) other_logins: Vec<Id>,
}

impl RequestContext {
    /// Placeholder ids for a browser that has no session yet, derived from its other cookies. Its
    /// first session replaces one of them, which lets its parallel requests find that session.
    pub(super) fn stand_ins(&self) -> Vec<Id> {
        let names = &self.names.remember_me;
        let remembered = names.iter().flat_map(|name| self.cookies.values(name));
        let guest = self.cookies.starting_with(&self.names.csrf_prefix);
        remembered
            .chain(guest.into_iter().map(|(_, secret)| secret))
            .filter(|value| value.len() >= SHORTEST_UNIQUE_VALUE)
            .take(RequestCookies::MOST_OF_A_KIND)
            .map(|value| derived_id(&["assize browser v1", &value]))
            .collect()
    }
}

/// Whether the session holds a login that was made with credentials, and not by remember-me.
pub(super) fn has_full_login(session: &StoredSession) -> bool {
    logins(&session.data).any(|(_, login)| login.full)
}
