//! The steps that every request for a page goes through.

use std::sync::Arc;
use std::time::Duration;

use assize::authentication::LoginFailure;
use assize::http::Visit;
use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::request::{CSRF_ID, Form, Message, Outcome, PageRequest, Problem, Reply, Stop};
use crate::site::Site;
use crate::texts::text;
use crate::{Page, pages};

const LARGEST_BODY: usize = 64 * 1024;
const BODY_TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) async fn serve(site: Arc<Site>, page: Page, request: Request) -> Response {
    let mut response = match page {
        Page::Stylesheet => stylesheet(&site),
        _ => answer(site, page, request).await,
    }
    .into_response();
    let headers = response.headers_mut();
    // The URL of a mailed link's page holds the token, which must not leak through `Referer`.
    let referrers = if page.link_lifetime().is_some() {
        "no-referrer"
    } else {
        "same-origin"
    };
    headers.insert(REFERRER_POLICY, HeaderValue::from_static(referrers));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers
        .entry(CACHE_CONTROL)
        .or_insert(HeaderValue::from_static("no-store"));
    response
}

fn stylesheet(site: &Site) -> Result<Response, LoginFailure> {
    let template = site
        .templates
        .get_template("style.css")
        .map_err(LoginFailure::failed)?;
    let headers = [
        (CONTENT_TYPE, "text/css; charset=utf-8"),
        (CACHE_CONTROL, "max-age=3600"),
    ];
    Ok((headers, template.source().to_owned()).into_response())
}

async fn answer(site: Arc<Site>, page: Page, request: Request) -> Result<Response, LoginFailure> {
    let (head, body) = request.into_parts();
    let visit = head
        .extensions
        .get::<Visit>()
        .filter(|visit| is_under_the_firewall(&site, visit));
    let visit = visit.cloned().ok_or_else(|| {
        LoginFailure::failed(format!(
            "{page:?} is not behind the firewall {:?}",
            site.options.firewall
        ))
    })?;
    let security = visit.security().await?;
    let mut request = PageRequest {
        language: site
            .options
            .languages
            .choose(visit.request(), security.token().any_user()),
        session: head.extensions.get().cloned(),
        is_submitted: false,
        form: Form::default(),
        site,
        page,
        visit,
        security,
    };
    let outcome = async {
        admit(&request).await?;
        if head.method != Method::POST {
            request.form = Form::of_query(head.uri.query().unwrap_or_default().as_bytes())?;
            return show(&request).await;
        }
        let body = read(body).await?;
        request.form = Form::of_body(&head.headers, &body)?;
        check_csrf_token(&request).await?;
        request.is_submitted = true;
        // A request for passkey options is never treated as a double click, since each needs a fresh
        // challenge.
        if request.form.text("action") != "options" {
            request.visit.handle_once(&body).await?;
        }
        pages::submit(&request).await
    };
    match outcome.await {
        Ok(reply) => request.reply(reply).await,
        Err(Stop::Rejected(problem)) => match pages::show(&request).await {
            Ok(form) => request.reject(form, *problem).await,
            Err(stop) => stopped(&request, stop).await,
        },
        Err(stop) => stopped(&request, stop).await,
    }
}

async fn stopped(request: &PageRequest, stop: Stop) -> Result<Response, LoginFailure> {
    match stop {
        Stop::Rejected(problem) => request.refuse_for(*problem).await,
        Stop::Refused(status, message) => request.refuse(status, *message).await,
        Stop::Denied(denied) => Ok(denied.into_response()),
        Stop::Failed(failure) => Err(failure),
    }
}

/// Whether the request's firewall shares its logins with ours. A user of another context may have the
/// same identifier as one of ours.
fn is_under_the_firewall(site: &Site, visit: &Visit) -> bool {
    visit.firewall().is_some_and(|name| {
        name == site.options.firewall
            || visit
                .layer()
                .firewall_info(name)
                .is_some_and(|it| it.context == site.firewall.context)
    })
}

/// Enforces the page's access level. `AccountPages::routes` declares the same checks for the audit, but
/// `AccountPages::router` relies on this alone.
async fn admit(request: &PageRequest) -> Outcome<()> {
    let access = request.page.access();
    if let Some(attribute) = access.attribute() {
        request.require(attribute).await?;
    }
    if access.is_for_sessions_only() && !request.visit.has_session_login().await? {
        let message = Message::new(
            text::REFUSED_TITLE,
            text::NEEDS_A_SESSION,
            (Page::Login, text::LOGIN_TITLE),
        );
        return Err(Stop::Refused(StatusCode::FORBIDDEN, message.into()));
    }
    Ok(())
}

async fn show(request: &PageRequest) -> Outcome {
    match pages::show(request).await? {
        Reply::Form(values)
            if request.page.takes_posts() && request.visit.was_form_dropped()? =>
        {
            Ok(Reply::FormWithProblem(
                values,
                Problem::new(StatusCode::OK, text::FORM_STALE),
            ))
        }
        other => Ok(other),
    }
}

async fn read(body: Body) -> Result<Bytes, LoginFailure> {
    match tokio::time::timeout(BODY_TIMEOUT, axum::body::to_bytes(body, LARGEST_BODY)).await {
        Ok(read) => read.map_err(|_| LoginFailure::BodyTooLarge),
        Err(_) => Err(LoginFailure::Malformed(
            "The body did not arrive in time.".to_owned(),
        )),
    }
}

async fn check_csrf_token(request: &PageRequest) -> Outcome<()> {
    let header = request.visit.request().headers().get("x-csrf-token");
    let token = header
        .and_then(|it| it.to_str().ok())
        .unwrap_or(request.form.text("_csrf_token"));
    match request.visit.check_csrf_token(CSRF_ID, token).await {
        Err(LoginFailure::InvalidCsrfToken) => {
            Err(Problem::new(StatusCode::FORBIDDEN, text::FORM_STALE).into())
        }
        checked => Ok(checked?),
    }
}
