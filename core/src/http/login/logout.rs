use axum::http::{HeaderName, HeaderValue, Method};
use axum::response::{IntoResponse, Response};

use super::csrf::FormCsrf;
use crate::authentication::LoginFailure;
use crate::authorization::BoxFuture;
use crate::http::firewall::{Endpoint, Handler, Login, LogoutPolicy, Setup};
use crate::http::response::{CookieOptions, Problem, redirect};
use crate::http::{CookieSecure, RequestInfo, SameSite, Visit};

const NOT_STORED: &str = "You are logged out in this browser, but the server could not record it.";

/// What a browser is to remove of the site at a logout, by the `Clear-Site-Data` header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SiteData {
    /// Cached responses.
    Cache,
    /// Every cookie of the whole domain, its other hosts included.
    Cookies,
    /// Local storage, IndexedDB and service workers.
    Storage,
    /// The open pages, which are reloaded.
    ExecutionContexts,
    /// The client hints that the site asked for.
    ClientHints,
    /// Pages that were fetched ahead.
    PrefetchCache,
    /// Pages that were rendered ahead.
    PrerenderCache,
    /// All of these.
    All,
}

impl SiteData {
    pub(crate) const NAMES: [(&'static str, Self); 8] = [
        ("cache", Self::Cache),
        ("cookies", Self::Cookies),
        ("storage", Self::Storage),
        ("executionContexts", Self::ExecutionContexts),
        ("clientHints", Self::ClientHints),
        ("prefetchCache", Self::PrefetchCache),
        ("prerenderCache", Self::PrerenderCache),
        ("*", Self::All),
    ];
}

/// Logs the user out at a POST to `/logout`. Your application needs no route for it.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, FormLogin, Logout};
///
/// let logout = Logout::new().target("/bye");
/// let main = Firewall::new("main").form_login(FormLogin::new()).logout(logout);
///
/// let mut browser = Browser::new(builder.firewall(main).build()?);
/// browser.log_in("reader").await;
/// assert_eq!(browser.submit("/logout", "logout", "").await.headers["location"], "/bye");
/// assert_eq!(browser.user().await, "guest");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// The form must send a `_csrf_token` that [`Visit::csrf_token`] made for the id `"logout"`. The
/// button still works on a page that has outlived its session.
///
/// A logout empties the session and revokes the remember-me cookie. With
/// [`invalidate_session(false)`](Self::invalidate_session), your application's data stays in the
/// session, under a new id. [`clear_site_data`](Self::clear_site_data) also asks the browser to
/// remove its caches, cookies or storage.
///
/// If a store is down, the answer is a 503, and the browser's cookies are cleared all the same.
///
/// A browser is then redirected to the [`target`](Self::target). An API client gets a 204.
#[derive(Clone, Debug)]
#[must_use]
pub struct Logout {
    path: String,
    target: String,
    invalidate_session: bool,
    post_only: bool,
    csrf: FormCsrf,
    delete_cookies: Vec<CookieOptions>,
    clear_site_data: Vec<SiteData>,
    /// Whether a configuration file has put this logout on a stateless firewall, where it only
    /// removes cookies and answers.
    pub(crate) is_stateless: bool,
    pub(crate) success_handler: Option<Handler<()>>,
}

impl Logout {
    /// At `/logout`, going on to `/`.
    pub fn new() -> Self {
        Self {
            path: "/logout".to_owned(),
            target: "/".to_owned(),
            invalidate_session: true,
            post_only: true,
            csrf: FormCsrf::new("logout"),
            delete_cookies: Vec::new(),
            clear_site_data: Vec::new(),
            is_stateless: false,
            success_handler: None,
        }
    }

    setters! {
        /// The path that logs out.
        path: String,
        /// Where the browser goes afterwards.
        target: String,
        /// With `false`, the session keeps the application's data, under a new id.
        invalidate_session: bool,
        /// With `false`, any method logs out.
        post_only: bool,
    }

    csrf_setters! {
        /// With `false`, any site can log the user out.
        default_id: "logout"
    }

    /// Also removes one of the application's cookies, set with this path and domain.
    pub fn delete_cookie(self, name: &str, path: &str, domain: Option<&str>) -> Self {
        self.delete_cookie_with(name, (path, domain), CookieSecure::Auto, SameSite::Lax)
    }

    pub(crate) fn delete_cookie_with(
        mut self,
        name: &str,
        (path, domain): (&str, Option<&str>),
        secure: CookieSecure,
        samesite: SameSite,
    ) -> Self {
        self.delete_cookies.push(CookieOptions {
            path: path.to_owned(),
            domain: domain.map(str::to_owned),
            secure,
            samesite,
            ..CookieOptions::named(name)
        });
        self
    }

    /// Asks the browser to remove these too. Browsers obey only over HTTPS and on localhost.
    pub fn clear_site_data(mut self, kinds: impl IntoIterator<Item = SiteData>) -> Self {
        self.clear_site_data.extend(kinds);
        self
    }

    fn site_data_header(&self) -> Option<HeaderValue> {
        let chosen = SiteData::NAMES
            .iter()
            .filter(|(_, kind)| self.clear_site_data.contains(kind));
        let names = Vec::from_iter(chosen.map(|(name, _)| format!("\"{name}\"")));
        names
            .join(", ")
            .try_into()
            .ok()
            .filter(|_| !names.is_empty())
    }

    async fn check_csrf(&self, visit: &Visit) -> Result<(), LoginFailure> {
        let checked = visit
            .check_csrf_parameter(&self.csrf.token_id, &self.csrf.parameter)
            .await;
        // The page may be older than every cookie that its token could be checked against.
        if matches!(checked, Err(LoginFailure::InvalidCsrfToken))
            && visit.request().is_same_origin()
            && visit
                .flow()?
                .stored_login()
                .await?
                .is_none_or(|login| !login.full)
        {
            return Ok(());
        }
        checked
    }

    /// Answers in place of the redirect to `target`.
    pub fn success_handler<F>(self, handler: impl Fn(Visit) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output: IntoResponse> + Send + 'static,
    {
        Self {
            success_handler: Some(Handler::new(move |visit, ()| handler(visit))),
            ..self
        }
    }
}

impl Login for Logout {
    fn name(&self) -> &'static str {
        "logout"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        setup.answer_at("path", &self.path);
        setup.leads_to("target", &self.target);
        for cookie in &self.delete_cookies {
            setup.check(
                cookie
                    .check()
                    .and_then(|()| cookie.check_for_browsers(true)),
            );
        }
        setup.needs_session = !self.is_stateless;
        setup.parts.logout = Some(LogoutPolicy {
            keeps_data: !self.invalidate_session,
            action: self.csrf.action(&self.path),
        });
        setup.parts.logout_may_leave_the_site |=
            self.success_handler.is_some() || !self.target.starts_with('/');
        setup.endpoint(self.clone());
    }
}

impl Endpoint for Logout {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.path && (request.method() == Method::POST || !self.post_only)
    }

    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            if self.csrf.is_enabled && !self.is_stateless {
                self.check_csrf(visit).await?;
            }
            #[cfg(feature = "oidc")]
            let elsewhere = visit.providers_logout_url().await;
            #[cfg(not(feature = "oidc"))]
            let elsewhere: Option<String> = None;
            let ended = visit.logout().await;
            for cookie in &self.delete_cookies {
                visit.cookies().set(cookie.clear(visit.request())?);
            }
            let mut response = match (ended, &self.success_handler) {
                (Err(failure), _) if failure.is_miswired() => return Err(failure),
                (Err(failure), _) => {
                    tracing::error!(target: "assize", error = ?failure, "a logout was not stored");
                    Problem::new(axum::http::StatusCode::SERVICE_UNAVAILABLE, NOT_STORED)
                        .into_response()
                }
                (Ok(()), Some(handler)) => handler.call(visit, ()).await,
                (Ok(()), None) if visit.request().is_from_program() => {
                    axum::http::StatusCode::NO_CONTENT.into_response()
                }
                (Ok(()), None) => {
                    redirect(visit.request(), elsewhere.as_ref().unwrap_or(&self.target))
                }
            };
            response.headers_mut().extend(
                self.site_data_header()
                    .map(|kinds| (HeaderName::from_static("clear-site-data"), kinds)),
            );
            Ok(response)
        })
    }
}

impl Default for Logout {
    fn default() -> Self {
        Self::new()
    }
}
