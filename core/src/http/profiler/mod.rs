//! A page that says why a request was refused.

mod hierarchy;
mod pages;
mod profile;

use std::net::IpAddr;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::firewall::Endpoint;
use super::recording::{Profile, Profiler};
use super::response::Problem;
use super::{RequestInfo, Visit};
use crate::authentication::LoginFailure;
use crate::authorization::BoxFuture;

const FORWARDING_HEADERS: [&str; 6] = [
    "forwarded",
    "via",
    "x-forwarded-for",
    "x-forwarded-host",
    "x-forwarded-proto",
    "x-real-ip",
];

pub(super) fn record(visit: &Visit, status: StatusCode) {
    if let Some((profiler, recorder)) = visit.shared().profiler.as_ref().zip(visit.recorder()) {
        profiler.keep(Profile::of(visit, recorder, status));
    }
}

impl Endpoint for Profiler {
    fn supports(&self, request: &RequestInfo) -> bool {
        self.is_asked_for(request)
    }

    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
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
        })
    }
}

/// A loopback peer is not enough. A local proxy connects from loopback too, and so does a browser on a
/// hostile page after DNS rebinding.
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
