use std::sync::Arc;

use axum::extract::Request;
use axum::response::{IntoResponse, Response};

use super::checking_layer::checking_layer;
use super::extract::visit_in;
use crate::name::Attribute;

/// A layer that asks for one attribute, such as a role, before a route runs.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::integration::axum::Require;
/// use axum::{Router, routing::post};
/// # use assize::http::{Firewall, FormLogin};
/// # let layer = builder.firewall(Firewall::new("main").form_login(FormLogin::new())).build()?;
///
/// let routes = Router::new()
///     .route("/upload", post(async |file: String| "Stored."))
///     .route_layer(Require::new("ROLE_ADMIN"));
///
/// let mut browser = Browser::with_routes(routes, layer);
/// browser.log_in("reader").await;
/// assert_eq!(browser.post("/upload", "a large file").await.status, 403);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// It refuses before any extractor runs, so the body is never read. An `#[is_granted]` guard on the
/// handler runs only after the extractors.
///
/// Voters get the [`RequestInfo`](crate::http::RequestInfo) as the subject. If no voter handles the
/// attribute, start-up fails with [`Routes`](super::routing::Routes), and each request gets a 500
/// with a plain `Router`.
#[derive(Clone, Debug)]
pub struct Require(pub(super) Arc<str>);

impl Require {
    /// Asks for `attribute`.
    pub fn new(attribute: impl Attribute) -> Self {
        Self(attribute.name().into())
    }

    fn applies_to(&self, _: &Request) -> bool {
        true
    }

    async fn check(&self, request: Request) -> Result<Request, Response> {
        let visit = visit_in(request.extensions()).map_err(IntoResponse::into_response)?;
        let security = visit.security().await;
        let security = security.map_err(IntoResponse::into_response)?;
        security
            .noting_checks_in(None)
            .deny_unless_granted_async(&*self.0, visit.request())
            .await?;
        Ok(request)
    }
}

checking_layer!(Require, RequireService);
