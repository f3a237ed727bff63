//! What a page fetches before it can use a passkey.

use axum::http::Method;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::response::{IntoResponse, Response};

use crate::authentication::LoginFailure;
use crate::authorization::BoxFuture;
use crate::http::firewall::Endpoint;
use crate::http::{RequestInfo, Visit};

/// The endpoint that issues a challenge, with its path.
pub(super) struct Options(pub(super) String);

impl Endpoint for Options {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0 && request.method() == Method::POST
    }

    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            // This needs no CSRF token, because another site cannot send JSON without a CORS preflight.
            if !visit.request().has_json() {
                return Err(LoginFailure::malformed("The body must be JSON."));
            }
            let is_for_own = visit.field("own").await?.as_deref() == Some("true");
            let options = visit.flow()?.passkey_challenge(is_for_own).await?;
            Ok((
                [
                    (CONTENT_TYPE, "application/json"),
                    (CACHE_CONTROL, "no-store"),
                ],
                options.to_string(),
            )
                .into_response())
        })
    }
}

/// The endpoint that serves `script.js`, with its path.
pub(super) struct Script(pub(super) String);

impl Endpoint for Script {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0 && [Method::GET, Method::HEAD].contains(request.method())
    }

    fn ignores_credentials(&self) -> bool {
        true
    }

    fn answer<'a>(&'a self, _: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            let headers = [
                (CONTENT_TYPE, "text/javascript; charset=utf-8"),
                (CACHE_CONTROL, "max-age=3600"),
                (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            ];
            Ok((headers, include_str!("script.js")).into_response())
        })
    }
}
