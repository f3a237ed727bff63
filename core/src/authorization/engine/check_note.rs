//! Records whether a handler has made the check that its route requires of it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) struct CheckNote {
    /// The attribute that must be granted. `None` if any check will do, whatever its answer.
    wanted: Option<Arc<str>>,
    is_met: AtomicBool,
}

impl CheckNote {
    #[cfg(feature = "axum")]
    pub(crate) fn new(wanted: Option<Arc<str>>) -> Self {
        Self {
            wanted,
            is_met: false.into(),
        }
    }

    /// `granted` is the attribute, if the check granted it.
    pub(super) fn add(&self, granted: Option<&str>) {
        if self.wanted.is_none() || self.wanted.as_deref() == granted {
            self.is_met.store(true, Relaxed);
        }
    }

    #[cfg(feature = "axum")]
    pub(crate) fn is_met(&self) -> bool {
        self.is_met.load(Relaxed)
    }
}
