//! The steps of a request through the layer, in order.

use std::ops::ControlFlow;
use std::pin::{Pin, pin};

use axum::body::{Body, Bytes, HttpBody};
use axum::http::{Request, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::BoxError;
use crate::authentication::LoginFailure;
use crate::authorization::Security;
use crate::erased::boxed;
use crate::http::firewall::{Authenticator, Endpoint, Outcome, SecurityLayer, Source, Visit};
use crate::http::request::{RequestInfo, accepts_html};
use crate::http::response::{Noticed, Problem, to_other_channel};

/// Takes the body, which [`hand_over`] gives back.
pub(crate) fn arrive(
    layer: &SecurityLayer,
    request: &mut Request<Body>,
) -> Result<Visit, LoginFailure> {
    let info = RequestInfo::read(request, &layer.0.transport)?;
    if layer
        .0
        .is_audited
        .load(std::sync::atomic::Ordering::Relaxed)
        && info.uri().path() != request.uri().path()
    {
        return Err(LoginFailure::miswired(
            "an audited router is nested, so the rules see other paths than the audit did; nest the `Routes` before `into_router`",
        ));
    }
    let route = layer.0.route(&info)?;
    #[cfg(feature = "axum")]
    let route = {
        let mut route = route;
        route.limit = crate::http::access::RouteLimits::of(request);
        route
    };
    let visit = Visit::new(
        layer.clone(),
        info,
        route,
        std::mem::take(request.body_mut()),
    );
    #[cfg(feature = "testing")]
    if let Some(crate::http::Assumed(token)) = request.extensions_mut().remove() {
        visit.note_limits_of(&token);
        match token.get::<crate::http::Scopes>().is_none() || visit.admits(&token) {
            true => visit.continue_as(visit.bind(token)),
            false => visit.continue_out_of_scope(true),
        };
    }
    Ok(visit)
}

/// The response to a request for which [`arrive`] has failed.
pub(crate) fn refuse_unread(
    layer: &SecurityLayer,
    request: &Request<Body>,
    failure: LoginFailure,
) -> Response {
    let mut response = failure.into_response();
    if accepts_html(request.headers()) {
        layer.0.show_as_a_page(&mut response, None);
    }
    response
}

/// Every step after [`arrive`].
pub(crate) async fn pass<F, B, E>(
    mut visit: Visit,
    mut request: Request<Body>,
    application: impl FnOnce(Request<Body>) -> F,
) -> Result<Response, E>
where
    F: Future<Output = Result<Response<B>, E>>,
    B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    let answer = match admit(&mut visit).await {
        Ok(ambient) => match hand_over(&visit, &mut request) {
            Ok(()) => {
                run(pin!(
                    ambient.scope(ambient.sync_scope(|| application(request)))
                ))
                .await
            }
            Err(failure) => Ok(failure.into_response()),
        },
        Err(response) => Ok(response),
    };
    leave_with(&visit, answer).await
}

/// What a request asks of the layer itself.
enum BuiltInAction<'a> {
    ChangeChannel,
    LogIn(&'a dyn Authenticator),
    Answer(&'a dyn Endpoint),
}

/// A login may pass the request on to an endpoint.
fn actions(visit: &Visit) -> [Option<BuiltInAction<'_>>; 2] {
    let (shared, request) = (visit.shared(), visit.request());
    if shared.access.is_on_wrong_channel(visit.route(), request) {
        return [Some(BuiltInAction::ChangeChannel), None];
    }
    let parts = visit.built_firewall().map(|firewall| &firewall.parts);
    let mut authenticators = parts.into_iter().flat_map(|parts| &parts.authenticators);
    let login = authenticators.find(|authenticator| authenticator.supports(request));
    let endpoints = parts.into_iter().flat_map(|parts| &parts.endpoints);
    let endpoints = endpoints.map(|(_, endpoint)| &**endpoint);
    #[cfg(feature = "profiler")]
    let endpoints = endpoints.chain(shared.profiler.iter().map(|it| it as &dyn Endpoint));
    let endpoint = { endpoints }.find(|endpoint| endpoint.supports(request));
    let login = login.filter(|_| !endpoint.is_some_and(Endpoint::ignores_credentials));
    [
        login.map(|login| BuiltInAction::LogIn(&**login)),
        endpoint.map(BuiltInAction::Answer),
    ]
}

impl BuiltInAction<'_> {
    /// `None` lets the request go on.
    async fn run(self, visit: &Visit) -> Option<Response> {
        let answer = match self {
            Self::LogIn(authenticator) => return log_in(visit, authenticator).await,
            Self::ChangeChannel => to_other_channel(visit.request(), visit.shared().ports),
            Self::Answer(endpoint) => endpoint.answer(visit).await,
        };
        Some(answer.into_response())
    }
}

/// What [`admit`] and [`hand_over`] would do, for a plain guest on an open route.
pub(crate) fn admit_at_once(visit: &Visit, request: &mut Request<Body>) -> Option<Security> {
    if !visit.shared().access.is_open(visit.route())
        || !visit.is_surely_a_guest()
        || actions(visit).iter().any(Option::is_some)
    {
        return None;
    }
    hand_over(visit, request).ok().map(|()| visit.guest())
}

/// The ambient `Security` for the application, or the layer's own answer.
pub(crate) async fn admit(visit: &mut Visit) -> Result<Security, Response> {
    visit
        .choose_session()
        .await
        .map_err(IntoResponse::into_response)?;
    let actions = actions(visit);
    if visit.repeat().is_some()
        && let Some(answer) = boxed(visit.answer_of_a_repeat(actions.iter().any(Option::is_some)))
            .await
            .map_err(IntoResponse::into_response)?
    {
        return Err(answer);
    }
    for action in actions.into_iter().flatten() {
        // Boxed, to keep the future of an ordinary request small.
        if let Some(response) = boxed(action.run(visit)).await {
            return Err(response);
        }
    }
    let (access, route) = (&visit.shared().access, visit.route());
    let is_open = access.is_open(route);
    if is_open && visit.may_defer() {
        return Ok(visit.ambient_for_guards().await);
    }
    let security = visit
        .security()
        .await
        .map_err(IntoResponse::into_response)?;
    let is_the_code_form = || {
        let request = visit.request();
        let form = visit.flow().ok().and_then(|flow| flow.code_form());
        form.is_some_and(|form| form.is_shown_by(request)) && request.has_one_path()
    };
    if !(is_open || security.token().assurance.is_pending && is_the_code_form()) {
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

pub(crate) async fn run<F, B, E>(application: Pin<&mut F>) -> Result<Response, E>
where
    F: Future<Output = Result<Response<B>, E>>,
    B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    let (answer, noticed) = Noticed::during(application).await;
    let response = answer?.map(Body::new);
    Ok(match noticed {
        Some(noticed) => noticed.restore(response),
        None => response,
    })
}

/// Finishes the application's response. An error cannot carry cookies, so it becomes a 500 if a
/// login or a logout would otherwise be lost.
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
    let response = visit.finish(response).await;
    #[cfg(feature = "profiler")]
    crate::http::profiler::record(visit, response.status());
    Ok(response)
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
    let claim = match authenticator.__take(visit).await {
        Ok(ControlFlow::Break(answer)) => return Some(answer),
        Ok(ControlFlow::Continue(claim)) => Ok(claim),
        Err(failure) => Err(failure),
    };
    let outcome = async {
        match visit
            .flow()?
            .log_in(Source::Authenticator(authenticator), claim?)
            .await?
        {
            Outcome::LoggedIn(security) => Ok(Some(security)),
            Outcome::Pending => Ok(None),
            Outcome::NeedsFactor => Err(LoginFailure::SecondFactorRequired),
        }
    };
    let answer = match outcome.await {
        Ok(None) => Err(LoginFailure::SecondFactorRequired),
        Ok(Some(security)) => {
            visit
                .ambient()
                .scope(authenticator.on_success(visit, &security))
                .await
        }
        // No authenticator gets to pass an outage off as a wrong password.
        Err(outage) if outage.is_outage() => Err(outage),
        Err(ended @ LoginFailure::ImpersonationEnded) => Err(ended),
        Err(failure) => visit
            .ambient()
            .scope(authenticator.on_failure(visit, failure))
            .await
            .map(Some),
    };
    answer.unwrap_or_else(|failure| Some(failure.into_response()))
}
