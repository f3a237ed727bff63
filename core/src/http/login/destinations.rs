//! Where a browser goes after a login, or after a failed one.

use axum::http::header::REFERER;
use axum::response::Response;

use crate::authentication::LoginFailure;
use crate::http::firewall::Setup;
use crate::http::request::local_path;
use crate::http::response::redirect;
use crate::http::{RequestInfo, Visit};

#[derive(Clone, Debug)]
pub(crate) struct Destinations {
    pub(crate) default_target_path: String,
    pub(crate) always_use_default_target_path: bool,
    pub(crate) target_path_parameter: String,
    pub(crate) use_referer: bool,
    pub(crate) failure_path: Option<String>,
    pub(crate) failure_path_parameter: String,
}

/// The setters of a login type that has a field `destinations`.
macro_rules! destination_setters {
    () => {
        /// Where to go after a login when nothing else says. `/` by default.
        pub fn default_target_path(mut self, default_target_path: impl Into<String>) -> Self {
            self.destinations.default_target_path = default_target_path.into();
            self
        }

        /// With `true`, a login always goes to the `default_target_path`.
        pub fn always_use_default_target_path(mut self, always: bool) -> Self {
            self.destinations.always_use_default_target_path = always;
            self
        }

        /// A parameter that names a local page to go to. `_target_path` by default.
        pub fn target_path_parameter(mut self, name: impl Into<String>) -> Self {
            self.destinations.target_path_parameter = name.into();
            self
        }

        /// With `true`, go back to the local page that the login began on, unless it is the login page.
        pub fn use_referer(mut self, use_referer: bool) -> Self {
            self.destinations.use_referer = use_referer;
            self
        }

        /// Where to go after a failure. That page gets the error from [`Visit::last_login`].
        pub fn failure_path(mut self, failure_path: impl Into<String>) -> Self {
            self.destinations.failure_path = Some(failure_path.into());
            self
        }

        /// A parameter that names a local page to go to after a failure. `_failure_path` by default.
        pub fn failure_path_parameter(mut self, name: impl Into<String>) -> Self {
            self.destinations.failure_path_parameter = name.into();
            self
        }
    };
}

impl Default for Destinations {
    fn default() -> Self {
        Self {
            default_target_path: "/".to_owned(),
            always_use_default_target_path: false,
            target_path_parameter: "_target_path".to_owned(),
            use_referer: false,
            failure_path: None,
            failure_path_parameter: "_failure_path".to_owned(),
        }
    }
}

impl Destinations {
    pub(super) fn check(&self, setup: &mut Setup<'_>) {
        setup.leads_to("default_target_path", &self.default_target_path);
        if let Some(path) = &self.failure_path {
            setup.leads_to("failure_path", path);
        }
    }

    pub(super) async fn named(&self, visit: &Visit) -> Result<Option<String>, LoginFailure> {
        local_parameter(visit, &self.target_path_parameter).await
    }

    /// The page that the request names, else the one that was refused, else the referer.
    pub(super) async fn wanted(
        &self,
        visit: &Visit,
        refused: Option<String>,
        login_page: &str,
    ) -> Result<Option<String>, LoginFailure> {
        let named = self.named(visit).await?;
        Ok(named
            .or(refused)
            .or_else(|| self.referer(visit.request(), login_page)))
    }

    pub(super) fn go_to(&self, visit: &Visit, wanted: Option<String>) -> Response {
        let wanted = wanted.filter(|_| !self.always_use_default_target_path);
        redirect(
            visit.request(),
            wanted.as_ref().unwrap_or(&self.default_target_path),
        )
    }

    pub(super) async fn after_success(
        &self,
        visit: &Visit,
        login_page: &str,
    ) -> Result<Response, LoginFailure> {
        let wanted = self
            .wanted(visit, visit.own_target_path(), login_page)
            .await?;
        Ok(self.go_to(visit, wanted))
    }

    /// Stores the failure, and redirects to the page that shows it. Returns it as an error if there
    /// is no such page, the client is a program, or the request is malformed.
    pub(super) async fn after_failure(
        &self,
        visit: &Visit,
        (name, failure): (Option<String>, LoginFailure),
        login_page: Option<&str>,
    ) -> Result<Response, LoginFailure> {
        let is_unreadable = matches!(
            failure,
            LoginFailure::Malformed(_) | LoginFailure::TooLong | LoginFailure::BodyTooLarge
        );
        let page = self.failure_path.as_deref().or(login_page);
        let Some(page) = page.filter(|_| !is_unreadable && !visit.request().is_from_program())
        else {
            return Err(failure);
        };
        visit.keep_attempt(name, &failure).await?;
        let named = local_parameter(visit, &self.failure_path_parameter).await?;
        Ok(redirect(visit.request(), named.as_deref().unwrap_or(page)))
    }

    /// Answers the failure of a login that has no page of its own, by `handler` or on the
    /// firewall's login page.
    #[cfg(any(feature = "oidc", feature = "passkeys"))]
    pub(super) async fn answer_failure(
        &self,
        visit: &Visit,
        handler: Option<&crate::http::firewall::Handler<LoginFailure>>,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        match handler {
            Some(handler) => Ok(handler.call(visit, failure).await),
            None => {
                self.after_failure(
                    visit,
                    (None, failure),
                    visit.firewall_or_fail()?.login_page(),
                )
                .await
            }
        }
    }

    fn referer(&self, request: &RequestInfo, login_page: &str) -> Option<String> {
        let page = request
            .own_page_in(REFERER.as_str())
            .filter(|_| self.use_referer);
        page.filter(|page| page.split('?').next() != Some(login_page))
    }
}

async fn local_parameter(visit: &Visit, name: &str) -> Result<Option<String>, LoginFailure> {
    // A page may give the target with or without the proxy's prefix.
    let own = |target: String| visit.request().without_prefix(&target).unwrap_or(target);
    let target = visit
        .parameter(name)
        .await?
        .filter(|target| local_path(target).is_some());
    Ok(target
        .map(own)
        .filter(|target| local_path(target).is_some()))
}
