//! Errors as responses. Each carries its cause as an extension, so that the layer can replace it
//! with a redirect or a page.

use std::error::Error;

use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER, X_CONTENT_TYPE_OPTIONS};
use axum::response::{IntoResponse, Response};

use super::{ErrorPage, ErrorPageKind};
use crate::authentication::LoginFailure;
use crate::authorization::AccessDenied;

const STALE_FORM: &str = "This attempt changed nothing. If you have not sent the form before, go back to it and send it again.";

/// RFC 9457. The detail is for the client, so it never holds a voter's reason or a server's error.
#[derive(Clone)]
pub(crate) struct Problem {
    status: StatusCode,
    detail: String,
    /// For a client that must tell this refusal from others with its status.
    code: Option<&'static str>,
    pub(in crate::http) is_stale_form: bool,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self {
            status,
            detail: detail.into(),
            code: None,
            is_stale_form: false,
        }
    }

    #[cfg(feature = "tonic")]
    pub(crate) fn detail(&self) -> &str {
        &self.detail
    }

    fn title(&self) -> &'static str {
        self.status.canonical_reason().unwrap_or("Error")
    }

    pub(in crate::http) fn page(&self, home: String, back: Option<String>) -> ErrorPage {
        let (kind, message) = match self.status {
            _ if self.is_stale_form => (ErrorPageKind::StaleForm, STALE_FORM),
            status if status.is_server_error() => (ErrorPageKind::Outage, &*self.detail),
            _ => (ErrorPageKind::Refused, &*self.detail),
        };
        ErrorPage {
            kind,
            status: self.status,
            message: message.to_owned(),
            back,
            home,
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut body = serde_json::json!({ "type": "about:blank", "title": self.title(), "status": self.status.as_u16(), "detail": self.detail });
        if let Some((members, code)) = body.as_object_mut().zip(self.code) {
            members.insert("code".to_owned(), code.into());
        }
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
        let (status, detail) = self.for_client();
        let status = StatusCode::from_u16(status).unwrap_or(StatusCode::FORBIDDEN);
        let detail = detail.or(status.canonical_reason()).unwrap_or("Error");
        let mut response = Problem::new(status, detail).into_response();
        response.extensions_mut().insert(self);
        response
    }
}

impl LoginFailure {
    /// The HTTP status, and the seconds for `Retry-After`.
    pub(crate) fn status(&self) -> (StatusCode, Option<u64>) {
        match self {
            Self::Malformed(_) | Self::TooLong => (StatusCode::BAD_REQUEST, None),
            Self::BodyTooLarge => (StatusCode::PAYLOAD_TOO_LARGE, None),
            Self::InvalidCsrfToken | Self::ImpersonationEnded | Self::ImpersonationRefused => {
                (StatusCode::FORBIDDEN, None)
            }
            Self::Throttled(wait) => (StatusCode::TOO_MANY_REQUESTS, Some(wait.as_secs())),
            Self::Busy => (StatusCode::SERVICE_UNAVAILABLE, Some(1)),
            Self::Failed(_) if self.is_miswired() => (StatusCode::INTERNAL_SERVER_ERROR, None),
            Self::Failed(_) => (StatusCode::SERVICE_UNAVAILABLE, None),
            _ => (StatusCode::UNAUTHORIZED, None),
        }
    }
}

/// A 4xx with the failure's text. An outage is a 503 and a mistake in the set-up a 500; their errors
/// are logged.
impl IntoResponse for LoginFailure {
    fn into_response(self) -> Response {
        let (status, retry_after) = self.status();
        if let Some(error) = self.source() {
            tracing::error!(target: "assize", error = error.to_string(), "a request was refused because of a fault");
        }
        let problem = Problem {
            code: matches!(self, Self::SecondFactorRequired).then_some("SECOND_FACTOR_REQUIRED"),
            is_stale_form: matches!(self, Self::InvalidCsrfToken),
            ..Problem::new(status, self.to_string())
        };
        let mut response = problem.into_response();
        response
            .headers_mut()
            .extend(retry_after.map(|seconds| (RETRY_AFTER, seconds.into())));
        response
    }
}

/// A value for `WWW-Authenticate`.
pub(crate) fn challenge(scheme: &str, realm: &str) -> String {
    format!("{scheme} realm=\"{}\"", realm.replace(['"', '\\'], ""))
}
