//! Puts a service behind the HTTP layer, and translates in both directions.

use std::task::{Context, Poll};

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::ConnectInfo;
use axum::http::header::{RETRY_AFTER, SET_COOKIE, WWW_AUTHENTICATE};
use axum::http::{Extensions, Request, Response};
use axum::response::IntoResponse;
use tonic::Status;
use tonic::metadata::MetadataMap;
use tower::{Layer, Service};

use super::status::{refusal_in, status_of};
use crate::BoxError;
use crate::authorization::BoxFuture;
use crate::http::{SecurityLayer, SecurityService};

/// A [`SecurityLayer`] whose refusals are gRPC statuses: `Server::builder().layer(GrpcLayer::new(layer))`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # let builder = kit::builder();
/// use assize::http::{AccessRule, Firewall, HttpBasic};
/// use assize::integration::tonic::GrpcLayer;
/// use tower::{Layer, ServiceExt};
/// # use axum::http::{Request, Response};
/// # let service = tower::service_fn(|_: Request<tonic::body::Body>| async {
/// #     Ok::<_, std::convert::Infallible>(Response::new(tonic::body::Body::empty()))
/// # });
///
/// let layer = builder
///     .firewall(Firewall::new("grpc").stateless(true).http_basic(HttpBasic::new()))
///     .access_control(AccessRule::new().path(r"^/shop\.Admin/").roles(["ROLE_ADMIN"]))
///     .build()?;
/// let service = GrpcLayer::new(layer).layer(service);
///
/// // "reader" logs in with the call's metadata, but lacks the role.
/// let call = Request::post("/shop.Admin/Refund")
///     .header("authorization", "Basic cmVhZGVyOnNlY3JldA==") // reader:secret
///     .body(tonic::body::Body::empty())?;
/// let status = tonic::Status::from_header_map(service.oneshot(call).await?.headers());
/// assert_eq!(status.unwrap().code(), tonic::Code::PermissionDenied);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// Firewalls and access rules see the path `/package.Service/Method`, and metadata as headers.
#[derive(Clone, Debug)]
pub struct GrpcLayer(SecurityLayer);

impl GrpcLayer {
    /// Wraps `layer`, whose firewalls should be stateless.
    pub fn new(layer: SecurityLayer) -> Self {
        Self(layer)
    }
}

impl<S> Layer<S> for GrpcLayer {
    type Service = GrpcService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        GrpcService(self.0.layer(Methods(inner)))
    }
}

/// A service behind a [`GrpcLayer`].
#[derive(Clone, Debug)]
pub struct GrpcService<S>(SecurityService<Methods<S>>);

impl<S, In, Out> Service<Request<In>> for GrpcService<S>
where
    S: Service<Request<tonic::body::Body>, Response = Response<Out>, Future: Send, Error: Send>
        + Clone
        + Send
        + 'static,
    In: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    Out: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<tonic::body::Body>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Self::Response, S::Error>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Service::<Request<In>>::poll_ready(&mut self.0, cx)
    }

    fn call(&mut self, mut request: Request<In>) -> Self::Future {
        supply_address(request.extensions_mut());
        let answer = self.0.call(request);
        Box::pin(async move { Ok(as_grpc(answer.await?)) })
    }
}

fn supply_address(extensions: &mut Extensions) {
    // Only tonic knows where it keeps the address, which depends on its TLS features.
    let request = tonic::Request::from_parts(MetadataMap::new(), std::mem::take(extensions), ());
    let address = request.remote_addr();
    *extensions = request.into_parts().1;
    if let Some(address) = address {
        extensions.insert(ConnectInfo(address));
    }
}

fn as_grpc(mut answer: Response<Body>) -> Response<tonic::body::Body> {
    if answer.extensions_mut().remove::<FromMethod>().is_some() {
        return answer.map(tonic::body::Body::new);
    }
    let mut response = status_of(&answer).into_http();
    for name in [RETRY_AFTER, SET_COOKIE, WWW_AUTHENTICATE] {
        for value in answer.headers().get_all(&name) {
            response.headers_mut().append(&name, value.clone());
        }
    }
    response
}

/// Marks a response that is gRPC already.
#[derive(Clone)]
struct FromMethod;

/// Hands a method's refusal to the HTTP layer, which tells a guest from a user.
#[derive(Clone, Debug)]
struct Methods<S>(S);

impl<S, Out> Service<Request<Body>> for Methods<S>
where
    S: Service<Request<tonic::body::Body>, Response = Response<Out>, Future: Send + 'static>,
    Out: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Body>, S::Error>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(cx)
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let answer = self.0.call(request.map(tonic::body::Body::new));
        Box::pin(async move {
            let mut response = answer.await?.map(Body::new);
            if let Some(denied) = response.extensions().get::<Status>().and_then(refusal_in) {
                return Ok(denied.into_response());
            }
            response.extensions_mut().insert(FromMethod);
            Ok(response)
        })
    }
}
