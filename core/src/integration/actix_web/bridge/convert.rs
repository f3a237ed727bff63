//! Requests and responses between actix's version of the `http` crate and ours.

use actix_web::body::{BodyStream, BoxBody, SizedStream};
use actix_web::error::InternalError;
use actix_web::http::{StatusCode, Version, header};
use actix_web::{HttpMessage, HttpRequest, HttpResponse, ResponseError};
use axum::body::{Body, HttpBody};
use axum::extract::ConnectInfo;
use axum::http::{self, Extensions, HeaderMap, HeaderName, HeaderValue, Request};
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;

use crate::authentication::LoginFailure;
use crate::authorization::AccessDenied;
use crate::http::Visit;

/// The extensions of one of our responses, which say why it is a refusal.
struct Carried(Extensions);

pub(super) fn our_headers(theirs: &header::HeaderMap) -> Result<HeaderMap, http::Error> {
    let mut ours = HeaderMap::try_with_capacity(theirs.len())?;
    for (name, value) in theirs {
        ours.try_append(
            HeaderName::from_bytes(name.as_str().as_bytes())?,
            HeaderValue::from_bytes(value.as_bytes())?,
        )?;
    }
    Ok(ours)
}

pub(super) fn our_request(theirs: &HttpRequest, body: Body) -> Result<Request<Body>, LoginFailure> {
    let convert = || {
        let mut request = Request::new(body);
        *request.method_mut() = http::Method::from_bytes(theirs.method().as_str().as_bytes())?;
        *request.uri_mut() = match theirs
            .uri()
            .path_and_query()
            .filter(|_| theirs.uri().authority().is_none())
        {
            Some(local) => local.as_str().parse()?,
            None => theirs.uri().to_string().parse()?,
        };
        *request.version_mut() = match theirs.version() {
            Version::HTTP_10 => http::Version::HTTP_10,
            Version::HTTP_2 => http::Version::HTTP_2,
            _ => http::Version::HTTP_11,
        };
        *request.headers_mut() = our_headers(theirs.headers())?;
        Ok::<_, http::Error>(request)
    };
    let mut request = convert()
        .map_err(|_| LoginFailure::malformed("The request's URL or headers cannot be read."))?;
    if let Some(peer) = theirs.peer_addr() {
        request.extensions_mut().insert(ConnectInfo(peer));
    }
    Ok(request)
}

/// Converts a request behind `Firewalls`, with the `Visit` and the session that `Firewalls` has added.
pub(super) fn our_inner_request(
    theirs: &HttpRequest,
    body: Body,
) -> Result<Request<Body>, LoginFailure> {
    let (mut request, found) = (our_request(theirs, body)?, theirs.extensions());
    if let Some(visit) = found.get::<Visit>() {
        request.extensions_mut().insert(visit.clone());
    }
    if let Some(session) = found.get::<tower_sessions::Session>() {
        request.extensions_mut().insert(session.clone());
    }
    Ok(request)
}

pub(super) fn set_head<B>(theirs: &mut HttpResponse<B>, ours: &Response) {
    *theirs.status_mut() =
        StatusCode::from_u16(ours.status().as_u16()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    theirs.headers_mut().clear();
    for (name, value) in ours.headers() {
        let name = header::HeaderName::from_bytes(name.as_str().as_bytes());
        if let (Ok(name), Ok(value)) = (name, header::HeaderValue::from_bytes(value.as_bytes())) {
            theirs.headers_mut().append(name, value);
        }
    }
}

pub(super) fn their_response(ours: Response) -> HttpResponse {
    let mut theirs = HttpResponse::new(StatusCode::OK);
    set_head(&mut theirs, &ours);
    let (head, body) = ours.into_parts();
    theirs.extensions_mut().insert(Carried(head.extensions));
    theirs.set_body(their_body(body))
}

/// Converts a body to actix's. A buffered body stays in one piece, so that the layer can keep a copy to
/// answer a double click.
pub(super) fn their_body(body: Body) -> BoxBody {
    use futures_util::{StreamExt, stream};

    let (length, mut rest) = (body.size_hint().exact(), body.into_data_stream());
    let Some(length) = length else {
        return BoxBody::new(BodyStream::new(rest));
    };
    match rest.next().now_or_never() {
        Some(None) => BoxBody::new(()),
        Some(Some(Ok(whole))) if whole.len() as u64 == length => BoxBody::new(whole),
        first => BoxBody::new(SizedStream::new(
            length,
            stream::iter(first.flatten()).chain(rest),
        )),
    }
}

pub(super) fn their_error(ours: Response) -> actix_web::Error {
    InternalError::from_response(ours.status(), their_response(ours)).into()
}

/// The extensions that tell the layer that this response is a refusal, and why.
pub(super) fn cause_of<B>(theirs: &mut HttpResponse<B>) -> Extensions {
    if let Some(Carried(carried)) = theirs.extensions_mut().remove() {
        return carried;
    }
    let denied = theirs
        .error()
        .and_then(|error| error.as_error::<AccessDenied>());
    denied
        .map(|denied| denied.clone().into_response().into_parts().0.extensions)
        .unwrap_or_default()
}

/// As in axum: a 4xx with the failure's text, or a 503 for an outage.
///
/// Needs feature `actix-firewalls`.
impl ResponseError for LoginFailure {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.status().0.as_u16()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    fn error_response(&self) -> HttpResponse {
        their_response(self.clone().into_response())
    }
}
