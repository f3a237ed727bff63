//! The middleware that runs a `SecurityLayer`.

use std::cell::Cell;
use std::future::{Ready, ready};
use std::rc::Rc;

use actix_web::body::{BoxBody, MessageBody};
use actix_web::dev::{Service, ServiceRequest, ServiceResponse, Transform};
use actix_web::{Error, HttpMessage, HttpRequest, HttpResponse};
use axum::body::{Body, Bytes, HttpBody};
use axum::http::{Request, StatusCode};
use axum::response::{IntoResponse, Response};

use super::body::LocalPayload;
use super::convert::{cause_of, our_headers, our_request, set_head, their_body, their_response};
use super::paths::{as_routed, other_readings};
use crate::authentication::LoginFailure;
use crate::http::{MoreReadings, SecurityLayer, Visit};
use crate::integration::actix_web::middleware::LocalFuture;

const PATH_WAS_CHANGED: &str = "a middleware changed the path after the rules had judged it; wrap that \
    middleware after `Firewalls`, so that it runs first";

/// Runs a [`SecurityLayer`] in actix-web, with all its firewalls, access rules and logins.
///
/// Needs feature `actix-firewalls`.
///
/// ```
/// use actix_web::{App, HttpServer, web};
/// use assize::http::SecurityLayer;
/// use assize::integration::actix_web::Firewalls;
///
/// // Build the layer once, so that the workers share its sessions and its counters.
/// async fn serve(layer: SecurityLayer) -> std::io::Result<()> {
///     let app = move || App::new().wrap(Firewalls::new(layer.clone())).route("/", web::get().to(async || "Home"));
///     HttpServer::new(app).bind("127.0.0.1:8080")?.run().await
/// }
/// ```
///
/// Behind it, a handler can take a [`Security`](crate::Security), a [`Visit`], a
/// [`CurrentUser`](crate::integration::axum::CurrentUser) and a [`Session`](super::Session).
///
/// A [lazy](crate::http::Firewall::lazy) firewall loads its user at once here, because actix would turn a
/// later failure into `None` for an optional extractor.
#[derive(Clone, Debug)]
#[must_use]
pub struct Firewalls {
    layer: SecurityLayer,
    may_be_normalized: bool,
}

impl Firewalls {
    /// Wrap the whole `App` in it.
    pub fn new(layer: SecurityLayer) -> Self {
        Self {
            layer,
            may_be_normalized: true,
        }
    }

    /// Says that no `NormalizePath` runs after this middleware, which it would if it were wrapped first.
    ///
    /// By default, a path must also pass the rules as such a middleware might spell it. With this, it is
    /// judged only as it is.
    pub fn paths_are_final(self) -> Self {
        Self {
            may_be_normalized: false,
            ..self
        }
    }
}

impl<S, B> Transform<S, ServiceRequest> for Firewalls
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse;
    type Error = Error;
    type Transform = FirewallsService<S>;
    type InitError = ();
    type Future = Ready<Result<FirewallsService<S>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        ready(Ok(FirewallsService(Rc::new(Wrapped {
            options: self.clone(),
            inner,
        }))))
    }
}

/// A service behind [`Firewalls`].
#[derive(Debug)]
pub struct FirewallsService<S>(Rc<Wrapped<S>>);

#[derive(Debug)]
struct Wrapped<S> {
    options: Firewalls,
    inner: S,
}

/// actix's request and response, which are not `Send` and so cannot pass through the layer.
#[derive(Default)]
struct LocalParts {
    /// actix's router must hold the only reference to the request, so it cannot be cloned. If an inner
    /// middleware returns an error, the request is lost and this stays `None`.
    request: Cell<Option<HttpRequest>>,
    response: Cell<Option<HttpResponse>>,
}

/// Marks the response that passes through the layer in place of the application's.
#[derive(Clone)]
struct Placeholder;

fn placeholder_for(
    mut theirs: HttpResponse,
    visit: &Visit,
    local: &LocalParts,
) -> Result<Response, axum::http::Error> {
    let mut ours = Response::new(Body::from_stream(futures_util::stream::empty::<
        std::io::Result<Bytes>,
    >()));
    *ours.status_mut() = StatusCode::from_u16(theirs.status().as_u16())?;
    *ours.headers_mut() = our_headers(theirs.headers())?;
    *ours.extensions_mut() = cause_of(&mut theirs);
    ours.extensions_mut().insert(Placeholder);
    // The layer keeps a copy of this answer for a double click.
    if visit.must_finish() {
        theirs = theirs.map_body(|_, body| match body.try_into_bytes() {
            Ok(bytes) => {
                *ours.body_mut() = bytes.clone().into();
                BoxBody::new(bytes)
            }
            Err(stream) => stream,
        });
    }
    local.response.set(Some(theirs));
    Ok(ours)
}

impl<S, B> FirewallsService<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    async fn call_the_application(
        self,
        mut ours: Request<Body>,
        payload: Rc<LocalPayload>,
        local: Rc<LocalParts>,
    ) -> Result<Response, LoginFailure> {
        let lost = || LoginFailure::failed("the request was lost");
        let visit = ours.extensions_mut().remove::<Visit>().ok_or_else(lost)?;
        visit.security().await?;
        let request = local.request.take().ok_or_else(lost)?;
        // A `Security` from a `SecurityMiddleware` further out would hide the firewall's user.
        request.extensions_mut().remove::<crate::Security>();
        request.extensions_mut().insert(visit.clone());
        if let Some(session) = ours.extensions_mut().remove::<tower_sessions::Session>() {
            request.extensions_mut().insert(session);
        }
        let theirs = match self
            .0
            .inner
            .call(ServiceRequest::from_parts(request, payload.restore()))
            .await
        {
            Ok(answer) => {
                let (request, response) = answer.map_into_boxed_body().into_parts();
                let (routed, judged) =
                    (as_routed(&request), ours.extensions().get::<MoreReadings>());
                let was_judged = routed == ours.uri().path()
                    || judged.is_some_and(|judged| judged.0.iter().any(|it| it == routed));
                local.request.set(Some(request));
                match response.status() {
                    _ if was_judged => response,
                    actix_web::http::StatusCode::NOT_FOUND => HttpResponse::NotFound().finish(),
                    _ => return Err(LoginFailure::miswired(PATH_WAS_CHANGED)),
                }
            }
            Err(error) => HttpResponse::from_error(error),
        };
        placeholder_for(theirs, &visit, &local).map_err(LoginFailure::failed)
    }
}

impl<S, B> Service<ServiceRequest> for FirewallsService<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse;
    type Error = Error;
    type Future = LocalFuture<'static, ServiceResponse>;

    fn poll_ready(&self, task: &mut std::task::Context<'_>) -> std::task::Poll<Result<(), Error>> {
        self.0.inner.poll_ready(task)
    }

    fn call(&self, request: ServiceRequest) -> Self::Future {
        let shared = Rc::clone(&self.0);
        Box::pin(async move {
            let (request, payload) = request.into_parts();
            let (payload, local) = (
                LocalPayload::recording(payload),
                Rc::<LocalParts>::default(),
            );
            let mut ours = match our_request(&request, payload.body(&request)) {
                Ok(ours) => ours,
                Err(failure) => return Ok(ServiceResponse::from_err(failure, request)),
            };
            let readings = other_readings(
                &request,
                &ours,
                &shared.options.layer,
                shared.options.may_be_normalized,
            );
            if !readings.is_empty() {
                ours.extensions_mut().insert(MoreReadings(readings));
            }
            local.request.set(Some(request));
            let (service, inner_payload, inner_parts) = (
                Self(Rc::clone(&shared)),
                Rc::clone(&payload),
                Rc::clone(&local),
            );
            let application = async move |ours| {
                Ok(service
                    .call_the_application(ours, inner_payload, inner_parts)
                    .await
                    .into_response())
            };
            let answer = shared
                .options
                .layer
                .serve_locally(ours, application, |work| payload.scope(work))
                .await;
            let is_the_placeholder = answer.extensions().get::<Placeholder>().is_some();
            let response = match local.response.take().filter(|_| is_the_placeholder) {
                Some(mut theirs) => {
                    set_head(&mut theirs, &answer);
                    // The placeholder's empty stream has no known length. A body that has one replaces
                    // the application's.
                    match answer.body().size_hint().exact() {
                        Some(_) => theirs.set_body(their_body(answer.into_body())),
                        None => theirs,
                    }
                }
                None => their_response(answer),
            };
            match local.request.take() {
                Some(request) => Ok(ServiceResponse::new(request, response)),
                None => Err(actix_web::error::InternalError::from_response(
                    response.status(),
                    response,
                )
                .into()),
            }
        })
    }
}
