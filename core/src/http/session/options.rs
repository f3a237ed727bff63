//! The options of sessions.

use std::sync::Arc;
use std::time::Duration;

use tower_sessions::SessionStore;

use super::atomic::{UpdateSessions, updatable};
use super::cookie::BrowserCookies;
use super::memory::MemorySessions;
use super::storage::Storage;
use super::stored::Timeouts;
use crate::authentication::Clock;
use crate::http::response::CookieOptions;
use crate::http::{CookieSecure, SameSite};

/// Where sessions are kept, and their cookie.
///
/// Handlers share the session through `tower_sessions::Session`; do not add a `SessionManagerLayer`.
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

    pub(in crate::http) fn open_storage(&self, clock: &Clock) -> Arc<Storage> {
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
    pub(crate) fn new(options: Sessions, storage: Arc<Storage>, remember_me: Vec<String>) -> Self {
        let csrf_prefix = format!("{}_csrf_", options.cookie.name);
        Self {
            storage,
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

    /// A login on one firewall starts the session anew, but does not prolong a login on another.
    pub(crate) fn is_too_old(&self, logged_in_at: i64) -> bool {
        let age = || self.storage.now().saturating_sub(logged_in_at);
        self.storage
            .timeouts
            .absolute
            .is_some_and(|most| age() >= most)
    }
}
