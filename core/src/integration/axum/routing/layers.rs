//! What a layer must be to go on a route, and what the audit learns from it.

use std::any::Any;
use std::convert::Infallible;

use axum::extract::Request;
use axum::response::IntoResponse;
use axum::routing::Route;
use tower::{Layer, Service};

use crate::http::access::DeclaredRoute;
use crate::http::routes::type_names::is_made_with;
use crate::integration::axum::Require;

/// Any service that axum takes as a route. There is nothing to implement.
pub trait RouteService:
    Service<Request, Response: IntoResponse + 'static, Error = Infallible, Future: Send + 'static>
    + Clone
    + Send
    + Sync
    + 'static
{
}

impl<T> RouteService for T where
    T: Service<
            Request,
            Response: IntoResponse + 'static,
            Error = Infallible,
            Future: Send + 'static,
        > + Clone
        + Send
        + Sync
        + 'static
{
}

/// Any layer that axum takes on a route. There is nothing to implement.
pub trait RouteLayer: Layer<Route, Service: RouteService> + Clone + Send + Sync + 'static {}

impl<L: Layer<Route, Service: RouteService> + Clone + Send + Sync + 'static> RouteLayer for L {}

pub(super) fn note_layer<L: RouteLayer>(route: &mut DeclaredRoute, layer: &L) {
    match <dyn Any>::downcast_ref::<Require>(layer) {
        Some(require) => route.required.insert(0, require.0.clone()),
        None => route.has_hidden_check |= is_made_with::<L, Require>(),
    }
}
