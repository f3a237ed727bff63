//! The steps of a request through the layer, in order.

use axum::body::Body;
use axum::http::header::{CACHE_CONTROL, SET_COOKIE};
use axum::http::{HeaderValue, Request, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::authentication::LoginFailure;
use crate::authorization::Security;
use crate::http::firewall::BuiltFirewall;
use crate::http::firewall::treat;
use crate::http::response::{Problem, to_other_channel};
use crate::http::{
    Authenticator, LoginLink, Logout, RequestInfo, SecurityLayer, SwitchUser, Visit,
};

/// Takes the body, which [`hand_over`] gives back.
pub(crate) fn arrive(
    layer: &SecurityLayer,
    request: &mut Request<Body>,
) -> Result<Visit, LoginFailure> {
    let info = RequestInfo::read(request, &layer.0.transport)?;
    let route = layer.0.route(&info)?;
    let visit = Visit::new(
        layer.clone(),
        info,
        route,
        std::mem::take(request.body_mut()),
    );
    #[cfg(feature = "testing")]
    if let Some(crate::http::Assumed(token)) = request.extensions_mut().remove() {
        visit.continue_as(visit.bind(token));
    }
    Ok(visit)
}

/// What a request asks of the firewall itself.
enum Errand<'a> {
    ChangeChannel,
    LogIn(&'a dyn Authenticator),
    ShowLinkPage,
    LogOut(&'a Logout),
    Switch(&'a SwitchUser, &'a BuiltFirewall),
    #[cfg(feature = "profiler")]
    ShowProfiler(&'a crate::http::Profiler),
}

fn errands(visit: &Visit) -> [Option<Errand<'_>>; 2] {
    let request = visit.request();
    if visit
        .shared()
        .access
        .is_on_wrong_channel(visit.route(), request)
    {
        return [Some(Errand::ChangeChannel), None];
    }
    #[cfg(feature = "profiler")]
    let profiler = visit
        .shared()
        .profiler
        .as_ref()
        .filter(|profiler| profiler.serves(request))
        .map(Errand::ShowProfiler);
    #[cfg(not(feature = "profiler"))]
    let profiler = None;
    let Some(firewall) = visit.built_firewall() else {
        return [None, profiler];
    };
    let login = firewall
        .ways
        .iter()
        .map(|way| &*way.authenticator)
        .find(|way| way.supports(request));
    let link = || {
        firewall
            .ways
            .iter()
            .filter_map(|way| way.link.as_ref())
            .find(|link| link.shows_page_for(request))
            .map(|_| Errand::ShowLinkPage)
    };
    let logout = || {
        firewall
            .logout
            .as_ref()
            .filter(|logout| logout.supports(request))
            .map(Errand::LogOut)
    };
    let switch = || {
        firewall
            .switch_user
            .as_ref()
            .filter(|switch| switch.supports(request))
            .map(|switch| Errand::Switch(switch, firewall))
    };
    [
        login.map(Errand::LogIn),
        link().or_else(logout).or_else(switch).or(profiler),
    ]
}

impl Errand<'_> {
    /// `None` lets the request go on.
    async fn run(self, visit: &Visit) -> Option<Response> {
        let answer = match self {
            Self::LogIn(authenticator) => return log_in(visit, authenticator).await,
            Self::ChangeChannel => to_other_channel(visit.request(), visit.shared().ports),
            #[cfg(feature = "profiler")]
            Self::ShowProfiler(profiler) => profiler.answer(visit).await,
            Self::ShowLinkPage => LoginLink::page(visit).await,
            Self::LogOut(logout) => logout.run(visit).await,
            Self::Switch(switch, firewall) => switch.run(visit, firewall).await,
        };
        Some(answer.into_response())
    }
}

/// What [`admit`] and [`hand_over`] would do, for a plain guest on an open route.
pub(crate) fn admit_at_once(visit: &Visit, request: &mut Request<Body>) -> Option<Security> {
    if !visit.shared().access.is_open(visit.route())
        || !visit.is_surely_a_guest()
        || errands(visit).iter().any(Option::is_some)
    {
        return None;
    }
    hand_over(visit, request).ok().map(|()| visit.guest())
}

/// The ambient `Security` for the application, or the layer's own answer.
pub(crate) async fn admit(visit: &Visit) -> Result<Security, Response> {
    for errand in errands(visit).into_iter().flatten() {
        // Boxed, to keep the future of an ordinary request small.
        if let Some(response) = Box::pin(errand.run(visit)).await {
            return Err(response);
        }
    }
    let (access, route) = (&visit.shared().access, visit.route());
    let is_open = access.is_open(route);
    if is_open && visit.may_defer() {
        return Ok(visit.ambient());
    }
    let security = visit
        .security()
        .await
        .map_err(IntoResponse::into_response)?;
    if !is_open {
        access
            .judge(route, visit.request(), &security)
            .await
            .map_err(IntoResponse::into_response)?;
    }
    Ok(match security.token().any_user() {
        Some(_) => visit.ambient(),
        None => security,
    })
}

/// The application's answer, on its way out. An error has no room for cookies, so where a login or
/// a logout would be lost with it, it becomes a 500.
pub(crate) async fn leave_with<E>(
    visit: &Visit,
    answer: Result<Response, E>,
) -> Result<Response, E> {
    let response = match answer {
        Ok(response) => response,
        Err(error) if !visit.owes_cookies() => return Err(error),
        Err(_) => {
            tracing::error!(target: "assize", "the inner service failed after a login or a logout, so its error is answered with a 500");
            Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "The request failed.").into_response()
        }
    };
    Ok(leave(visit, response).await)
}

pub(crate) fn hand_over(visit: &Visit, request: &mut Request<Body>) -> Result<(), LoginFailure> {
    *request.body_mut() = visit.pass_on_body()?;
    request.extensions_mut().insert(visit.clone());
    if let Some(handle) = visit.session_if_any() {
        request.extensions_mut().insert(handle.session.clone());
    }
    Ok(())
}

/// `None` lets the request go on to the rules and the application, logged in.
async fn log_in(visit: &Visit, authenticator: &dyn Authenticator) -> Option<Response> {
    visit.note_method(authenticator.name());
    let outcome = async {
        visit
            .log_in_by(authenticator, authenticator.authenticate(visit).await?)
            .await
    };
    let answer = match outcome.await {
        Ok(security) => authenticator.on_success(visit, &security).await,
        // No authenticator gets to pass an outage off as a wrong password.
        Err(outage) if outage.is_outage() => Err(outage),
        Err(ended @ LoginFailure::ImpersonationEnded) => Err(ended),
        Err(failure) => authenticator.on_failure(visit, failure).await.map(Some),
    };
    answer.unwrap_or_else(|failure| Some(failure.into_response()))
}

pub(crate) async fn leave(visit: &Visit, mut response: Response) -> Response {
    if response.status().as_u16() >= 400 {
        response = Box::pin(treat(visit, response)).await;
    }
    if let Some(closing) = visit.close_session(response.status().is_server_error())
        && let Err(failure) = closing.await
    {
        response = Box::pin(treat(visit, failure.into_response())).await;
    }
    #[cfg(feature = "profiler")]
    visit.profile(response.status());
    // Also on a 5xx: a rotated remember-me cookie that never arrived would later look stolen.
    for cookie in visit.take_cookies() {
        response.headers_mut().append(SET_COOKIE, cookie);
        response
            .headers_mut()
            .insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    }
    response
}
