//! URLs of this site that a request names.

use axum::http::Uri;
use axum::http::header::REFERER;

use super::RequestInfo;

const LONGEST_TARGET: usize = 2048;

/// `target`, if no browser could take it for another site. Browsers read `\` as `/` and skip tabs.
pub(crate) fn local_path(target: &str) -> Option<&str> {
    let is_local = target.starts_with('/')
        && !target.starts_with("//")
        && !target.contains(|c: char| c == '\\' || c.is_whitespace() || c.is_control());
    (is_local && target.len() <= LONGEST_TARGET).then_some(target)
}

impl RequestInfo {
    /// The URL in this header, without the proxy's prefix, if it is a page of this site.
    pub(in crate::http) fn own_page_in(&self, header: &str) -> Option<String> {
        let url: Uri = self.header(header)?.parse().ok()?;
        let is_ours = url.host().is_none_or(|host| {
            self.host()
                .is_some_and(|ours| ours.eq_ignore_ascii_case(host))
        });
        let page = self.without_prefix(url.path_and_query()?.as_str())?;
        (is_ours && local_path(&page).is_some()).then_some(page)
    }

    /// Whether this is an htmx request for part of a page. htmx would follow a redirect itself, and
    /// swap the result into the page.
    pub(in crate::http) fn is_for_a_fragment(&self) -> bool {
        self.headers().contains_key("hx-request") && !self.headers().contains_key("hx-boosted")
    }

    pub(in crate::http) fn page_of_the_fragment(&self) -> Option<String> {
        self.own_page_in("hx-current-url")
            .filter(|_| self.is_for_a_fragment())
    }

    /// For a form that a browser has sent, the page that it is on.
    pub(in crate::http) fn page_of_the_form(&self) -> Option<String> {
        let is_a_form =
            !self.method().is_safe() && !self.is_from_program() && !self.is_cross_site();
        self.own_page_in(REFERER.as_str()).filter(|_| is_a_form)
    }
}
