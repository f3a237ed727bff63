//! Withholds the response of a handler that is marked as making a check, if it made none.

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::Route;
use tower::{Layer, Service};

use crate::authorization::{BoxFuture, CheckNote};
use crate::http::Problem;
use crate::integration::axum::extract::visit_in;
use crate::name::Quoted;

/// The layer behind `checked_by_handler`. For `granted_by_handler`, it holds the attribute that must be
/// granted.
#[derive(Clone)]
pub(super) struct MustCheck(pub(super) Option<Arc<str>>);

impl Layer<Route> for MustCheck {
    type Service = MustCheckService;

    fn layer(&self, route: Route) -> MustCheckService {
        MustCheckService(route, self.clone())
    }
}

#[derive(Clone)]
pub(super) struct MustCheckService(Route, MustCheck);

async fn call_and_verify(
    MustCheckService(mut route, MustCheck(wanted)): MustCheckService,
    request: Request,
) -> Result<Response, Response> {
    let visit = visit_in(request.extensions()).map_err(IntoResponse::into_response)?;
    let (security, note) = (
        visit.security().await,
        Arc::new(CheckNote::new(wanted.clone())),
    );
    visit.continue_as(
        security
            .map_err(IntoResponse::into_response)?
            .noting_checks_in(Some(Arc::clone(&note))),
    );
    let Ok(response) = visit.ambient().scope(route.call(request)).await;
    if note.is_met() || response.status().as_u16() >= 400 {
        return Ok(response);
    }
    let (method, path) = (visit.request().method(), Quoted(visit.request().path()));
    let fault = match wanted {
        Some(wanted) => format!(
            "`granted_by_handler` and the handler was not granted {}",
            Quoted(&wanted)
        ),
        None => "`checked_by_handler` and the handler made no check".to_owned(),
    };
    tracing::error!(target: "assize", %method, %path, "an answer was withheld, because its route is marked {fault}");
    Err(Problem::new(
        StatusCode::INTERNAL_SERVER_ERROR,
        "The request could not be authorized.",
    )
    .into_response())
}

impl Service<Request> for MustCheckService {
    type Response = Response;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    /// A `Route` is always ready.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let answer = call_and_verify(self.clone(), request);
        Box::pin(async { Ok(answer.await.into_response()) })
    }
}
