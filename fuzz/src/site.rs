//! Sends requests through a layer, without a server.

use std::net::SocketAddr;
use std::sync::LazyLock;

use assize::Authorizer;
use assize::authentication::{MemoryProvider, MemoryUser, Secrets};
use assize::http::{AccessRule, SecurityLayer, SecurityLayerBuilder};
use axum::Router;
use axum::body::Body;
use axum::extract::ConnectInfo;
use axum::http::{Response, request};
use tokio::runtime::{Builder, Runtime};
use tower::ServiceExt;

pub(crate) static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_current_thread().enable_time().build().unwrap());

pub(crate) fn secrets() -> Secrets {
    Secrets::new([1; 32]).unwrap()
}

/// A layer with one user, `user`, who has no password. Paths that end in `/closed` need a login.
pub(crate) fn layer() -> SecurityLayerBuilder {
    let closed = AccessRule::new().path("/closed$");
    SecurityLayer::builder(Authorizer::manual().build().unwrap())
        .provider(MemoryProvider::new([MemoryUser::new("user")]).unwrap())
        .secrets(secrets())
        .access_control(closed.roles(["IS_AUTHENTICATED"]))
}

pub(crate) fn serve(layer: SecurityLayerBuilder) -> Router {
    Router::new()
        .fallback(async || ())
        .layer(layer.build().unwrap())
}

/// Returns `None` if `head` is not valid HTTP, which a server would reject before the layer.
pub(crate) fn send(site: &Router, head: request::Builder, body: &[u8]) -> Option<Response<Body>> {
    let peer = ConnectInfo(SocketAddr::from(([127, 0, 0, 1], 1)));
    let request = head.extension(peer).body(Body::from(body.to_vec())).ok()?;
    Some(RUNTIME.block_on(site.clone().oneshot(request)).unwrap())
}

#[track_caller]
pub(crate) fn expect(statuses: &[u16], response: Option<Response<Body>>) {
    if let Some(response) = response {
        assert!(
            statuses.contains(&response.status().as_u16()),
            "{response:?}"
        );
    }
}

/// The first byte picks one of `choices`, and the other bytes are the input.
pub(crate) fn choose<'a, T: Copy>(choices: &[T], bytes: &'a [u8]) -> (T, &'a [u8]) {
    let (first, rest) = bytes.split_first().unwrap_or((&0, &[]));
    (choices[usize::from(*first) % choices.len()], rest)
}
