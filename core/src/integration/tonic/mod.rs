//! Firewalls, access rules and guards for gRPC services that are built with tonic.
//!
//! Needs feature `tonic`.
//!
//! Wrap your `SecurityLayer` in a [`GrpcLayer`], and pass that to tonic's
//! `Server::builder().layer(...)`. This example calls the service directly:
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::http::{AccessRule, Firewall, SecurityLayer};
//! use assize::integration::tonic::GrpcLayer;
//! use tower::{Layer, ServiceExt};
//! # use axum::http::{Request, Response};
//! # let authorizer = assize::Authorizer::manual().build()?;
//! # let service = tower::service_fn(|_: Request<tonic::body::Body>| async {
//! #     Ok::<_, std::convert::Infallible>(Response::new(tonic::body::Body::empty()))
//! # });
//!
//! let layer = SecurityLayer::builder(authorizer)
//!     .firewall(Firewall::new("grpc").stateless(true))
//!     .access_control(AccessRule::new().path(r"^/shop\.Admin/").roles(["ROLE_ADMIN"]))
//!     .build()?;
//! let service = GrpcLayer::new(layer).layer(service);
//!
//! let call = Request::post("/shop.Admin/Refund").body(tonic::body::Body::empty())?;
//! let status = tonic::Status::from_header_map(service.oneshot(call).await?.headers());
//! assert_eq!(status.unwrap().code(), tonic::Code::Unauthenticated);
//! # Ok(()) }
//! ```
//!
//! An [`AccessDenied`](crate::AccessDenied) converts into a `Status`, so you can put
//! `#[is_granted]` on a service's method as it is. To make a check in the method's body, get the
//! caller's [`Security`] from [`security`].
//!
//! | situation | status |
//! | --- | --- |
//! | A guest is denied, or the token is wrong. | `Unauthenticated` |
//! | A user is denied. | `PermissionDenied`, or `NotFound` for a guard with `status = 404` |
//! | The token is malformed. | `InvalidArgument` |
//! | The client is throttled. | `ResourceExhausted` |
//! | A check fails, or no voter handles it. | `Internal` |
//! | A user provider or a store is down. | `Unavailable`, or `Internal` if a guard behind a lazy firewall meets it |
//!
//! An error that a response stream yields is sent as it is, so there a guest gets `PermissionDenied`.

mod layer;
mod status;

pub use layer::{GrpcLayer, GrpcService};
use tonic::{Request, Status};

use crate::authorization::Security;
use crate::http::Visit;

/// Who made this call. Move it into a response stream, which runs outside the ambient scope.
pub fn security<T>(
    request: &Request<T>,
) -> impl Future<Output = Result<Security, Status>> + Send + use<T> {
    let visit = request.extensions().get::<Visit>().cloned();
    async move {
        let visit = visit.ok_or_else(|| {
            let fault = "This service is not behind a GrpcLayer: add `.layer(...)` to the server.";
            tracing::error!(target: "assize", "{fault}");
            Status::internal(fault)
        })?;
        Ok(visit.security().await?)
    }
}
