//! Sessions on tower-sessions, with this layer's own cookie handling.

mod guarded;
mod handle;
mod memory;
mod records;

use std::sync::Arc;
use std::time::Duration;

use tower_sessions::SessionStore;

pub(super) use guarded::GuardedStore;
pub(super) use handle::SessionHandle;
pub use memory::MemorySessions;
pub(super) use records::{Attempt, CSRF_KEY, Keys, StoredLogin, StoredSwitch, fingerprint};

use super::response::CookieOptions;
use super::{CookieSecure, SameSite};
use crate::authentication::Clock;

/// What happens to a session when someone logs in: Symfony's `session_fixation_strategy`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SessionFixation {
    /// It gets a new id and keeps its data.
    #[default]
    Migrate,
    /// It gets a new id and loses its data.
    Invalidate,
    /// It keeps its id, so **whoever knew the id before is logged in too**.
    None,
}

/// Where sessions are kept, and their cookie.
///
/// Handlers share the session through `tower_sessions::Session`; do not add a `SessionManagerLayer`.
#[derive(Clone)]
#[must_use]
pub struct Sessions {
    store: Option<Arc<dyn SessionStore>>,
    pub(super) cookie: CookieOptions,
    pub(super) idle_timeout: Duration,
}

impl Sessions {
    /// [`MemorySessions`] that end after two idle hours or when the browser closes.
    pub fn new() -> Self {
        Self {
            store: None,
            cookie: CookieOptions::named("assize_session"),
            idle_timeout: Duration::from_secs(2 * 3600),
        }
    }

    /// Any tower-sessions store. Its `save` should update and never insert, or a request in flight
    /// at a logout has a brief chance to bring the login back.
    pub fn store(self, store: impl SessionStore) -> Self {
        Self {
            store: Some(Arc::new(store)),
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

    cookie_setters!();

    pub(super) fn open_store(&self, clock: &Clock) -> Arc<GuardedStore> {
        let in_memory = || Arc::new(MemorySessions::default().clock(clock.clone())) as _;
        Arc::new(GuardedStore::new(
            self.store.clone().unwrap_or_else(in_memory),
        ))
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
