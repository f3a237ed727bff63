//! Withholds the answer of a handler that was to make a check and made none.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll};

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::Route;
use tower::{Layer, Service};

use crate::authorization::BoxFuture;
use crate::http::Problem;
use crate::integration::axum::extract::visit_in;
use crate::name::Quoted;

#[derive(Clone)]
pub(super) struct MustCheck;

impl Layer<Route> for MustCheck {
    type Service = Watched;

    fn layer(&self, route: Route) -> Watched {
        Watched(route)
    }
}

#[derive(Clone)]
pub(super) struct Watched(Route);

async fn watch(mut route: Route, request: Request) -> Result<Response, Response> {
    let visit = visit_in(request.extensions()).map_err(IntoResponse::into_response)?;
    let (security, has_checked) = (visit.security().await, Arc::new(AtomicBool::new(false)));
    visit.continue_as(
        security
            .map_err(IntoResponse::into_response)?
            .noting_checks_in(Some(Arc::clone(&has_checked))),
    );
    let Ok(response) = visit.ambient().scope(route.call(request)).await;
    if has_checked.load(Relaxed) || response.status().as_u16() >= 400 {
        return Ok(response);
    }
    let (method, path) = (visit.request().method(), Quoted(visit.request().path()));
    tracing::error!(target: "assize", %method, %path, "an answer was withheld, because its route is marked `checked_by_handler` and the handler made no check");
    Err(Problem::new(
        StatusCode::INTERNAL_SERVER_ERROR,
        "The request could not be authorized.",
    )
    .into_response())
}

impl Service<Request> for Watched {
    type Response = Response;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    /// A `Route` is always ready.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let answer = watch(self.0.clone(), request);
        Box::pin(async { Ok(answer.await.into_response()) })
    }
}
