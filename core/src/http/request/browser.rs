//! What a browser's headers say about why it sent a request.
//!
//! Browsers send `Sec-Fetch-*` only over HTTPS and to localhost, so each check has a fallback on
//! other headers.

use axum::http::header::{ACCEPT, ORIGIN, UPGRADE};
use axum::http::{HeaderName, Method, Uri};

use super::RequestInfo;

static SEC_FETCH_SITE: HeaderName = HeaderName::from_static("sec-fetch-site");

/// Whether a request is for a page that the person asked for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Yes,
    /// It accepts anything, as both scripts and simple clients do.
    Perhaps,
    No,
}

/// Approximates a host's site by its last two labels. Under a suffix such as `co.uk` that is too
/// wide, so a cross-site request may pass for a same-site one.
fn site(host: &str) -> &str {
    let dot = host.rmatch_indices('.').nth(1);
    match dot {
        Some((at, _)) if host.parse::<std::net::Ipv4Addr>().is_err() => {
            host.get(at + 1..).unwrap_or(host)
        }
        _ => host,
    }
}

impl RequestInfo {
    pub(in crate::http) fn is_cross_site(&self) -> bool {
        if let Some(relation) = self.header(&SEC_FETCH_SITE) {
            return relation == "cross-site";
        }
        self.header(ORIGIN)
            .zip(self.host())
            .is_some_and(|(origin, ours)| {
                let origin = origin.parse::<Uri>().ok();
                let theirs = origin.as_ref().and_then(Uri::host);
                theirs.is_none_or(|theirs| !site(theirs).eq_ignore_ascii_case(site(ours)))
            })
    }

    /// Whether the browser vouches that one of this origin's own pages sent the request.
    pub(in crate::http) fn is_same_origin(&self) -> bool {
        if let Some(relation) = self.header(&SEC_FETCH_SITE) {
            return relation == "same-origin";
        }
        let (scheme, usual_port) = if self.is_secure() {
            ("https", 443)
        } else {
            ("http", 80)
        };
        let origin = self
            .header(ORIGIN)
            .and_then(|origin| origin.parse::<Uri>().ok());
        origin.zip(self.host()).is_some_and(|(origin, ours)| {
            (
                origin.scheme_str(),
                origin.host(),
                origin.port_u16().unwrap_or(usual_port),
            ) == (Some(scheme), Some(ours), self.port())
        })
    }

    /// Whether this is a POST that another origin's page could have sent without a CORS preflight.
    /// JSON and the other unsafe methods need a preflight.
    #[cfg(feature = "axum")]
    pub(in crate::http) fn may_be_another_origins_form(&self) -> bool {
        let is_from_a_browser = self
            .header(&SEC_FETCH_SITE)
            .or(self.header(ORIGIN))
            .is_some();
        is_from_a_browser
            && !self.is_same_origin()
            && self.method() == Method::POST
            && !self.has_json()
    }

    /// The one kind of request from another site that carries a `SameSite=Lax` cookie.
    pub(in crate::http) fn is_safe_navigation(&self) -> bool {
        let is_navigation = match self.header("sec-fetch-dest") {
            Some(destination) => destination == "document",
            None => !self.headers().contains_key(ORIGIN),
        };
        is_navigation && self.method().is_safe()
    }

    pub(in crate::http) fn wanted_as_a_page(&self) -> Wanted {
        let has = |name| self.headers().contains_key(name);
        let is_prefetch = ["sec-purpose", "purpose", "x-moz"].into_iter().any(|name| {
            self.header(name)
                .is_some_and(|purpose| purpose.contains("prefetch"))
        });
        if self.method() != Method::GET
            || self.is_from_program()
            || is_prefetch
            || has(UPGRADE.as_str()) && self.header(UPGRADE) != Some("h2c")
        {
            return Wanted::No;
        }
        // A link that htmx or Turbo follows in the browser's place.
        if has("hx-boosted") || has("x-turbo-request-id") && !has("turbo-frame") {
            return Wanted::Yes;
        }
        let is_part_of_a_page = has("hx-request")
            || has("turbo-frame")
            || has("x-up-target")
            || self.header("x-requested-with") == Some("XMLHttpRequest");
        match (self.header("sec-fetch-dest"), self.header(ACCEPT)) {
            _ if is_part_of_a_page => Wanted::No,
            (Some("document"), _) | (None, None) => Wanted::Yes,
            (None, Some(_)) if self.accepts_html() => Wanted::Yes,
            (None, Some("*/*")) if !has("referer") => Wanted::Perhaps,
            _ => Wanted::No,
        }
    }
}
