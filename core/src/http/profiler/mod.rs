//! A page that says why a request was refused.

mod hierarchy;
mod pages;
mod record;

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use self::record::{Profile, Recorder};
use super::firewall::{Endpoint, Monitor, Trace};
use super::response::{Problem, check_own_path};
use super::{RequestInfo, Visit};
use crate::authentication::LoginFailure;
use crate::authorization::{Auditor, Demand};
use crate::name::{Attribute, SubjectType};

const FORWARDING_HEADERS: [&str; 6] = [
    "forwarded",
    "via",
    "x-forwarded-for",
    "x-forwarded-host",
    "x-forwarded-proto",
    "x-real-ip",
];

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
    path: String,
    attribute: Option<String>,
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

    fn profiles(&self) -> MutexGuard<'_, VecDeque<Arc<Profile>>> {
        self.profiles.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn record(&self, visit: &Visit, recorder: &Recorder, status: StatusCode) {
        let mut profile = Profile::of(visit, recorder, status);
        let mut profiles = self.profiles();
        profile.id = profiles.front().map_or(1, |latest| latest.id + 1);
        profiles.push_front(profile.into());
        profiles.truncate(self.capacity);
    }
}

impl Monitor for Profiler {
    fn watch(&self) -> Arc<dyn Trace> {
        Arc::new(Recorder::new(self.clone()))
    }
}

#[async_trait]
impl Endpoint for Profiler {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.path
    }

    async fn answer(&self, visit: &Visit) -> Result<Response, LoginFailure> {
        let refusal = match &self.attribute {
            Some(attribute) => visit
                .security()
                .await?
                .deny_unless_granted_async(attribute, visit.request())
                .await
                .err()
                .map(IntoResponse::into_response),
            None if is_direct_loopback(visit.request()) => None,
            None => Some(
                Problem::new(
                    StatusCode::FORBIDDEN,
                    "The profiler answers direct loopback clients only.",
                )
                .into_response(),
            ),
        };
        let profiles = Vec::from_iter(self.profiles().iter().cloned());
        refusal.map_or_else(
            || pages::render(visit, &profiles).map_err(LoginFailure::failed),
            Ok,
        )
    }
}

/// A proxy on this machine connects from loopback too, and so does a hostile page whose own name
/// has been pointed at 127.0.0.1.
fn is_direct_loopback(request: &RequestInfo) -> bool {
    let is_local_name = |host: &str| {
        host == "localhost"
            || host
                .trim_matches(['[', ']'])
                .parse::<IpAddr>()
                .is_ok_and(|address| address.is_loopback())
    };
    request
        .client_ip()
        .is_some_and(|address| address.is_loopback())
        && !request.is_from_trusted_proxy()
        && !FORWARDING_HEADERS
            .iter()
            .any(|name| request.headers().contains_key(*name))
        && request.host().is_some_and(is_local_name)
}

impl std::fmt::Debug for Profiler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Profiler")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
