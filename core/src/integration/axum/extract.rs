use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

use axum::extract::{FromRequestParts, OptionalFromRequestParts};
use axum::http::request::Parts;
use axum::http::{Extensions, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::authorization::{AccessDenied, Refusal, Security};
use crate::http::{Problem, Visit};
use crate::identity::User;

pub(super) fn visit_in(extensions: &Extensions) -> Result<Visit, Problem> {
    extensions.get().cloned().ok_or_else(|| {
        let fault = "This route is not behind a SecurityLayer: add `.layer(...)` after the routes.";
        tracing::error!(target: "assize", "{fault}");
        Problem::new(StatusCode::INTERNAL_SERVER_ERROR, fault)
    })
}

impl<S: Sync> FromRequestParts<S> for Visit {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Response> {
        visit_in(&parts.extensions).map_err(IntoResponse::into_response)
    }
}

impl<S: Sync> FromRequestParts<S> for Security {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Response> {
        Visit::from_request_parts(parts, state)
            .await?
            .security()
            .await
            .map_err(IntoResponse::into_response)
    }
}

/// The logged-in user. Anyone who is not a `U` is refused; `Option<CurrentUser<U>>` lets them in.
#[derive(Clone, Debug)]
pub struct CurrentUser<U>(pub Arc<U>);

impl<U> Deref for CurrentUser<U> {
    type Target = U;

    fn deref(&self) -> &U {
        &self.0
    }
}

impl<S: Sync, U: User> OptionalFromRequestParts<S> for CurrentUser<U> {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Option<Self>, Response> {
        let user = Security::from_request_parts(parts, state)
            .await?
            .token()
            .shared_user();
        Ok(user
            .and_then(|user| (user as Arc<dyn Any + Send + Sync>).downcast().ok())
            .map(Self))
    }
}

impl<S: Sync, U: User> FromRequestParts<S> for CurrentUser<U> {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Response> {
        let user = <Self as OptionalFromRequestParts<S>>::from_request_parts(parts, state).await?;
        user.ok_or_else(|| AccessDenied::lacking("IS_AUTHENTICATED").into_response())
    }
}

#[diagnostic::do_not_recommend]
impl Refusal for Response {
    fn refuse(denied: AccessDenied) -> Self {
        denied.into_response()
    }
}

/// Lets a handler that returns `Result<T, Response>` be guarded, and use `?` on a check.
impl From<AccessDenied> for Response {
    fn from(denied: AccessDenied) -> Self {
        denied.into_response()
    }
}
