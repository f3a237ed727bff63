//! The steps of a request through the layer, in order.

use axum::body::Body;
use axum::http::header::{CACHE_CONTROL, SET_COOKIE};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Request};
use axum::response::{IntoResponse, Response};

use super::response::{to_other_channel, treat};
use super::{Authenticator, LoginLink, RequestInfo, SecurityLayer, Visit};
use crate::authentication::LoginFailure;
use crate::authorization::Security;

pub(super) fn arrive(
    layer: SecurityLayer,
    request: Request<Body>,
) -> Result<(Visit, Parts), LoginFailure> {
    let info = RequestInfo::read(&request, &layer.0.transport)?;
    let route = layer.0.route(&info)?;
    let (head, body) = request.into_parts();
    Ok((Visit::new(layer, info, route, body), head))
}

/// The request for the application with its ambient `Security`, or the layer's own answer.
pub(super) async fn admit(
    visit: &Visit,
    mut head: Parts,
) -> Result<(Request<Body>, Security), Response> {
    let (shared, route, request) = (visit.shared(), visit.route(), visit.request());
    if shared.access.is_on_wrong_channel(route, request) {
        return Err(to_other_channel(request, shared.ports).into_response());
    }
    // The rarer steps are boxed, to keep the future of an ordinary request small.
    if let Some(wall) = visit.wall() {
        if let Some(way) = wall
            .ways
            .iter()
            .find(|way| way.authenticator.supports(request))
            && let Some(response) = Box::pin(log_in(visit, &*way.authenticator)).await
        {
            return Err(response);
        }
        if wall
            .ways
            .iter()
            .filter_map(|way| way.link.as_ref())
            .any(|link| link.shows_page_for(request))
        {
            return Err(Box::pin(LoginLink::page(visit)).await.into_response());
        }
        if let Some(logout) = wall
            .logout
            .as_ref()
            .filter(|logout| logout.supports(request))
        {
            return Err(Box::pin(logout.run(visit)).await.into_response());
        }
        if let Some(switch) = wall
            .switch_user
            .as_ref()
            .filter(|switch| switch.supports(request))
        {
            return Err(Box::pin(switch.run(visit, wall)).await.into_response());
        }
    }

    let is_open = shared.access.is_open(route);
    let ambient = match visit.deferred_security().filter(|_| is_open) {
        Some(deferred) => deferred,
        None => visit
            .security()
            .await
            .map_err(IntoResponse::into_response)?,
    };
    if !is_open {
        Box::pin(shared.access.judge(route, request, &ambient))
            .await
            .map_err(IntoResponse::into_response)?;
    }

    head.extensions.insert(visit.clone());
    if let Some(handle) = visit.session_if_any() {
        head.extensions.insert(handle.session.clone());
    }
    let body = visit.pass_on_body().map_err(IntoResponse::into_response)?;
    Ok((Request::from_parts(head, body), ambient))
}

/// `None` lets the request go on to the rules and the application, logged in.
async fn log_in(visit: &Visit, authenticator: &dyn Authenticator) -> Option<Response> {
    let outcome = async {
        visit
            .log_in_by(authenticator, authenticator.authenticate(visit).await?)
            .await
    };
    let answer = match outcome.await {
        Ok(security) => authenticator.on_success(visit, &security).await,
        // No authenticator gets to pass an outage off as a wrong password.
        Err(outage) if outage.is_outage() => Err(outage),
        Err(failure) => authenticator.on_failure(visit, failure).await.map(Some),
    };
    answer.unwrap_or_else(|failure| Some(failure.into_response()))
}

pub(super) async fn leave(visit: &Visit, mut response: Response) -> Response {
    if response.status().as_u16() >= 400 {
        response = Box::pin(treat(visit, response)).await;
    }
    if let Some(closing) = visit.close_session(response.status().is_server_error())
        && let Err(failure) = closing.await
    {
        response = Box::pin(treat(visit, failure.into_response())).await;
    }
    // Also on a 5xx: a rotated remember-me cookie that never arrived would later look stolen.
    for cookie in visit.take_cookies() {
        response.headers_mut().append(SET_COOKIE, cookie);
        response
            .headers_mut()
            .insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    }
    response
}
