//! The form that takes the code.

use std::time::Duration;

use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::authentication::LoginFailure;
use crate::authorization::BoxFuture;
use crate::authorization::{AccessDenied, Security};
use crate::http::factor::Answer;
use crate::http::firewall::{CodeForm, Endpoint, FactorForm, Given, Handler, Login, Setup};
use crate::http::login::csrf::FormCsrf;
use crate::http::login::destinations::Destinations;
use crate::http::response::redirect;
use crate::http::session::PendingLogin;
use crate::http::{RequestInfo, Visit};

const FACTOR_FIELD: &str = "_factor";
const TRUSTED_FIELD: &str = "_trusted";

/// What a POST of the form has done.
enum Submission {
    Code(Security, Box<PendingLogin>),
    Choice,
    NothingPending,
}

async fn finish(visit: &Visit, given: Given<'_>) -> Result<Submission, LoginFailure> {
    Ok(match visit.flow()?.finish_pending(given).await? {
        Some((security, pending)) => Submission::Code(security, pending.into()),
        None => Submission::NothingPending,
    })
}

/// Asks for a *second factor* after the password, usually a six-digit code from an authenticator
/// app.
///
/// Needs feature `two-factor`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, FormLogin, TwoFactor};
/// # use assize::authentication::{Clock, MemoryProvider};
/// # #[derive(Clone, assize::User)]
/// # struct Account {
/// #     #[user(identifier)] name: String,
/// #     #[user(password)] hash: String,
/// #     #[user(totp_secret)] secret: Option<String>,
/// # }
/// # // The secret, the time and the code are a test vector of RFC 6238.
/// # let secret = Some("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ".into());
/// # let users = MemoryProvider::new([Account { name: "admin".into(), hash: "secret".into(), secret }])?;
/// # let now = std::time::UNIX_EPOCH + std::time::Duration::from_secs(2_000_000_000);
/// # let builder = builder.provider(users).clock(Clock::from_fn(move || now));
///
/// let main = Firewall::new("main").form_login(FormLogin::new()).two_factor(TwoFactor::new());
/// let mut browser = Browser::new(builder.firewall(main).build()?);
///
/// // Here "admin" has a secret, in a field that is marked `#[user(totp_secret)]`.
/// assert_eq!(browser.log_in("admin").await.headers["location"], "/2fa");
/// assert_eq!(browser.user().await, "guest");
/// browser.submit("/2fa_check", "two_factor", "_auth_code=279037").await;
/// assert_eq!(browser.user().await, "admin");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// You serve the page at `/2fa`, and the layer answers its POST. The page gets its token from
/// [`Visit::csrf_token`] with the id `"two_factor"`, and the last error from [`Visit::last_login`].
/// Users without a second factor are not asked for a code.
///
/// A POST with a factor's name in `_factor` and no code sends that factor's code, for the first time or
/// again. With a code, only that factor and the recovery codes are tried.
///
/// # Other ways to log in
///
/// Once one firewall has `two_factor`, every firewall of the layer asks for the code.
///
/// | login | what happens for a user who has a second factor |
/// | --- | --- |
/// | a form, a login link, single sign-on | The browser is sent to the form for the code. |
/// | JSON | The answer is a 401. Post `_auth_code` to `/2fa_check` as JSON, or send it together with the password. |
/// | any of these, on a firewall that is stateless or shares no logins with one that has the form | The same request must bring the code, in the field `_auth_code` or the header `X-Auth-Code`. |
/// | HTTP Basic, `x509`, `remote_user`, and your own logins that start no session | Each request needs a new code in the header `X-Auth-Code`. |
/// | `access_token`, `jwt`, and the logins named in [`two_factor_exempt`](crate::http::Firewall::two_factor_exempt) | No code is asked for. |
/// | [`Visit::login`] | It succeeds if this session has already passed the same user's factor, or is exempt. Otherwise it fails with [`SecondFactorRequired`](LoginFailure::SecondFactorRequired), which as a response leads to the form. |
/// | a remember-me cookie | It counts only if it was issued after a code for the user's present secret. The session store records that, so the in-memory store forgets it at a restart. |
#[derive(Clone, Debug)]
#[must_use]
pub struct TwoFactor {
    auth_form_path: String,
    check_path: String,
    auth_code_parameter_name: String,
    csrf: FormCsrf,
    lifetime: Duration,
    pub(crate) destinations: Destinations,
    pub(crate) success_handler: Option<Handler<Security>>,
    pub(crate) failure_handler: Option<Handler<LoginFailure>>,
    pub(crate) authentication_required_handler: Option<Handler<()>>,
}

impl TwoFactor {
    /// A page at `/2fa` that posts `_auth_code` and `_csrf_token` to `/2fa_check`.
    pub fn new() -> Self {
        Self {
            auth_form_path: "/2fa".to_owned(),
            check_path: "/2fa_check".to_owned(),
            auth_code_parameter_name: "_auth_code".to_owned(),
            csrf: FormCsrf::new("two_factor"),
            lifetime: Duration::from_secs(300),
            destinations: Destinations::default(),
            success_handler: None,
            failure_handler: None,
            authentication_required_handler: None,
        }
    }

    setters! {
        /// The page with the form.
        auth_form_path: String,
        /// Where the form posts. It may be the `auth_form_path`.
        check_path: String,
        /// The code's field.
        auth_code_parameter_name: String,
        /// How long after the password the code may come. Five minutes by default.
        lifetime: Duration,
    }

    csrf_setters! {
        /// With `false`, another site can use up a visitor's guesses.
        default_id: "two_factor"
    }

    destination_setters!();

    outcome_handlers!();

    /// Answers a visitor who still has to give a code, in place of the redirect to the form.
    pub fn authentication_required_handler<F>(
        mut self,
        handler: impl Fn(Visit) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output: IntoResponse> + Send + 'static,
    {
        self.authentication_required_handler = Some(Handler::new(move |visit, ()| handler(visit)));
        self
    }

    async fn take_form(&self, visit: &Visit) -> Result<Submission, LoginFailure> {
        if !visit.security().await?.token().assurance.is_pending {
            return Ok(Submission::NothingPending);
        }
        // JSON needs no CSRF token, because another site cannot send it without a CORS preflight.
        if self.csrf.is_enabled && !visit.request().has_json() {
            visit
                .check_csrf_parameter(&self.csrf.token_id, &self.csrf.parameter)
                .await?;
        }
        #[cfg(feature = "passkeys")]
        if let Some(json) = visit.passkey_field().await? {
            return finish(visit, Given::Passkey(&json)).await;
        }
        let name = &self.auth_code_parameter_name;
        let missing = || LoginFailure::malformed(format!("The field `{name}` is missing."));
        let (flow, code, factor) = (
            visit.flow()?,
            visit.field(name).await?,
            visit.field(FACTOR_FIELD).await?,
        );
        let factor = factor.as_deref().filter(|name| !name.is_empty());
        if let Some(factor) = factor.filter(|_| code.as_ref().is_none_or(String::is_empty)) {
            return flow
                .choose_factor(factor)
                .await
                .map(|()| Submission::Choice);
        }
        let trusts_the_browser = matches!(
            visit.field(TRUSTED_FIELD).await?.as_deref(),
            Some("on" | "true" | "yes" | "1")
        );
        let answer = Answer {
            text: &code.ok_or_else(missing)?,
            factor,
        };
        finish(
            visit,
            Given::Code {
                answer,
                trusts_the_browser,
            },
        )
        .await
    }

    /// Answers a correct code. Without a `success_handler`, the login that checked the password
    /// answers as it would have.
    async fn after_success(
        &self,
        visit: &Visit,
        security: Security,
        pending: PendingLogin,
    ) -> Result<Response, LoginFailure> {
        if let Some(handler) = &self.success_handler {
            return Ok(handler.call(visit, security).await);
        }
        let own = &self.destinations;
        if own.always_use_default_target_path
            || pending.target.is_none() && own.default_target_path != "/"
        {
            visit.set_target_path(own.default_target_path.clone());
        }
        let first = pending.begun_by.and_then(|(firewall, place)| {
            visit
                .shared()
                .firewall_named(&firewall)?
                .parts
                .authenticators
                .get(place)
        });
        let answer = match first {
            Some(login) => login.on_success(visit, &security).await?,
            None => None,
        };
        match answer {
            Some(response) => Ok(response),
            None => own.after_success(visit, &self.auth_form_path).await,
        }
    }
}

impl Default for TwoFactor {
    fn default() -> Self {
        Self::new()
    }
}

impl Login for TwoFactor {
    fn name(&self) -> &'static str {
        "two_factor"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        setup.leads_to("auth_form_path", &self.auth_form_path);
        if self.lifetime.as_secs() == 0 {
            setup.refuse("`lifetime` must be at least a second");
        }
        self.destinations.check(setup);
        setup.parts.code_form = Some(CodeForm {
            form: FactorForm {
                page: self.auth_form_path.clone(),
                action: self.csrf.action(&self.check_path),
                code_field: self.auth_code_parameter_name.clone(),
            },
            lifetime: self.lifetime,
            handler: self.authentication_required_handler.clone(),
        });
        if !setup.is_stateless {
            setup.answer_at("check_path", &self.check_path);
            setup.endpoint(self.clone());
        }
    }
}

impl Endpoint for TwoFactor {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.check_path && request.method() == Method::POST
    }

    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            match self.take_form(visit).await {
                Ok(Submission::Choice) if visit.request().is_from_program() => {
                    Ok(StatusCode::NO_CONTENT.into_response())
                }
                Ok(Submission::Choice) => Ok(redirect(visit.request(), &self.auth_form_path)),
                Ok(Submission::Code(security, pending)) => {
                    let answer = self.after_success(visit, security, *pending);
                    visit.ambient().scope(answer).await
                }
                // The form was sent twice.
                Ok(Submission::NothingPending)
                    if visit.security().await?.token().any_user().is_some()
                        && !visit.request().is_from_program() =>
                {
                    Ok(self.destinations.go_to(visit, None))
                }
                Ok(Submission::NothingPending) => {
                    Ok(AccessDenied::lacking("a login that waits for its code").into_response())
                }
                Err(outage) if outage.is_outage() => Err(outage),
                Err(failure) => match &self.failure_handler {
                    Some(handler) => Ok(handler.call(visit, failure).await),
                    None => {
                        let page = Some(&*self.auth_form_path);
                        self.destinations
                            .after_failure(visit, (None, failure), page)
                            .await
                    }
                },
            }
        })
    }
}
