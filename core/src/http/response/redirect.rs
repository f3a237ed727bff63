use axum::http::header::{LOCATION, REFERRER_POLICY};
use axum::http::{HeaderValue, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use percent_encoding::{CONTROLS, utf8_percent_encode};

use super::page::{meta_refresh_page, set_html};
use crate::authentication::LoginFailure;
use crate::http::RequestInfo;
use crate::http::request::local_path;
use crate::name::Quoted;

/// Checks a configured redirect target, which may be a local path or a URL of another site.
pub(crate) fn check_target(option: &str, target: &str) -> Result<(), String> {
    let is_absolute = target
        .parse::<Uri>()
        .is_ok_and(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
    if is_absolute || local_path(target).is_some() {
        return Ok(());
    }
    Err(format!(
        "`{option}` is {}, which is neither a path that starts with `/` nor a URL",
        Quoted(target)
    ))
}

/// Checks a configured path that requests are compared with literally.
pub(crate) fn check_own_path(option: &str, path: &str) -> Result<(), String> {
    match local_path(path) {
        Some(_) if !path.contains(['?', '#', '{', '%']) => Ok(()),
        _ => Err(format!(
            "`{option}` is {}, which is not a plain path that starts with `/`",
            Quoted(path)
        )),
    }
}

/// Redirects to a page of the application or to another site. After a 302 a browser repeats any
/// method but `POST`, so those other than `GET` and `HEAD` get a 303.
pub(crate) fn redirect(request: &RequestInfo, target: &str) -> Response {
    let status = match *request.method() {
        Method::GET | Method::HEAD | Method::POST => StatusCode::FOUND,
        _ => StatusCode::SEE_OTHER,
    };
    let prefix = if target.starts_with('/') {
        request.path_prefix()
    } else {
        ""
    };
    redirect_with(status, &format!("{prefix}{target}"))
}

/// Makes htmx load the target of a redirect as a whole page.
pub(crate) fn redirect_htmx(response: &mut Response, status: StatusCode) {
    if response.status().is_redirection()
        && let Some(location) = response.headers_mut().remove(LOCATION)
    {
        *response.status_mut() = status;
        response.headers_mut().insert("hx-redirect", location);
    }
}

/// Replaces a redirect with a page that has a `<meta>` refresh. The browser then treats the next
/// request as same-site, and sends `SameSite=Strict` cookies with it.
pub(crate) fn redirect_by_meta_refresh(response: &mut Response) {
    if response.status().is_redirection()
        && let Some(location) = response.headers_mut().remove(LOCATION)
    {
        *response.status_mut() = StatusCode::OK;
        // The URL of this page holds the provider's code.
        response
            .headers_mut()
            .insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
        set_html(
            response,
            meta_refresh_page(location.to_str().unwrap_or("/")),
        );
    }
}

fn redirect_with(status: StatusCode, target: &str) -> Response {
    match HeaderValue::try_from(utf8_percent_encode(target, CONTROLS).to_string()) {
        Ok(location) => (status, [(LOCATION, location)]).into_response(),
        Err(error) => LoginFailure::failed(error).into_response(),
    }
}

pub(crate) fn to_other_channel(
    request: &RequestInfo,
    (http_port, https_port): (u16, u16),
) -> Result<Response, LoginFailure> {
    let host = request
        .host()
        .ok_or_else(|| LoginFailure::malformed("The Host header is missing."))?;
    let origin = match (request.is_secure(), http_port, https_port) {
        (true, 80, _) => format!("http://{host}"),
        (true, port, _) => format!("http://{host}:{port}"),
        (false, _, 443) => format!("https://{host}"),
        (false, _, port) => format!("https://{host}:{port}"),
    };
    let is_read = [Method::GET, Method::HEAD].contains(request.method());
    let status = if is_read {
        StatusCode::MOVED_PERMANENTLY
    } else {
        StatusCode::PERMANENT_REDIRECT
    };
    Ok(redirect_with(
        status,
        &format!(
            "{origin}{}{}",
            request.path_prefix(),
            request.path_and_query()
        ),
    ))
}
