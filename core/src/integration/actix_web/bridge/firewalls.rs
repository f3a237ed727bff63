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

use super::body::Loan;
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
        ready(Ok(FirewallsService(Rc::new((self.clone(), inner)))))
    }
}

/// A service behind [`Firewalls`].
#[derive(Debug)]
pub struct FirewallsService<S>(Rc<(Firewalls, S)>);

/// What stays on actix's side while the layer works.
#[derive(Default)]
struct Kept {
    /// The router needs the only reference to it, so it is lost if an inner middleware fails.
    request: Cell<Option<HttpRequest>>,
    response: Cell<Option<HttpResponse>>,
}

/// Marks the response that stands for the application's.
#[derive(Clone)]
struct StandIn;

fn stand_in(
    mut theirs: HttpResponse,
    visit: &Visit,
    kept: &Kept,
) -> Result<Response, axum::http::Error> {
    let mut ours = Response::new(Body::from_stream(futures_util::stream::empty::<
        std::io::Result<Bytes>,
    >()));
    *ours.status_mut() = StatusCode::from_u16(theirs.status().as_u16())?;
    *ours.headers_mut() = our_headers(theirs.headers())?;
    *ours.extensions_mut() = cause_of(&mut theirs);
    ours.extensions_mut().insert(StandIn);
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
    kept.response.set(Some(theirs));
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
        loan: Rc<Loan>,
        kept: Rc<Kept>,
    ) -> Result<Response, LoginFailure> {
        let lost = || LoginFailure::failed("the request was lost");
        let visit = ours.extensions_mut().remove::<Visit>().ok_or_else(lost)?;
        visit.security().await?;
        let request = kept.request.take().ok_or_else(lost)?;
        // It would be that of a `SecurityMiddleware` further out.
        request.extensions_mut().remove::<crate::Security>();
        request.extensions_mut().insert(visit.clone());
        ours.extensions_mut()
            .remove::<tower_sessions::Session>()
            .map(|session| request.extensions_mut().insert(session));
        let theirs = match self
            .0
            .1
            .call(ServiceRequest::from_parts(request, loan.give_back()))
            .await
        {
            Ok(answer) => {
                let (request, response) = answer.map_into_boxed_body().into_parts();
                let (routed, judged) =
                    (as_routed(&request), ours.extensions().get::<MoreReadings>());
                let was_judged = routed == ours.uri().path()
                    || judged.is_some_and(|judged| judged.0.iter().any(|it| it == routed));
                kept.request.set(Some(request));
                match response.status() {
                    _ if was_judged => response,
                    actix_web::http::StatusCode::NOT_FOUND => HttpResponse::NotFound().finish(),
                    _ => return Err(LoginFailure::miswired(PATH_WAS_CHANGED)),
                }
            }
            Err(error) => HttpResponse::from_error(error),
        };
        stand_in(theirs, &visit, &kept).map_err(LoginFailure::failed)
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
        self.0.1.poll_ready(task)
    }

    fn call(&self, request: ServiceRequest) -> Self::Future {
        let shared = Rc::clone(&self.0);
        Box::pin(async move {
            let (request, payload) = request.into_parts();
            let (loan, kept) = (Loan::to_peek_at(payload), Rc::<Kept>::default());
            let mut ours = match our_request(&request, loan.body(&request)) {
                Ok(ours) => ours,
                Err(failure) => return Ok(ServiceResponse::from_err(failure, request)),
            };
            let readings =
                other_readings(&request, &ours, &shared.0.layer, shared.0.may_be_normalized);
            if !readings.is_empty() {
                ours.extensions_mut().insert(MoreReadings(readings));
            }
            kept.request.set(Some(request));
            let (service, lent, held) =
                (Self(Rc::clone(&shared)), Rc::clone(&loan), Rc::clone(&kept));
            let application = async move |ours| {
                Ok(service
                    .call_the_application(ours, lent, held)
                    .await
                    .into_response())
            };
            let answer = shared
                .0
                .layer
                .serve_locally(ours, application, |work| loan.during(work))
                .await;
            let is_the_stand_in = answer.extensions().get::<StandIn>().is_some();
            let response = match kept.response.take().filter(|_| is_the_stand_in) {
                Some(mut theirs) => {
                    set_head(&mut theirs, &answer);
                    // Each body that the layer puts in the stand-in's place has a known length.
                    match answer.body().size_hint().exact() {
                        Some(_) => theirs.set_body(their_body(answer.into_body())),
                        None => theirs,
                    }
                }
                None => their_response(answer),
            };
            match kept.request.take() {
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
