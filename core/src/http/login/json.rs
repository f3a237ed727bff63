use async_trait::async_trait;
use axum::http::Method;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::BuiltIn;
use super::password::PasswordChecker;
use crate::authentication::{Credentials, LoginFailure, PasswordCheck};
use crate::authorization::Security;
use crate::http::firewall::{Authenticator, Claim, Handler, Login, Setup};
use crate::http::request::json_text;
use crate::http::{RequestInfo, Visit};
use crate::identity::User;

/// Logs users in by a POST with a JSON body, for a front end or an API client.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, JsonLogin};
///
/// let layer = builder.firewall(Firewall::new("main").json_login(JsonLogin::new())).build()?;
///
/// let mut browser = Browser::new(layer);
/// browser.set_header("content-type", "application/json");
/// let login = r#"{"username": "reader", "password": "secret"}"#;
/// let page = browser.post("/login_check", login).await;
/// assert_eq!(page.body, r#"{"user":"reader"}"#);
/// assert_eq!(browser.user().await, "reader");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// The request must have a JSON content type. A form on another site cannot send one, so no CSRF
/// token is needed.
///
/// The login starts a session, unless the firewall is stateless. There, issue a token from a
/// [`success_handler`](Self::success_handler).
#[derive(Clone, Debug)]
#[must_use]
pub struct JsonLogin {
    check_path: String,
    username_path: String,
    password_path: String,
    remember_me: bool,
    password_check: PasswordChecker,
    #[cfg(feature = "oidc")]
    jwt: Option<crate::http::JwtLogin>,
    pub(crate) success_handler: Option<Handler<Security>>,
    pub(crate) failure_handler: Option<Handler<LoginFailure>>,
}

impl JsonLogin {
    /// Takes `{"username": ..., "password": ...}` at `/login_check`.
    pub fn new() -> Self {
        Self {
            check_path: "/login_check".to_owned(),
            username_path: "username".to_owned(),
            password_path: "password".to_owned(),
            remember_me: true,
            password_check: PasswordChecker::default(),
            #[cfg(feature = "oidc")]
            jwt: None,
            success_handler: None,
            failure_handler: None,
        }
    }

    setters! {
        /// The path to post to.
        check_path: String,
        /// The name's key, or `outer.inner` for a nested one.
        username_path: String,
        /// The password's key, likewise.
        password_path: String,
        /// With `false`, this login never gets a remember-me cookie.
        remember_me: bool,
    }

    password_check_setter!();

    /// Answers a login with `{"token": …}`, for a firewall's [`jwt`](crate::http::Firewall::jwt).
    ///
    /// Needs feature `oidc`.
    #[cfg(feature = "oidc")]
    pub fn issue_jwt(mut self, jwt: crate::http::JwtLogin) -> Self {
        self.jwt = Some(jwt.clone());
        self.success_handler = Some(jwt.into_success_handler());
        self
    }

    outcome_handlers!();
}

impl Default for JsonLogin {
    fn default() -> Self {
        Self::new()
    }
}

impl Login for JsonLogin {
    fn name(&self) -> &'static str {
        "json_login"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        self.password_check.install(setup);
        setup.answer_at("check_path", &self.check_path);
        #[cfg(feature = "oidc")]
        if let Some(jwt) = &self.jwt {
            if !jwt.can_issue() {
                setup.refuse("issuing tokens needs a `signing_key` on the `JwtLogin`");
            }
            jwt.install_refresh_tokens(setup, self.failure_handler.clone());
        }
        setup.authenticator(BuiltIn(self.clone()));
    }
}

#[async_trait]
impl Authenticator for BuiltIn<JsonLogin> {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0.check_path
            && request.method() == Method::POST
            && request.has_json()
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        Ok(self.__claim(visit).await?.credentials)
    }

    async fn __claim(&self, visit: &Visit) -> Result<Claim, LoginFailure> {
        let body = visit.body().await?;
        let text = |path| json_text(&body, path);
        let name = text(&self.0.username_path)?.trim().to_owned();
        let credentials = self
            .0
            .password_check
            .credentials(&name, text(&self.0.password_path)?);
        Ok(Claim {
            name: Some(name),
            ..credentials.into()
        })
    }

    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        if let Some(handler) = &self.0.success_handler {
            return Ok(Some(handler.call(visit, security.clone()).await));
        }
        let body = json!({ "user": security.token().any_user().map(User::identifier) });
        Ok(Some(
            ([(CONTENT_TYPE, "application/json")], body.to_string()).into_response(),
        ))
    }

    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        Handler::answer_or_fail(self.0.failure_handler.as_ref(), visit, failure).await
    }

    fn starts_session(&self) -> bool {
        true
    }

    fn supports_remember_me(&self) -> bool {
        self.0.remember_me
    }
}
