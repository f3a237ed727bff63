//! One treatment for every refusal, whether a rule, a guard or a handler made it.

use axum::http::StatusCode;
use axum::http::header::WWW_AUTHENTICATE;
use axum::response::{IntoResponse, Response};

use crate::authentication::LoginFailure;
use crate::authorization::AccessDenied;
use crate::http::Visit;
use crate::http::firewall::flow::must_set_up;
use crate::http::firewall::visit::Origin;
use crate::http::firewall::{BuiltFirewall, CodeForm, EntryPoint, Flow, Remedy};
use crate::http::response::{Problem, redirect, redirect_htmx};
use crate::identity::{Token, User};
use crate::name::Quoted;

pub(crate) async fn treat(visit: &Visit, mut response: Response) -> Response {
    let is_stale_form = response
        .extensions()
        .get::<Problem>()
        .is_some_and(|problem| problem.is_stale_form);
    #[cfg(feature = "profiler")]
    if let Some((recorder, denied)) = visit.recorder().zip(response.extensions().get()) {
        recorder.note_refusal(denied);
    }
    match response.extensions_mut().remove::<AccessDenied>() {
        Some(denied) if denied.is_a_visible_denial() => match answer(visit, denied).await {
            Ok(None) => {}
            Ok(Some(better)) => response = better,
            Err(failure) => response = failure.into_response(),
        },
        // A guard behind a lazy firewall was the first to ask for the user.
        Some(_) => {
            if let Some(ended @ LoginFailure::ImpersonationEnded) = visit.failure_so_far() {
                response = ended.clone().into_response();
            }
        }
        None if is_stale_form => match answer_stale_form(visit).await {
            Ok(None) => {}
            Ok(Some(better)) => response = better,
            Err(failure) => response = failure.into_response(),
        },
        None => {}
    }
    let is_plain_401 = response.status() == StatusCode::UNAUTHORIZED
        && response.extensions().get::<Problem>().is_some();
    let flow = visit
        .built_firewall()
        .map(|firewall| Flow::new(visit, firewall));
    if is_plain_401
        && matches!(visit.origin(), Origin::PendingLogin)
        && let Some(form) = flow.and_then(Flow::code_form)
    {
        response = ask_for_the_code(visit, form).await;
    }
    if let (true, Some(flow), Origin::MustSetUpFactor) = (is_plain_401, flow, visit.origin()) {
        response = ask_to_set_up(visit, flow);
    }
    let is_own = response.extensions().get::<Problem>().is_some()
        || response.headers().contains_key("hx-redirect");
    if is_own
        && response.status() == StatusCode::UNAUTHORIZED
        && !response.headers().contains_key(WWW_AUTHENTICATE)
    {
        for challenge in visit
            .built_firewall()
            .iter()
            .flat_map(|firewall| &firewall.challenges)
        {
            response
                .headers_mut()
                .append(WWW_AUTHENTICATE, challenge.clone());
        }
    }
    if visit.request().accepts_html() {
        visit
            .shared()
            .show_as_a_page(&mut response, Some(visit.request()));
    }
    response
}

/// Handles a form whose CSRF token ended with its login: redirects to the login page, and back
/// afterwards.
async fn answer_stale_form(visit: &Visit) -> Result<Option<Response>, LoginFailure> {
    let page = visit.request().page_of_the_form();
    let Some((firewall, page)) = visit.built_firewall().zip(page) else {
        return Ok(None);
    };
    let had_a_session = visit
        .session_if_any()
        .is_some_and(|session| session.has_cookie());
    if had_a_session
        && !matches!(firewall.entry_point, EntryPoint::Challenge)
        && visit.security().await?.token().any_user().is_none()
    {
        return start_login(visit, firewall, &firewall.entry_point)
            .await
            .map(Some);
    }
    visit.note_dropped_form(&page).map(|()| None)
}

/// Makes htmx redirect the whole page. It would otherwise follow the redirect silently, and swap
/// the result into a part of the current page.
fn leaving_the_page(visit: &Visit, mut response: Response, status: StatusCode) -> Response {
    if visit.request().is_for_a_fragment() {
        redirect_htmx(&mut response, status);
    }
    response
}

/// `None` leaves the plain refusal.
async fn answer(visit: &Visit, denied: AccessDenied) -> Result<Option<Response>, LoginFailure> {
    let (firewall, request) = (visit.built_firewall(), visit.request());
    let security = visit.security().await?;
    let (user, level) = (security.token().any_user(), security.token().level());
    tracing::info!(
        target: "assize",
        path = %Quoted(request.path()), user = user.map(User::identifier), ?level,
        refusal = denied.to_string(), reason = denied.reason(),
        "request refused"
    );
    if let Origin::OutOfScope { .. } = visit.origin() {
        return Ok(Some(visit.insufficient_scope()));
    }
    if let Some(firewall) = firewall
        && let Some(remedy) = Flow::new(visit, firewall)
            .remedy(security.token(), &denied)
            .await?
    {
        return offer(visit, firewall, remedy, security.token())
            .await
            .map(Some);
    }
    if let Some(handler) = firewall.and_then(|firewall| firewall.access_denied_handler.as_ref()) {
        return Ok(Some(handler.call(visit, denied).await));
    }
    let page = firewall
        .and_then(|firewall| firewall.access_denied_url.as_ref())
        .or(visit.shared().access_denied_url.as_ref());
    let is_wanted = denied.status().is_none_or(|status| status == 403)
        && !request.is_from_program()
        && firewall.is_none_or(|firewall| !firewall.is_stateless);
    Ok(page
        .filter(|page| is_wanted && page.split('?').next() != Some(request.path()))
        .map(|page| leaving_the_page(visit, redirect(request, page), StatusCode::FORBIDDEN)))
}

async fn offer(
    visit: &Visit,
    firewall: &BuiltFirewall,
    remedy: Remedy,
    token: &Token,
) -> Result<Response, LoginFailure> {
    let flow = Flow::new(visit, firewall);
    match (remedy, flow.code_form()) {
        (Remedy::Reauthenticate, _) => {
            flow.begin_reauthentication(token).await?;
            let own = firewall.reauthentication_entry_point.as_ref();
            start_login(visit, firewall, own.unwrap_or(&firewall.entry_point)).await
        }
        (Remedy::GiveFactor | Remedy::StepUp, Some(form)) => {
            if let Remedy::StepUp = remedy {
                flow.begin_step_up(token).await?;
            }
            let answer = ask_for_the_code(visit, form).await;
            Ok(leaving_the_page(visit, answer, StatusCode::UNAUTHORIZED))
        }
        (Remedy::SetUpFactor, _) => Ok(leaving_the_page(
            visit,
            ask_to_set_up(visit, flow),
            StatusCode::UNAUTHORIZED,
        )),
        _ => start_login(visit, firewall, &firewall.entry_point).await,
    }
}

fn ask_to_set_up(visit: &Visit, flow: Flow<'_>) -> Response {
    match flow
        .setup_path()
        .filter(|_| !visit.request().is_from_program())
    {
        Some(page) => redirect(visit.request(), page),
        None => must_set_up().into_response(),
    }
}

async fn ask_for_the_code(visit: &Visit, form: &CodeForm) -> Response {
    let request = visit.request();
    match &form.handler {
        Some(handler) => handler.call(visit, ()).await,
        None if request.is_from_program() || form.is_shown_by(request) => {
            LoginFailure::SecondFactorRequired.into_response()
        }
        None => redirect(request, &form.form.page),
    }
}

async fn start_login(
    visit: &Visit,
    firewall: &BuiltFirewall,
    entry_point: &EntryPoint,
) -> Result<Response, LoginFailure> {
    let request = visit.request();
    let page = match entry_point {
        EntryPoint::Handler(handler) => {
            visit.keep_target(firewall)?;
            return Ok(leaving_the_page(
                visit,
                handler.call(visit, ()).await,
                StatusCode::UNAUTHORIZED,
            ));
        }
        EntryPoint::Page(page)
            if !request.is_from_program() && page.split('?').next() != Some(request.path()) =>
        {
            page
        }
        _ => {
            return Ok(
                Problem::new(StatusCode::UNAUTHORIZED, "Full authentication is required.")
                    .into_response(),
            );
        }
    };
    visit.keep_target(firewall)?;
    Ok(leaving_the_page(
        visit,
        redirect(request, page),
        StatusCode::UNAUTHORIZED,
    ))
}
