//! Checks the CSRF token of the application's own forms.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::Method;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};

use super::checking_layer::checking_layer;
use super::extract::visit_in;
use crate::authentication::LoginFailure;

/// How much of a body is searched for the token. It equals axum's default limit for a whole body.
const SEARCH_LIMIT: usize = 2 * 1024 * 1024;
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// A layer that protects your own forms from cross-site request forgery (CSRF).
///
/// A *CSRF token* proves that a form came from one of your pages, and not from another site. The
/// page gets one from [`Visit::csrf_token`](crate::http::Visit::csrf_token).
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::Visit;
/// use assize::integration::axum::CheckCsrf;
/// use axum::{Router, routing::get};
/// # let layer = builder.firewall(assize::http::Firewall::new("main")).build()?;
///
/// // A real page would put the token in a hidden field of its form.
/// let form = async |visit: Visit| visit.csrf_token("edit").await;
/// let routes = Router::new()
///     .route("/edit", get(form).post(async || "Saved."))
///     .route_layer(CheckCsrf::new("edit"));
///
/// let mut browser = Browser::with_routes(routes, layer);
/// assert_eq!(browser.post("/edit", "title=Draft").await.status, 403);
/// let token = browser.get("/edit").await.body;
/// assert_eq!(browser.post("/edit", &format!("_csrf_token={token}")).await.body, "Saved.");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// A request without a valid token gets a 403, unless its method is `GET`, `HEAD`, `OPTIONS`, `TRACE`
/// or, in axum, `CONNECT`. One that has logged in by an [`AccessToken`](crate::http::AccessToken) needs
/// none, because a browser does not send such a header by itself. A proxy may add it, though, so
/// another origin's `POST` of anything but JSON always needs a token.
///
/// The token is read from the `X-CSRF-Token` header, or else from the field `_csrf_token` of a form
/// or a JSON body. Only the first 2 MiB of the body are searched, so put the field before a form's
/// files. The handler still gets the whole body.
#[derive(Clone, Debug)]
#[must_use]
pub struct CheckCsrf {
    id: Arc<str>,
    field: Arc<str>,
}

impl CheckCsrf {
    /// Accepts the tokens that were made for the form named `id`.
    pub fn new(id: &str) -> Self {
        Self {
            id: id.into(),
            field: "_csrf_token".into(),
        }
    }

    /// Reads another field than `_csrf_token`.
    pub fn field(self, name: &str) -> Self {
        Self {
            field: name.into(),
            ..self
        }
    }

    fn applies_to(&self, request: &Request) -> bool {
        // A WebSocket opens with `GET`, or over HTTP/2 with `CONNECT`.
        !request.method().is_safe() && request.method() != Method::CONNECT
    }

    pub(in crate::integration) async fn check(
        &self,
        mut request: Request,
    ) -> Result<Request, Response> {
        let visit = visit_in(request.extensions()).map_err(IntoResponse::into_response)?;
        if visit.cannot_be_forged() {
            return Ok(request);
        }
        let checked = async {
            let (info, mut token) = (visit.request(), None);
            if let Some(header) = request.headers().get("x-csrf-token") {
                token = header.to_str().ok().map(str::to_owned);
            } else if info.has_fields() {
                let (start, is_whole) = peek(request.body_mut()).await?;
                token = match info.field_of(start, &self.field, is_whole).await {
                    Err(_) if !is_whole => None,
                    found => found?,
                };
            }
            visit
                .check_csrf_token(&self.id, &token.unwrap_or_default())
                .await
        };
        checked.await.map_err(IntoResponse::into_response)?;
        Ok(request)
    }
}

/// The start of a body, and whether that is all of it. The body stays complete.
async fn peek(body: &mut Body) -> Result<(Bytes, bool), LoginFailure> {
    let (mut rest, mut start) = (std::mem::take(body).into_data_stream(), Vec::new());
    while start.len() <= SEARCH_LIMIT {
        match tokio::time::timeout(LONGEST_PAUSE, rest.next()).await {
            Ok(Some(Ok(chunk))) => start.extend_from_slice(&chunk),
            Ok(Some(Err(_))) => return Err(LoginFailure::malformed("The body ended early.")),
            Err(_) => return Err(LoginFailure::malformed("The body did not arrive in time.")),
            Ok(None) => {
                let whole = Bytes::from(start);
                *body = whole.clone().into();
                return Ok((whole, true));
            }
        }
    }
    let start = Bytes::from(start);
    *body = Body::from_stream(stream::iter([Ok(start.clone())]).chain(rest));
    Ok((start.slice(..SEARCH_LIMIT), false))
}

checking_layer!(CheckCsrf, CheckCsrfService);
