//! One treatment for every refusal, whether a rule, a guard or a handler made it.

use axum::http::StatusCode;
use axum::http::header::WWW_AUTHENTICATE;
use axum::response::{IntoResponse, Response};

use crate::authentication::LoginFailure;
use crate::authorization::{AccessDenied, Cause};
use crate::http::Visit;
use crate::http::firewall::visit::Origin;
use crate::http::firewall::{BuiltFirewall, CodeForm, EntryPoint, Flow};
use crate::http::response::{Problem, redirect};
use crate::identity::{Level, User};
use crate::name::Quoted;

pub(crate) async fn treat(visit: &Visit, mut response: Response) -> Response {
    match response.extensions_mut().remove::<AccessDenied>() {
        Some(denied) if denied.cause() == Cause::Denied => match answer(visit, denied).await {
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
    if response.extensions().get::<Problem>().is_some() {
        if visit.request().accepts_html() {
            visit
                .shared()
                .show_as_a_page(&mut response, Some(visit.request()));
        }
        if response.status() == StatusCode::UNAUTHORIZED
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
    let flow = firewall.map(|firewall| Flow::new(visit, firewall));
    if security.token().assurance.is_pending
        && (user.is_none() || flow.is_some_and(|flow| flow.could_grant(security.token(), &denied)))
        && let Some(form) = flow.and_then(Flow::code_form)
    {
        return Ok(Some(ask_for_the_code(visit, form).await));
    }
    if let Some((firewall, flow)) = firewall.zip(flow)
        && flow.could_grant(security.token(), &denied)
    {
        flow.begin_reauthentication(security.token()).await?;
        let entry_point = firewall
            .reauthentication_entry_point
            .as_ref()
            .unwrap_or(&firewall.entry_point);
        return start_login(visit, firewall, entry_point).await.map(Some);
    }
    if let Some(firewall) = firewall.filter(|_| level != Level::Full) {
        return start_login(visit, firewall, &firewall.entry_point)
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
        .map(|page| redirect(request, page)))
}

async fn ask_for_the_code(visit: &Visit, form: &CodeForm) -> Response {
    let request = visit.request();
    match &form.handler {
        Some(handler) => handler.call(visit, ()).await,
        None if request.is_from_program() || form.is_shown_by(request) => {
            LoginFailure::SecondFactorRequired.into_response()
        }
        None => redirect(request, &form.page),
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
            return Ok(handler.call(visit, ()).await);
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
    Ok(redirect(request, page))
}
