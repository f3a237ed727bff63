//! The profiler's options, and the requests that it has recorded.

mod decisions;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;

use self::decisions::Trees;
pub(super) use self::decisions::{Recorder, cut};
use super::RequestInfo;
use super::response::check_own_path;
use crate::authorization::{Auditor, Demand};
use crate::name::{Attribute, SubjectType};

#[derive(Serialize)]
pub(super) struct Profile {
    pub(super) id: u64,
    pub(super) method: String,
    pub(super) path: String,
    pub(super) status: u16,
    pub(super) firewall: Option<String>,
    pub(super) authenticator: Option<&'static str>,
    pub(super) is_loaded: bool,
    pub(super) user: Option<String>,
    pub(super) impersonator: Option<String>,
    /// Each role, and whether it is inherited.
    pub(super) roles: Vec<(String, bool)>,
    pub(super) rule: Option<String>,
    pub(super) decisions: Trees,
}

/// A page for development that shows the latest requests, and why each was granted or refused.
///
/// Needs feature `profiler`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{AccessRule, Profiler};
///
/// let layer = builder
///     .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
///     .profiler(Profiler::new("/_security"))
///     .build()?;
///
/// let mut browser = Browser::new(layer);
/// assert_eq!(browser.get("/admin").await.status, 403);
/// assert!(browser.get("/_security").await.body.contains("ROLE_ADMIN"));
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// It slows every check down, and it shows users' names and voters' reasons. So it answers only
/// clients that connect directly over loopback, unless you name an [`attribute`](Self::attribute).
#[derive(Clone)]
#[must_use]
pub struct Profiler {
    pub(super) path: String,
    pub(super) attribute: Option<String>,
    capacity: usize,
    profiles: Arc<Mutex<VecDeque<Arc<Profile>>>>,
}

impl Profiler {
    /// At `path`, such as `/_security`. Access rules do not apply there.
    pub fn new(path: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            attribute: None,
            capacity: 100,
            profiles: Arc::default(),
        }
    }

    /// Opens it to whoever is granted `attribute`, from anywhere, and to nobody else.
    pub fn attribute(self, attribute: impl Attribute) -> Self {
        Self {
            attribute: Some(attribute.name().to_owned()),
            ..self
        }
    }

    /// How many requests are kept. 100 by default.
    pub fn capacity(self, capacity: usize) -> Self {
        Self { capacity, ..self }
    }

    pub(super) fn fault(&self, auditor: Option<&Auditor<'_>>) -> Option<String> {
        let demand = self.attribute.clone().map(|attribute| Demand {
            attribute,
            subject: Some(SubjectType::of::<RequestInfo>()),
        });
        let fault = check_own_path("path", &self.path)
            .err()
            .or_else(|| auditor?.fault(&demand?, true))?;
        Some(format!("the profiler: {fault}"))
    }

    pub(super) fn profiles(&self) -> MutexGuard<'_, VecDeque<Arc<Profile>>> {
        self.profiles.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn keep(&self, mut profile: Profile) {
        let mut profiles = self.profiles();
        profile.id = profiles.front().map_or(1, |latest| latest.id + 1);
        profiles.push_front(profile.into());
        profiles.truncate(self.capacity);
    }

    pub(super) fn is_asked_for(&self, request: &RequestInfo) -> bool {
        request.path() == self.path
    }
}

impl std::fmt::Debug for Profiler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Profiler")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
