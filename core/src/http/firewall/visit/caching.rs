//! Keeps what is meant for one browser out of shared caches, and off the back button.

use std::sync::atomic::Ordering::Relaxed;

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderValue};

use super::Visit;
use crate::authorization::Deferred;

fn is_html(headers: &HeaderMap) -> bool {
    let content_type = headers
        .get(CONTENT_TYPE)
        .map_or(&[][..], HeaderValue::as_bytes);
    content_type.starts_with(b"text/html") || content_type.starts_with(b"application/xhtml")
}

impl Visit {
    /// Marks the response as holding something for this browser alone, such as a CSRF token.
    pub(in crate::http::firewall) fn keep_private(&self) {
        self.0.is_private.store(true, Relaxed);
    }

    /// Sets `Cache-Control`. A handler's own header is kept, unless the response sets a cookie that
    /// logs in.
    pub(in crate::http::firewall) fn limit_caching(
        &self,
        headers: &mut HeaderMap,
        has_read_the_session: bool,
    ) {
        let shared = self.shared();
        let sets = |name: &String| self.cookies().value(name).is_some();
        let has_cookies = !self.cookies().is_empty();
        let logs_in = has_cookies
            && (sets(&shared.sessions.cookie.name)
                || shared.sessions.names.remember_me.iter().any(sets));
        let is_personal = has_read_the_session
            || self
                .loaded()
                .is_some_and(|known| known.token().any_user().is_some());
        let is_sensitive =
            has_cookies || self.0.is_private.load(Relaxed) || !shared.access.is_open(self.route());
        if !logs_in && (!(is_sensitive || is_personal) || headers.contains_key(CACHE_CONTROL)) {
            return;
        }
        let policy = if is_sensitive || is_html(headers) {
            "no-store"
        } else {
            "private"
        };
        headers.insert(CACHE_CONTROL, HeaderValue::from_static(policy));
    }
}
