use std::sync::Arc;

use async_trait::async_trait;
use axum::http::header::REFERER;
use axum::http::{Method, Uri};
use axum::response::{IntoResponse, Response};

use super::BuiltIn;
use super::password::PasswordChecker;
use crate::authentication::{Credentials, LoginFailure, PasswordCheck};
use crate::authorization::Security;
use crate::http::firewall::{Authenticator, Handler, Login, Setup};
use crate::http::response::{check_target, local_path, redirect};

use crate::http::{RequestInfo, Visit};

/// A longer name is not offered again, so that its cookie stays small.
const LONGEST_KEPT_NAME: usize = 256;

/// Logs in by an HTML form. The application serves the page; the layer answers its POST.
///
/// The page gets its token from [`Visit::csrf_token`] with the id `"authenticate"`, and the last
/// name and error from [`Visit::last_login`]. Field names such as `login[name]` work as written.
#[derive(Clone, Debug)]
#[must_use]
pub struct FormLogin {
    login_path: String,
    check_path: String,
    username_parameter: String,
    password_parameter: String,
    post_only: bool,
    enable_csrf: bool,
    csrf_parameter: String,
    csrf_token_id: String,
    default_target_path: String,
    always_use_default_target_path: bool,
    target_path_parameter: String,
    use_referer: bool,
    failure_path: Option<String>,
    failure_path_parameter: String,
    remember_me: bool,
    password_check: PasswordChecker,
    pub(crate) success_handler: Option<Handler<Security>>,
    pub(crate) failure_handler: Option<Handler<LoginFailure>>,
}

impl FormLogin {
    /// A page at `/login` that posts `_username`, `_password` and `_csrf_token` to `/login_check`.
    pub fn new() -> Self {
        Self {
            login_path: "/login".to_owned(),
            check_path: "/login_check".to_owned(),
            username_parameter: "_username".to_owned(),
            password_parameter: "_password".to_owned(),
            post_only: true,
            enable_csrf: true,
            csrf_parameter: "_csrf_token".to_owned(),
            csrf_token_id: "authenticate".to_owned(),
            default_target_path: "/".to_owned(),
            always_use_default_target_path: false,
            target_path_parameter: "_target_path".to_owned(),
            use_referer: false,
            failure_path: None,
            failure_path_parameter: "_failure_path".to_owned(),
            remember_me: true,
            password_check: PasswordChecker::default(),
            success_handler: None,
            failure_handler: None,
        }
    }

    setters! {
        /// The page with the form.
        login_path: String,
        /// Where the form posts. It may be the `login_path`.
        check_path: String,
        /// The name's field.
        username_parameter: String,
        /// The password's field.
        password_parameter: String,
        /// With `false`, credentials may also come in the query, where logs will keep them.
        post_only: bool,
        /// With `false`, another site can log a visitor in to an account of its choice.
        enable_csrf: bool,
        /// The CSRF token's field.
        csrf_parameter: String,
        /// The CSRF token's id.
        csrf_token_id: String,
        /// Where to go after a login when nothing else says. `/` by default.
        default_target_path: String,
        /// With `true`, always go there.
        always_use_default_target_path: bool,
        /// A field that names a local page to go to. `_target_path` by default.
        target_path_parameter: String,
        /// With `true`, go back to the local page that held the form, unless it is the login page.
        use_referer: bool,
        /// Where to go after a failure. The `login_path` by default.
        failure_path: Option<String>,
        /// A field that names a local page to go to after a failure. `_failure_path` by default.
        failure_path_parameter: String,
        /// With `false`, this login never gets a remember-me cookie.
        remember_me: bool,
    }

    /// Judges passwords elsewhere than against the user's hash, such as by an LDAP bind.
    pub fn password_check(self, check: impl PasswordCheck) -> Self {
        Self {
            password_check: PasswordChecker(Some(Arc::new(check))),
            ..self
        }
    }

    outcome_handlers!();

    async fn read(&self, visit: &Visit, name: &str) -> Result<Option<String>, LoginFailure> {
        if self.post_only {
            visit.field(name).await
        } else {
            visit.parameter(name).await
        }
    }

    async fn local_parameter(
        &self,
        visit: &Visit,
        name: &str,
    ) -> Result<Option<String>, LoginFailure> {
        // A page may write it as its links, or as the application's own paths.
        let own = |target: String| visit.request().without_prefix(&target).unwrap_or(target);
        let target = visit
            .parameter(name)
            .await?
            .filter(|target| local_path(target).is_some());
        Ok(target
            .map(own)
            .filter(|target| local_path(target).is_some()))
    }

    fn referer(&self, request: &RequestInfo) -> Option<String> {
        let referer: Uri = request
            .header(REFERER)
            .filter(|_| self.use_referer)?
            .parse()
            .ok()?;
        let is_ours = referer.host().is_none_or(|host| {
            request
                .host()
                .is_some_and(|ours| ours.eq_ignore_ascii_case(host))
        });
        let target = request.without_prefix(referer.path_and_query()?.as_str())?;
        let is_login_page = local_path(&target)?.split('?').next() == Some(&self.login_path);
        (is_ours && !is_login_page).then_some(target)
    }
}

impl Default for FormLogin {
    fn default() -> Self {
        Self::new()
    }
}

impl Login for FormLogin {
    fn name(&self) -> &'static str {
        "form_login"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        setup.check(check_target("login_path", &self.login_path));
        setup.check(check_target(
            "default_target_path",
            &self.default_target_path,
        ));
        if let Some(path) = &self.failure_path {
            setup.check(check_target("failure_path", path));
        }
        setup.answer_at("check_path", &self.check_path);
        setup.needs_session = true;
        setup.authenticator(BuiltIn(self.clone()));
    }
}

#[async_trait]
impl Authenticator for BuiltIn<FormLogin> {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        let form = &self.0;
        // JSON is left to a `json_login` on the same path.
        request.path() == form.check_path
            && !request.has_json()
            && (request.method() == Method::POST
                || !form.post_only && request.query(&form.username_parameter).is_some())
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        let form = &self.0;
        let missing = |name| {
            LoginFailure::malformed(format!(
                "The field `{name}` is missing, or the body is not a URL-encoded or multipart form in UTF-8."
            ))
        };
        let name = form
            .read(visit, &form.username_parameter)
            .await?
            .ok_or_else(|| missing(&form.username_parameter))?;
        let password = form
            .read(visit, &form.password_parameter)
            .await?
            .ok_or_else(|| missing(&form.password_parameter))?;
        if name.len() > crate::authentication::LONGEST_NAME
            || password.len() > crate::password::LONGEST_PASSWORD
        {
            return Err(LoginFailure::TooLong);
        }
        let credentials = form.password_check.credentials(name.trim(), password);
        if form.enable_csrf {
            visit
                .check_login_token(&form.csrf_token_id, &form.csrf_parameter)
                .await?;
        }
        Ok(credentials)
    }

    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        let form = &self.0;
        if let Some(handler) = &form.success_handler {
            return Ok(Some(handler.call(visit, security.clone()).await));
        }
        let asked_for = form
            .local_parameter(visit, &form.target_path_parameter)
            .await?;
        let target = asked_for
            .or_else(|| visit.own_target_path())
            .or_else(|| form.referer(visit.request()));
        let target = target.filter(|_| !form.always_use_default_target_path);
        Ok(Some(redirect(
            visit.request(),
            target.as_ref().unwrap_or(&form.default_target_path),
        )))
    }

    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        let form = &self.0;
        if let Some(handler) = &form.failure_handler {
            return Ok(handler.call(visit, failure).await);
        }
        if visit.request().is_from_program()
            || matches!(
                failure,
                LoginFailure::Malformed(_) | LoginFailure::TooLong | LoginFailure::BodyTooLarge
            )
        {
            return Err(failure);
        }
        let username = form
            .read(visit, &form.username_parameter)
            .await?
            .filter(|name| name.len() <= LONGEST_KEPT_NAME);
        visit.keep_attempt(username, &failure).await?;
        let asked_for = form
            .local_parameter(visit, &form.failure_path_parameter)
            .await?;
        Ok(redirect(
            visit.request(),
            asked_for
                .as_ref()
                .or(form.failure_path.as_ref())
                .unwrap_or(&form.login_path),
        ))
    }

    fn starts_session(&self) -> bool {
        true
    }

    fn supports_remember_me(&self) -> bool {
        self.0.remember_me
    }

    fn login_page(&self) -> Option<&str> {
        Some(&self.0.login_path)
    }
}
