//! Errors as responses. Each carries its cause as an extension, for the layer to improve on.

use std::error::Error;

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::authentication::LoginFailure;
use crate::authorization::{AccessDenied, Cause};

/// RFC 9457. The detail is for the client, so it never holds a voter's reason or a server's error.
#[derive(Clone)]
pub(crate) struct Problem {
    status: StatusCode,
    detail: String,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self {
            status,
            detail: detail.into(),
        }
    }

    fn title(&self) -> &'static str {
        self.status.canonical_reason().unwrap_or("Error")
    }

    /// For a browser, which would show JSON as it is.
    pub(super) fn rewrite_as_text(&self, response: &mut Response) {
        response.headers_mut().insert(
            CONTENT_TYPE,
            HeaderValue::from_static("text/plain; charset=utf-8"),
        );
        response
            .headers_mut()
            .remove(axum::http::header::CONTENT_LENGTH);
        *response.body_mut() = format!(
            "{} {}\n\n{}\n",
            self.status.as_u16(),
            self.title(),
            self.detail
        )
        .into();
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let body = serde_json::json!({ "type": "about:blank", "title": self.title(), "status": self.status.as_u16(), "detail": self.detail });
        let headers = [
            (CONTENT_TYPE, "application/problem+json"),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (CACHE_CONTROL, "no-store"),
        ];
        let mut response = (self.status, headers, body.to_string()).into_response();
        response.extensions_mut().insert(self);
        response
    }
}

/// 403 or the guard's status, or 500 if the check failed or had no voter. Behind a
/// [`SecurityLayer`](crate::http::SecurityLayer), a guest is sent to log in instead.
impl IntoResponse for AccessDenied {
    fn into_response(self) -> Response {
        let problem = match self.cause() {
            Cause::Denied => {
                let status = self
                    .status()
                    .and_then(|code| StatusCode::from_u16(code).ok())
                    .unwrap_or(StatusCode::FORBIDDEN);
                // A guard that answers 404 must not give away that there is something to deny.
                let default = if status == StatusCode::FORBIDDEN {
                    "Access denied."
                } else {
                    status.canonical_reason().unwrap_or("")
                };
                Problem::new(status, self.message().unwrap_or(default))
            }
            Cause::NoVoter | Cause::Failed => Problem::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "Access could not be checked; the server's log says why.",
            ),
        };
        let mut response = problem.into_response();
        response.extensions_mut().insert(self);
        response
    }
}

/// A 4xx with the failure's text, or 503 for an outage, whose error is logged.
impl IntoResponse for LoginFailure {
    fn into_response(self) -> Response {
        let (status, retry_after) = match &self {
            Self::Malformed(_) | Self::TooLong => (StatusCode::BAD_REQUEST, None),
            Self::BodyTooLarge => (StatusCode::PAYLOAD_TOO_LARGE, None),
            Self::InvalidCsrfToken => (StatusCode::FORBIDDEN, None),
            Self::Throttled(wait) => (StatusCode::TOO_MANY_REQUESTS, Some(wait.as_secs())),
            Self::Busy => (StatusCode::SERVICE_UNAVAILABLE, Some(1)),
            Self::Failed(_) => (StatusCode::SERVICE_UNAVAILABLE, None),
            _ => (StatusCode::UNAUTHORIZED, None),
        };
        if let Some(error) = self.source() {
            tracing::error!(target: "assize", error = error.to_string(), "a request was refused because of a fault");
        }
        let mut response = Problem::new(status, self.to_string()).into_response();
        response
            .headers_mut()
            .extend(retry_after.map(|seconds| (RETRY_AFTER, seconds.into())));
        response
    }
}
