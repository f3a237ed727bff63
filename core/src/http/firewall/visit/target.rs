//! The page that a guest was refused, and returns to after logging in.

use super::{Origin, Visit};
use crate::authentication::LoginFailure;
use crate::http::firewall::BuiltFirewall;
use crate::http::request::{Wanted, local_path};

const COOKIE: &str = "target";
const DROPPED: &str = "dropped";

impl Visit {
    /// After a login in this request: the local page that the user was refused before it. It is
    /// ready for a redirect, so it starts with the [`path_prefix`](crate::http::RequestInfo::path_prefix).
    pub fn target_path(&self) -> Option<String> {
        Some(self.request().path_prefix().to_owned() + &self.own_target_path()?)
    }

    pub(in crate::http) fn own_target_path(&self) -> Option<String> {
        match &*self.origin_in_place() {
            Origin::Login { target, .. } => local_path(target.as_ref()?).map(str::to_owned),
            _ => None,
        }
    }

    /// After a login in this request: goes on to `page`, whatever was refused before.
    #[cfg(any(feature = "oidc", feature = "two-factor"))]
    pub(in crate::http) fn set_target_path(&self, page: String) {
        if let Origin::Login { target, .. } = &mut *self.origin_in_place() {
            *target = Some(page);
        }
    }

    /// Whether this page's form was submitted and not saved, because the user had to log in first
    /// or the page was out of date. It returns `true` only once, so that the page can show a
    /// message.
    pub fn was_form_dropped(&self) -> Result<bool, LoginFailure> {
        let page = self.guest_cookie::<String>(DROPPED)?;
        let is_this_page =
            page.is_some_and(|page| page.split('?').next() == Some(self.request().uri().path()));
        if is_this_page {
            self.keep_private();
            self.clear_guest_cookie(DROPPED)?;
        }
        Ok(is_this_page)
    }

    pub(in crate::http) fn note_dropped_form(&self, page: &str) -> Result<(), LoginFailure> {
        self.set_guest_cookie(DROPPED, &page)
    }

    /// Stores the page to return to after the login. For a form or a fragment, that is the page
    /// that holds it. An image or the like is not stored.
    pub(in crate::http) fn keep_target(
        &self,
        firewall: &BuiltFirewall,
    ) -> Result<(), LoginFailure> {
        let request = self.request();
        if let Some(page) = request
            .page_of_the_form()
            .filter(|_| !firewall.is_stateless)
        {
            self.note_dropped_form(&page)?;
            self.explain_dropped_form()?;
            return self.set_guest_cookie(COOKIE, &page);
        }
        if let Some(page) = request
            .page_of_the_fragment()
            .filter(|_| !firewall.is_stateless)
        {
            // A page that polls must not displace one that the user has asked for since.
            let is_taken = self.guest_cookie::<String>(COOKIE)?.is_some();
            return if is_taken {
                Ok(())
            } else {
                self.set_guest_cookie(COOKIE, &page)
            };
        }
        let Some(target) = local_path(request.path_and_query()).filter(|_| !firewall.is_stateless)
        else {
            return Ok(());
        };
        match request.wanted_as_a_page() {
            Wanted::No => Ok(()),
            Wanted::Perhaps if self.guest_cookie::<String>(COOKIE)?.is_some() => Ok(()),
            Wanted::Yes | Wanted::Perhaps => self.set_guest_cookie(COOKIE, &target),
        }
    }

    #[cfg(feature = "oidc")]
    pub(in crate::http) fn replace_target(&self, target: &str) -> Result<(), LoginFailure> {
        local_path(target).map_or(Ok(()), |target| self.set_guest_cookie(COOKIE, &target))
    }

    pub(in crate::http) async fn kept_target(
        &self,
        firewall: &BuiltFirewall,
    ) -> Result<Option<String>, LoginFailure> {
        match self.guest_cookie(COOKIE)? {
            Some(target) => Ok(Some(target)),
            None => self.session()?.get(&firewall.keys.target).await,
        }
    }

    pub(in crate::http::firewall) fn forget_target(&self) -> Result<(), LoginFailure> {
        self.clear_guest_cookie(COOKIE)
    }
}
