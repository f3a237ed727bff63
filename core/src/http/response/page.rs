//! The small pages that a browser gets in place of JSON.

use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;
use html_escape::{encode_double_quoted_attribute, encode_text};

/// The content of an error page for a browser. See
/// [`error_page`](crate::http::SecurityLayerBuilder::error_page).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ErrorPage {
    /// What has happened.
    pub kind: ErrorPageKind,
    /// The status of the response.
    pub status: StatusCode,
    /// A message for the user. It may quote the request, so escape it.
    pub message: String,
    /// The local URL of the page that a refused form was sent from. Escape it too.
    pub back: Option<String>,
    /// The local URL of the home page.
    pub home: String,
}

/// Why a browser gets an [`ErrorPage`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorPageKind {
    /// The request is not allowed, or cannot be read.
    Refused,
    /// A form's CSRF token is no longer good, usually because its page is older than the login.
    StaleForm,
    /// A store or a provider is down, or the program has a mistake.
    Outage,
}

pub(crate) type DrawPage = Box<dyn Fn(&ErrorPage) -> String + Send + Sync>;

const HEAD: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">"#;

const MAIN: &str = r#"<main style="font: 1.1rem/1.5 system-ui, sans-serif; max-width: 32rem; margin: 20vh auto; padding: 0 1rem">"#;

impl ErrorPage {
    pub(crate) fn draw(&self) -> String {
        let title = match self.kind {
            ErrorPageKind::StaleForm => "This form is out of date",
            _ => self.status.canonical_reason().unwrap_or("Error"),
        };
        let message = match &*self.message {
            same if same == title => String::new(),
            message => format!("<p>{}</p>\n", encode_text(message)),
        };
        let (url, link) = self
            .back
            .as_ref()
            .map_or((&self.home, "Go to the home page"), |back| {
                (back, "Back to the form")
            });
        let url = encode_double_quoted_attribute(url);
        format!(
            "{HEAD}\n<title>{title}</title>\n{MAIN}\n<h1>{title}</h1>\n{message}<p><a href=\"{url}\">{link}</a></p>\n</main>\n</html>\n"
        )
    }
}

pub(super) fn meta_refresh_page(url: &str) -> String {
    let url = encode_double_quoted_attribute(url);
    let refresh = format!(r#"<meta http-equiv="refresh" content="0; url={url}">"#);
    format!(
        "{HEAD}\n{refresh}\n<title>Logged in</title>\n{MAIN}\n<p><a href=\"{url}\">Continue</a></p>\n</main>\n</html>\n"
    )
}

pub(crate) fn set_html(response: &mut Response, html: String) {
    let headers = response.headers_mut();
    headers.insert(
        CONTENT_TYPE,
        HeaderValue::from_static("text/html; charset=utf-8"),
    );
    headers.remove(CONTENT_LENGTH);
    *response.body_mut() = html.into();
}
