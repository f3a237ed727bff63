//! The cookies that one response will set.

use std::sync::{Mutex, MutexGuard, PoisonError};

use axum::http::HeaderValue;
use cookie::Cookie;

#[derive(Default)]
pub(crate) struct OutgoingCookies(Mutex<Vec<HeaderValue>>);

fn parse(header: &HeaderValue) -> Option<Cookie<'_>> {
    Cookie::parse(header.to_str().ok()?).ok()
}

impl OutgoingCookies {
    fn headers(&self) -> MutexGuard<'_, Vec<HeaderValue>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Withdraws any value that was set for the same cookie.
    pub(crate) fn set(&self, header: HeaderValue) {
        let is_same = |(a, b): (Cookie<'_>, Cookie<'_>)| {
            (a.name(), a.path(), a.domain()) == (b.name(), b.path(), b.domain())
        };
        let mut headers = self.headers();
        headers.retain(|earlier| !parse(earlier).zip(parse(&header)).is_some_and(is_same));
        headers.push(header);
    }

    /// The value that the cookie is about to get. It is empty if the cookie is being removed.
    pub(crate) fn value(&self, name: &str) -> Option<String> {
        let headers = self.headers();
        let found = headers
            .iter()
            .filter_map(parse)
            .find(|cookie| cookie.name() == name);
        found.map(|cookie| cookie.value().to_owned())
    }

    /// Leaves the browser's cookie as it is.
    pub(crate) fn withdraw(&self, name: &str) {
        self.headers()
            .retain(|header| parse(header).is_none_or(|cookie| cookie.name() != name));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.headers().is_empty()
    }

    pub(crate) fn take(&self) -> Vec<HeaderValue> {
        std::mem::take(&mut self.headers())
    }
}
