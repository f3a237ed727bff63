use std::sync::Arc;
use std::task::{Context, Poll};

use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use tower::{Layer, Service};

use super::extract::visit_in;
use crate::authorization::BoxFuture;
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
}

impl<S> Layer<S> for Require {
    type Service = RequireService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        RequireService {
            attribute: Arc::clone(&self.0),
            inner,
        }
    }
}

/// A route behind [`Require`].
#[derive(Clone, Debug)]
pub struct RequireService<S> {
    attribute: Arc<str>,
    inner: S,
}

impl<S> Service<Request> for RequireService<S>
where
    S: Service<Request, Response = Response, Future: Send> + Clone + Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response, S::Error>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let spare = self.clone();
        let Self {
            attribute,
            mut inner,
        } = std::mem::replace(self, spare);
        let visit = visit_in(request.extensions());
        let check = async move {
            let visit = visit.map_err(IntoResponse::into_response)?;
            let security = visit
                .security()
                .await
                .map_err(IntoResponse::into_response)?;
            Ok(security
                .noting_checks_in(None)
                .deny_unless_granted_async(attribute, visit.request())
                .await?)
        };
        Box::pin(async move {
            match check.await {
                Ok(()) => inner.call(request).await,
                Err(refusal) => Ok(refusal),
            }
        })
    }
}
