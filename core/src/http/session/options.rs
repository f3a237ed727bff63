//! The options of sessions.

use std::sync::Arc;
use std::time::Duration;

use tower_sessions::SessionStore;

use super::atomic::{AtomicSessionStore, UpdateSessions, swapping, updatable};
use super::cookie::BrowserCookies;
use super::memory::MemorySessions;
use super::storage::Storage;
use super::stored::Timeouts;
use crate::authentication::Clock;
use crate::http::response::CookieOptions;
use crate::http::{CookieSecure, SameSite};

/// Where sessions are kept, how long they last, and what their cookie is like.
///
/// A *session* is what the server remembers of one browser between requests. The browser holds only
/// the session's id, in the cookie `assize_session`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use std::time::Duration;
///
/// use assize::http::{Firewall, Sessions};
/// use axum::{Router, routing::get};
/// use tower_sessions::Session;
///
/// async fn count_visits(session: Session) -> String {
///     let visits = session.get::<u32>("visits").await.unwrap().unwrap_or(0) + 1;
///     session.insert("visits", visits).await.unwrap();
///     visits.to_string()
/// }
///
/// let sessions = Sessions::new().idle_timeout(Duration::from_secs(30 * 60));
/// let layer = builder.firewall(Firewall::new("main")).sessions(sessions).build()?;
///
/// let routes = Router::new().route("/visits", get(count_visits));
/// let mut browser = Browser::with_routes(routes, layer);
/// assert_eq!(browser.get("/visits").await.body, "1");
/// assert_eq!(browser.get("/visits").await.body, "2");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// The layer supplies the `tower_sessions::Session`, so do not add a `SessionManagerLayer`. By
/// default the cookie is `HttpOnly` and `SameSite=Lax`, and it is `Secure` over HTTPS.
///
/// # Guests
///
/// A guest has no session until your code stores something in it. The secret behind their CSRF
/// tokens, the page to return to after a login, and their last failed login are kept in small
/// cookies. The names of those cookies start with the name of the session cookie.
///
/// # When a session ends
///
/// A session ends after two hours without activity, or after your
/// [`idle_timeout`](Self::idle_timeout). Any request with the cookie counts as activity, under any
/// firewall that is not stateless. Activity is recorded at most once in a tenth of the timeout, so
/// a session can end that much sooner.
///
/// With an [`absolute_timeout`](Self::absolute_timeout), a session also ends that long after its
/// login.
///
/// `Session::set_expiry` gives the session's data a fixed end, which activity does not move. It
/// sets the cookie's lifetime in that response only. A login in such a session still ends after the
/// idle timeout.
///
/// # Requests that overlap
///
/// A request saves only the keys that it changed. If two requests write the same key, the later
/// write wins.
///
/// By default, a session gets a new id at every login, logout and switch of user. For the next 60
/// seconds, a request that still has the old id is treated as a guest's. It sets no session cookie,
/// and what it writes reaches the new session, provided that the session kept its data. A login
/// form that is posted twice gives one session.
///
/// Any other form that gives the session a new id may be posted twice too. For ten seconds, the same
/// request from the same address and browser gets the first one's answer, and does not run again. The
/// request must hold a code, a password or a CSRF token that the layer has checked, and its body must
/// have a known length of at most 64 KiB. So the layer reads such a body before it calls your handler,
/// whenever the request has a session cookie and an unsafe method.
///
/// Some requests may come without a cookie that the browser does have, such as a form that another
/// site posts. Such a request starts no session, because the new cookie would replace the user's
/// login. What it writes is dropped.
///
/// A browser can send several session cookies, for example after you change the cookie's path. If
/// there are up to four, one that is logged in counts. If there are more, or if they are logins of
/// two different users, the request is a guest's.
///
/// A write can still be lost in these cases:
///
/// - A browser that has none of the layer's cookies sends two requests at once, and each starts a
///   session.
/// - The response with a new id is lost, or takes more than 60 seconds. What the browser writes
///   during those 60 seconds may go to a session whose id it never learns.
/// - A logout or an expiry happens while a login is under way, and a new session begins before that
///   login is answered.
/// - A login comes with an id that another user's login or `cycle_id` has just replaced. It starts
///   an empty session, because whoever planted the old id must not take over the new one.
/// - The [store](Self::store) is neither one of this crate's nor
///   [atomic](Self::atomic_store), and another write falls between the layer's load and its save.
///
/// # Caching
///
/// The layer adds a `Cache-Control` header to a response that is meant for one browser. The first
/// row that fits applies.
///
/// | the response | `Cache-Control` |
/// | --- | --- |
/// | It sets a session cookie or a remember-me cookie. | `no-store`, even if your handler set the header |
/// | Your handler set the header. | yours |
/// | It is under an access rule that is not public, holds a CSRF token, or sets another of the layer's cookies. | `no-store` |
/// | It is HTML, and it is for a logged-in user or read a stored session. | `no-store`, so that the back button does not show it after a logout |
/// | It is anything else that is for a logged-in user or read a stored session. | `private` |
#[derive(Clone)]
#[must_use]
pub struct Sessions {
    store: Option<Arc<dyn UpdateSessions>>,
    pub(in crate::http) cookie: CookieOptions,
    idle_timeout: Duration,
    absolute_timeout: Option<Duration>,
}

impl Sessions {
    /// [`MemorySessions`] that end after two idle hours or when the browser closes.
    pub fn new() -> Self {
        Self {
            store: None,
            cookie: CookieOptions::named("assize_session"),
            idle_timeout: Duration::from_secs(2 * 3600),
            absolute_timeout: None,
        }
    }

    /// Any tower-sessions store. This crate's own stores merge a request's changes atomically. With
    /// another, the record is loaded, merged and saved, and a write or a logout that falls between
    /// that load and that save is lost.
    pub fn store(self, store: impl SessionStore) -> Self {
        Self {
            store: Some(updatable(store)),
            ..self
        }
    }

    /// A store of your own that loses no write to a parallel request.
    pub fn atomic_store(self, store: impl AtomicSessionStore) -> Self {
        Self {
            store: Some(swapping(store)),
            ..self
        }
    }

    /// How long a session lasts without a request. Up to a tenth of it may be lost, so that not
    /// every request writes to the store.
    pub fn idle_timeout(self, idle_timeout: Duration) -> Self {
        Self {
            idle_timeout,
            ..self
        }
    }

    /// How long a session lasts after its login, however busy it is. By default there is no limit.
    /// A remember-me cookie still logs the user in again, as `IS_REMEMBERED`.
    pub fn absolute_timeout(self, absolute_timeout: Duration) -> Self {
        Self {
            absolute_timeout: Some(absolute_timeout),
            ..self
        }
    }

    cookie_setters!();

    fn open_storage(&self, clock: &Clock) -> Arc<Storage> {
        let in_memory = || Arc::new(MemorySessions::default().clock(clock.clone())) as _;
        let seconds = |duration: Duration| duration.as_secs().try_into().unwrap_or(i64::MAX);
        let timeouts = Timeouts {
            idle: seconds(self.idle_timeout),
            absolute: self.absolute_timeout.map(seconds),
        };
        let store = self.store.clone().unwrap_or_else(in_memory);
        Arc::new(Storage::new(store, timeouts, clock.clone()))
    }
}

/// Leaves out the store, which may print its sessions.
impl std::fmt::Debug for Sessions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sessions")
            .field("cookie", &self.cookie)
            .finish_non_exhaustive()
    }
}

impl Default for Sessions {
    fn default() -> Self {
        Self::new()
    }
}

/// The sessions of a built layer.
pub(crate) struct BuiltSessions {
    pub(crate) storage: Arc<Storage>,
    pub(crate) cookie: CookieOptions,
    pub(crate) names: Arc<BrowserCookies>,
}

impl BuiltSessions {
    pub(crate) fn new(options: Sessions, clock: &Clock, remember_me: Vec<String>) -> Self {
        let csrf_prefix = format!("{}_csrf_", options.cookie.name);
        Self {
            storage: options.open_storage(clock),
            cookie: options.cookie,
            names: Arc::new(BrowserCookies {
                remember_me,
                csrf_prefix,
            }),
        }
    }

    /// In seconds.
    pub(crate) fn idle_timeout(&self) -> i64 {
        self.storage.timeouts.idle
    }

    /// Whether a login is past the absolute timeout. Each login is checked by itself, because a
    /// login on one firewall restarts the session but must not prolong a login on another.
    pub(crate) fn is_too_old(&self, logged_in_at: i64) -> bool {
        let age = || self.storage.now().saturating_sub(logged_in_at);
        self.storage
            .timeouts
            .absolute
            .is_some_and(|most| age() >= most)
    }
}
