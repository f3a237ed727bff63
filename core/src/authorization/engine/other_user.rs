//! Records in a scope's `Security` that a running function was guarded for a different user.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::authorization::guard_site::GuardSite;
use crate::identity::User;

type Latest = Option<(&'static GuardSite, Option<Arc<dyn User>>)>;

#[derive(Default)]
pub(crate) struct OtherUsers {
    running: AtomicUsize,
    /// The guard that was entered last, and its user.
    latest: Mutex<Latest>,
}

/// A modified copy of a `Security` is a separate scope, so its record starts empty.
impl Clone for OtherUsers {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl OtherUsers {
    fn lock(&self) -> MutexGuard<'_, Latest> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn enter(&self, site: &'static GuardSite, user: Option<Arc<dyn User>>) {
        let _replaced = self.lock().replace((site, user));
        self.running.fetch_add(1, Relaxed);
    }

    pub(crate) fn leave(&self) {
        self.running.fetch_sub(1, Relaxed);
    }

    pub(crate) fn latest(&self) -> Latest {
        (self.running.load(Relaxed) > 0).then(|| self.lock().clone())?
    }
}
