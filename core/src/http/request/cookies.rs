//! The cookies of a request. One name can come several times, with different paths or domains.

use axum::http::header::COOKIE;
use axum::http::{HeaderMap, HeaderValue};
use cookie::Cookie;

#[derive(Clone)]
pub(crate) struct RequestCookies(Vec<HeaderValue>);

impl RequestCookies {
    /// How many cookies of one kind are worth a look in a store.
    pub(crate) const MOST_OF_A_KIND: usize = 4;

    pub(super) fn of(headers: &HeaderMap) -> Self {
        Self(headers.get_all(COOKIE).iter().cloned().collect())
    }

    fn each(&self, mut visit: impl FnMut(&str, &str)) {
        for header in &self.0 {
            let header = header
                .to_str()
                .map_or_else(|_| String::from_utf8_lossy(header.as_bytes()), Into::into);
            for cookie in Cookie::split_parse(&*header).flatten() {
                visit(cookie.name(), cookie.value());
            }
        }
    }

    /// The distinct values, in the order sent.
    pub(crate) fn values(&self, name: &str) -> Vec<String> {
        self.parsed(name, |value| Some(value.to_owned()))
    }

    pub(crate) fn parsed<T: PartialEq>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Vec<T> {
        /// Keeps the search for repeats short.
        const MOST: usize = 64;
        let mut values = Vec::new();
        self.each(|key, value| {
            if key == name
                && values.len() < MOST
                && let Some(value) = parse(value)
                && !values.contains(&value)
            {
                values.push(value);
            }
        });
        values
    }

    /// Names and values.
    pub(crate) fn starting_with(&self, prefix: &str) -> Vec<(String, String)> {
        let mut found = Vec::new();
        self.each(|name, value| {
            if name.starts_with(prefix) {
                found.push((name.to_owned(), value.to_owned()));
            }
        });
        found
    }
}
