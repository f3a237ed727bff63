//! How a guard's refusal leaves the return types that handlers usually have.

use std::error::Error;
use std::fmt;

use axum::response::{IntoResponse, Response};

use crate::authorization::AccessDenied;
use crate::authorization::generated::Shape;
use crate::http::Noticed;

/// For a handler that returns `impl IntoResponse`, where the type behind it has no room for a refusal.
#[doc(hidden)]
pub trait AnyResponse<R> {
    fn respond(self, outcome: Result<R, AccessDenied>) -> Response
    where
        R: IntoResponse;
}

impl<R> AnyResponse<R> for Shape<R> {
    fn respond(self, outcome: Result<R, AccessDenied>) -> Response
    where
        R: IntoResponse,
    {
        outcome.into_response()
    }
}

/// The same for `Result<T, impl IntoResponse>`.
#[doc(hidden)]
pub trait AnyErrorResponse<T, E> {
    fn respond(
        self,
        outcome: Result<Result<T, E>, AccessDenied>,
    ) -> Result<T, Result<E, AccessDenied>>;
}

impl<T, E> AnyErrorResponse<T, E> for Shape<Result<T, E>> {
    fn respond(
        self,
        outcome: Result<Result<T, E>, AccessDenied>,
    ) -> Result<T, Result<E, AccessDenied>> {
        outcome.map_err(Err)?.map_err(Ok)
    }
}

/// Only a type that takes every error, as a wrapper of `anyhow::Error` does, can take this one.
#[derive(Debug)]
pub enum AnyError {}

impl fmt::Display for AnyError {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {}
    }
}

impl Error for AnyError {}

impl<T, E: From<AnyError> + IntoResponse> Shape<Result<T, E>> {
    #[doc(hidden)]
    pub fn notice(&self, denied: &AccessDenied) {
        Noticed::AsAnyError(denied.clone()).leave();
    }
}
