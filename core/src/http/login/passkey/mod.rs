//! Logging in by a passkey.

mod endpoints;

use async_trait::async_trait;
use axum::http::Method;
use axum::response::{IntoResponse, Response};
use serde_json::Value;

use self::endpoints::{Options, Script};
use super::BuiltIn;
use super::destinations::Destinations;
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::Security;
use crate::http::credential::webauthn::RelyingParty;
use crate::http::firewall::{Authenticator, Claim, Handler, Login, PASSKEY, PasskeyForm, Setup};
use crate::http::{RequestInfo, StoredCredential, Visit};

const FIELD: &str = "_passkey";

/// Logs in by a *passkey*: a key that the user's device keeps for your site alone, and unlocks by a
/// finger, a face or a PIN.
///
/// Needs feature `passkeys`, and a [`record_store`](crate::http::SecurityLayerBuilder::record_store).
///
/// The pages of `assize-accounts` have all the forms. For pages of your own, see "Passkeys" in the manual.
///
/// ```
/// use assize::http::{Firewall, FormLogin, PasskeyLogin};
///
/// let firewall = Firewall::new("main")
///     .form_login(FormLogin::new())
///     .passkey_login(PasskeyLogin::new("https://example.com"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct PasskeyLogin {
    origins: Vec<String>,
    domain: Option<String>,
    site_name: Option<String>,
    check_path: String,
    remember_me: bool,
    pub(crate) destinations: Destinations,
    pub(crate) success_handler: Option<Handler<Security>>,
    pub(crate) failure_handler: Option<Handler<LoginFailure>>,
}

impl PasskeyLogin {
    /// `origin` is where browsers find your pages, such as `https://example.com` or `http://localhost:8000`.
    pub fn new(origin: impl Into<String>) -> Self {
        Self {
            origins: vec![origin.into()],
            domain: None,
            site_name: None,
            check_path: "/login/passkey".to_owned(),
            remember_me: true,
            destinations: Destinations::default(),
            success_handler: None,
            failure_handler: None,
        }
    }

    /// Also accepts passkeys from this origin, which must be at or below the [`domain`](Self::domain).
    pub fn origin(mut self, origin: impl Into<String>) -> Self {
        self.origins.push(origin.into());
        self
    }

    setters! {
        /// The domain that passkeys are made for. It is the first origin's host by default, and may be a
        /// parent of that. **If it changes, no existing passkey works.**
        domain: Option<String>,
        /// The name under which a device shows your site. The domain by default.
        site_name: Option<String>,
        /// Where the form posts. `/login/passkey` by default. The layer also answers `/options` and
        /// `/script.js` below this path.
        check_path: String,
        /// With `false`, this login gets no remember-me cookie.
        remember_me: bool,
    }

    destination_setters!();
    outcome_handlers!();
}

impl Login for PasskeyLogin {
    fn name(&self) -> &'static str {
        "passkey_login"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        let party = RelyingParty::new(
            &self.origins,
            self.domain.as_deref(),
            self.site_name.as_deref(),
        );
        setup.parts.relying_party = party.map_err(|fault| setup.refuse(&fault)).ok();
        if setup.defaults.records.is_none() {
            setup.refuse("passkeys need a place to be kept; give the layer a `record_store`");
        }
        let below = |name| format!("{}/{name}", self.check_path.trim_end_matches('/'));
        let form = PasskeyForm {
            action: self.check_path.clone(),
            options: below("options"),
            script: below("script.js"),
        };
        self.destinations.check(setup);
        setup.answer_at("check_path", &form.action);
        setup.answer_at("check_path", &form.options);
        setup.list_url(&form.script);
        setup.needs_session = true;
        setup.endpoint(Options(form.options.clone()));
        setup.endpoint(Script(form.script.clone()));
        setup.authenticator(BuiltIn(self.clone()));
        setup.parts.passkey_form = Some(form);
    }
}

#[async_trait]
impl Authenticator for BuiltIn<PasskeyLogin> {
    fn name(&self) -> &'static str {
        PASSKEY
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0.check_path && request.method() == Method::POST
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        Ok(self.__claim(visit).await?.credentials)
    }

    /// This needs no CSRF token, because the challenge is valid only in the browser that asked for
    /// it.
    async fn __claim(&self, visit: &Visit) -> Result<Claim, LoginFailure> {
        let missing = || LoginFailure::malformed(format!("The field `{FIELD}` is missing."));
        let json = visit.passkey_field().await?.ok_or_else(missing)?;
        let target = self.0.destinations.named(visit).await?;
        Ok(Claim {
            target,
            ..visit.flow()?.claim_of_a_passkey(&json).await?
        })
    }

    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        let page = visit.firewall_or_fail()?.login_page().unwrap_or_default();
        Ok(Some(match &self.0.success_handler {
            Some(handler) => handler.call(visit, security.clone()).await,
            None if visit.request().is_from_program() => {
                axum::http::StatusCode::NO_CONTENT.into_response()
            }
            None => self.0.destinations.after_success(visit, page).await?,
        }))
    }

    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        self.0
            .destinations
            .answer_failure(visit, self.0.failure_handler.as_ref(), failure)
            .await
    }

    fn starts_session(&self) -> bool {
        true
    }

    fn supports_remember_me(&self) -> bool {
        self.0.remember_me
    }
}

impl Visit {
    pub(in crate::http) async fn passkey_field(&self) -> Result<Option<String>, LoginFailure> {
        Ok(self.field(FIELD).await?.filter(|json| !json.is_empty()))
    }

    /// The options with which a browser makes a passkey for the logged-in user, as JSON for
    /// `PublicKeyCredential.parseCreationOptionsFromJSON`. Their device will show it as `user_name`.
    ///
    /// Needs feature `passkeys`.
    pub async fn new_passkey_options(&self, user_name: &str) -> Result<Value, LoginFailure> {
        self.flow()?.new_passkey_options(user_name).await
    }

    /// Stores the passkey that the browser has made with those options. `response` is its JSON, and
    /// `name` has 1 to 100 characters.
    ///
    /// Needs feature `passkeys`.
    ///
    /// It refuses impersonators, keys and remembered users. Guard its handler with
    /// `IS_AUTHENTICATED_VERY_RECENTLY`, and with `IS_AUTHENTICATED_2FA` for a user who has a second factor
    /// or [had a passkey](Self::had_a_passkey_at_login).
    pub async fn add_passkey(
        &self,
        name: &str,
        response: &str,
    ) -> Result<StoredCredential, LoginFailure> {
        self.flow()?.add_passkey(name, response).await
    }
}
