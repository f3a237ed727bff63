//! Firewalls, access rules and guards for gRPC services.
//!
//! An [`AccessDenied`](crate::AccessDenied) converts into a `Status`, so a service method can be
//! guarded as it is. [`GrpcLayer`] logs callers in and sets the ambient [`Security`].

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
