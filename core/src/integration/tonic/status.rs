//! Refusals as gRPC statuses.

use std::error::Error;
use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use tonic::{Code, Status};

use crate::authentication::LoginFailure;
use crate::authorization::AccessDenied;
use crate::http::Problem;

/// What the layer's own answer means to a gRPC client. Never `Ok`: the method was not called.
pub(super) fn status_of(answer: &Response) -> Status {
    let code = match answer.status() {
        StatusCode::BAD_REQUEST => Code::InvalidArgument,
        StatusCode::UNAUTHORIZED => Code::Unauthenticated,
        StatusCode::NOT_FOUND | StatusCode::GONE => Code::NotFound,
        StatusCode::PAYLOAD_TOO_LARGE | StatusCode::TOO_MANY_REQUESTS => Code::ResourceExhausted,
        StatusCode::SERVICE_UNAVAILABLE => Code::Unavailable,
        fault if fault.is_server_error() => Code::Internal,
        _ => Code::PermissionDenied,
    };
    match answer.extensions().get::<Problem>() {
        Some(problem) => Status::new(code, problem.detail()),
        None => Status::new(code, format!("The firewall answered {}.", answer.status())),
    }
}

/// The refusal that a `Status` was made from.
pub(super) fn refusal_in(status: &Status) -> Option<AccessDenied> {
    status.source()?.downcast_ref().cloned()
}

/// `PermissionDenied`, or `NotFound` for a guard's 404, or `Internal` if the check failed or had no
/// voter. Behind a [`GrpcLayer`](super::GrpcLayer), a guest gets `Unauthenticated` instead.
impl From<AccessDenied> for Status {
    fn from(denied: AccessDenied) -> Self {
        let mut status = status_of(&denied.clone().into_response());
        status.set_source(Arc::new(denied));
        status
    }
}

/// `Unauthenticated` for wrong credentials, and `Unavailable` for an outage, whose error is logged.
impl From<LoginFailure> for Status {
    fn from(failure: LoginFailure) -> Self {
        status_of(&failure.into_response())
    }
}
