//! Errors, and the pages that a browser gets for them.

use assize::authentication::LoginFailure;
use assize::http::{ErrorPage, ErrorPageKind, Visit};
use assize::{AccessDenied, BoxError};
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use minijinja::context;

use crate::page::{Reply, Templates, render};

pub(crate) enum AppError {
    NotFound,
    Denied(AccessDenied),
    Login(LoginFailure),
    Internal(BoxError),
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        match self {
            Self::NotFound => (StatusCode::NOT_FOUND, "There is no such page.").into_response(),
            // The layer recognises this response, and sends a guest to log in instead.
            Self::Denied(denied) => denied.into_response(),
            Self::Login(failure) => failure.into_response(),
            Self::Internal(error) => {
                tracing::error!(error = error.to_string(), "a request failed");
                (
                    StatusCode::INTERNAL_SERVER_ERROR,
                    "Something went wrong on our side.",
                )
                    .into_response()
            }
        }
    }
}

impl From<AccessDenied> for AppError {
    fn from(denied: AccessDenied) -> Self {
        Self::Denied(denied)
    }
}

impl From<LoginFailure> for AppError {
    fn from(failure: LoginFailure) -> Self {
        Self::Login(failure)
    }
}

impl From<sqlx::Error> for AppError {
    fn from(error: sqlx::Error) -> Self {
        Self::Internal(error.into())
    }
}

impl From<minijinja::Error> for AppError {
    fn from(error: minijinja::Error) -> Self {
        Self::Internal(error.into())
    }
}

/// The 403 page for a logged-in user. It shows a voter's reason only if that is a `Refusal`, which
/// is written for users.
pub(crate) async fn forbidden(templates: Templates, visit: Visit, denied: AccessDenied) -> Reply {
    let text = denied
        .reason_as::<crate::voters::Refusal>()
        .map(ToString::to_string);
    let text = text.unwrap_or_else(|| "Your account may not open this page.".to_owned());
    let values = context! { title => "Access denied", text };
    Ok((
        StatusCode::FORBIDDEN,
        render(&templates, &visit, "message.html", values).await?,
    )
        .into_response())
}

/// The page for the security layer's own errors, such as a stale form or an outage. The user may
/// not be known.
pub(crate) fn layers_error(templates: &Templates, page: &ErrorPage) -> String {
    let title = match page.kind {
        ErrorPageKind::StaleForm => "This form is out of date",
        _ => page.status.canonical_reason().unwrap_or("Error"),
    };
    let path_prefix = page.home.trim_end_matches('/');
    let values = context! { title, text => &page.message, back => page.back.clone(), path_prefix };
    let html = templates
        .get_template("message.html")
        .and_then(|it| it.render(values));
    html.unwrap_or_else(|_| title.to_owned())
}

fn has(headers: &HeaderMap, name: header::HeaderName, part: &str) -> bool {
    headers
        .get(name)
        .and_then(|it| it.to_str().ok())
        .is_some_and(|it| it.contains(part))
}

/// Turns an error in plain text, such as axum's for a bad query, into a page for a browser.
pub(crate) async fn as_a_page(
    State(templates): State<Templates>,
    visit: Visit,
    request: Request,
    next: Next,
) -> Response {
    let wants_a_page = has(request.headers(), header::ACCEPT, "text/html");
    let response = next.run(request).await;
    let (status, headers) = (response.status(), response.headers());
    let is_plain = has(headers, header::CONTENT_TYPE, "text/plain")
        || !headers.contains_key(header::CONTENT_TYPE);
    if !wants_a_page || !is_plain || status.as_u16() < 400 {
        return response;
    }
    let text = match status {
        StatusCode::NOT_FOUND => "There is no such page.",
        _ if status.is_server_error() => "Something went wrong on our side.",
        _ => "That request makes no sense here.",
    };
    let values = context! { title => status.canonical_reason(), text };
    match render(&templates, &visit, "message.html", values).await {
        Ok(page) => (status, page).into_response(),
        Err(_) => response,
    }
}
