use async_trait::async_trait;
use axum::http::Method;
use axum::response::{IntoResponse, Response};

use super::BuiltIn;
use super::csrf::FormCsrf;
use super::destinations::Destinations;
use super::password::PasswordChecker;
use crate::authentication::{Credentials, LoginFailure, PasswordCheck};
use crate::authorization::Security;
use crate::http::firewall::{Authenticator, Claim, Handler, Login, PasswordForm, Setup};
use crate::http::{RequestInfo, Visit};

/// A longer name is not kept for the form after a failure, so that the cookie stays small.
const LONGEST_KEPT_NAME: usize = 256;

/// Logs users in by an HTML form. You serve the page with the form, and the layer answers its POST.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, FormLogin};
///
/// let form = FormLogin::new().default_target_path("/account");
/// let layer = builder.firewall(Firewall::new("main").form_login(form)).build()?;
/// let mut browser = Browser::new(layer);
///
/// let wrong = "_username=reader&_password=guess";
/// let page = browser.submit("/login_check", "authenticate", wrong).await;
/// assert_eq!(page.headers["location"], "/login");
///
/// let right = "_username=reader&_password=secret";
/// let page = browser.submit("/login_check", "authenticate", right).await;
/// assert_eq!(page.headers["location"], "/account");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// Your page at `/login` posts `_username`, `_password` and `_csrf_token` to `/login_check`. It
/// gets the token from [`Visit::csrf_token`] with the id `"authenticate"`. After a failure,
/// [`Visit::last_login`] gives it the error and the name that was typed.
///
/// The form may be URL-encoded or multipart. Field names such as `login[name]` work as written.
///
/// # Where the browser goes after a login
///
/// It goes to the first of these that exists:
///
/// 1. the path in the field or query parameter `_target_path`
/// 2. the page that the guest asked for before they were sent to log in
/// 3. the `Referer`, if [`use_referer`](Self::use_referer) is on
/// 4. the [`default_target_path`](Self::default_target_path)
///
/// A target that comes from the request is used only if it is a path on this site. A request for an
/// image, or one that a script made, does not count as a page that the guest asked for.
/// [`always_use_default_target_path`](Self::always_use_default_target_path) skips the first three.
#[derive(Clone, Debug)]
#[must_use]
pub struct FormLogin {
    login_path: String,
    check_path: String,
    username_parameter: String,
    password_parameter: String,
    post_only: bool,
    csrf: FormCsrf,
    pub(crate) destinations: Destinations,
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
            csrf: FormCsrf::new("authenticate"),
            destinations: Destinations::default(),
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
        /// With `false`, this login never gets a remember-me cookie.
        remember_me: bool,
    }

    csrf_setters! {
        /// With `false`, another site can log a visitor in to an account of its choice.
        default_id: "authenticate"
    }

    password_check_setter!();

    destination_setters!();
    outcome_handlers!();

    async fn read(&self, visit: &Visit, name: &str) -> Result<Option<String>, LoginFailure> {
        if self.post_only {
            visit.field(name).await
        } else {
            visit.parameter(name).await
        }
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
        setup.leads_to("login_path", &self.login_path);
        self.destinations.check(setup);
        setup.answer_at("check_path", &self.check_path);
        setup.needs_session = true;
        self.password_check.install(setup);
        setup
            .parts
            .password_form
            .get_or_insert_with(|| PasswordForm {
                page: self.login_path.clone(),
                action: self.csrf.action(&self.check_path),
                name_field: self.username_parameter.clone(),
                password_field: self.password_parameter.clone(),
            });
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
        Ok(self.__claim(visit).await?.credentials)
    }

    async fn __claim(&self, visit: &Visit) -> Result<Claim, LoginFailure> {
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
        if form.csrf.is_enabled {
            visit
                .check_login_token(&form.csrf.token_id, &form.csrf.parameter)
                .await?;
        }
        let target = form.destinations.named(visit).await?;
        Ok(Claim {
            target,
            ..credentials.into()
        })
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
        form.destinations
            .after_success(visit, &form.login_path)
            .await
            .map(Some)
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
        let name = form
            .read(visit, &form.username_parameter)
            .await
            .ok()
            .flatten();
        let name = name.filter(|name| name.len() <= LONGEST_KEPT_NAME);
        form.destinations
            .after_failure(visit, (name, failure), Some(&form.login_path))
            .await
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
