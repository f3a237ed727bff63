//! Impersonation.

use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::authentication::{LONGEST_NAME, LoginFailure};
use crate::authorization::BoxFuture;
use crate::authorization::{AccessDenied, Demand};
use crate::http::firewall::{Endpoint, Login, Setup};
use crate::http::request::local_path;
use crate::http::response::{Problem, redirect};
use crate::http::{RequestInfo, Visit};
use crate::name::Attribute;

const EXIT: &str = "_exit";

/// Lets one user act as another, for example so that support staff can see what a customer sees.
/// This is called *impersonation*.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{Firewall, FormLogin, SwitchUser};
///
/// let switch_user = SwitchUser::new().role("ROLE_ADMIN");
/// let main = Firewall::new("main").form_login(FormLogin::new()).switch_user(switch_user);
/// let mut browser = Browser::new(builder.firewall(main).build()?);
/// browser.log_in("admin").await;
///
/// browser.submit("/_switch_user", "switch_user", "_switch_user=reader").await;
/// assert_eq!(browser.user().await, "reader");
/// browser.submit("/_switch_user", "switch_user", "_switch_user=_exit").await;
/// assert_eq!(browser.user().await, "admin");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// To switch, post the field `_switch_user` with the other user's name to `/_switch_user`. You can
/// also post to any URL that has `?_switch_user=name` in its query. Either way, send a
/// `_csrf_token` for the id `"switch_user"`. To become yourself again, send the name `_exit`. Every
/// switch is logged with both names.
///
/// From code, call [`Visit::impersonate`] and [`Visit::stop_impersonating`]. They check no CSRF
/// token. [`Visit::real_security`] gives the `Security` of the real user.
///
/// # Who may switch
///
/// The real user needs `ROLE_ALLOWED_TO_SWITCH`, or the attribute that you give to
/// [`role`](Self::role). It is checked at the switch and again at every later request, with the
/// other user as the subject.
///
/// **A role allows acting as anyone, including admins.** To narrow that, name an attribute that a
/// voter of yours decides.
///
/// # When an impersonation ends by itself
///
/// It ends when the real user loses the right, when the other user is disabled, or when the session
/// ends. The request that finds this out gets a 403, so that it does not run as the real user. If
/// the session has ended and no remember-me cookie logs the real user in again, the request is
/// simply a guest's.
#[derive(Clone, Debug)]
#[must_use]
pub struct SwitchUser {
    parameter: String,
    role: String,
    path: String,
    target: Option<String>,
    csrf_parameter: String,
    csrf_token_id: String,
}

impl SwitchUser {
    /// For users with `ROLE_ALLOWED_TO_SWITCH`.
    pub fn new() -> Self {
        Self {
            parameter: "_switch_user".to_owned(),
            role: "ROLE_ALLOWED_TO_SWITCH".to_owned(),
            path: "/_switch_user".to_owned(),
            target: None,
            csrf_parameter: "_csrf_token".to_owned(),
            csrf_token_id: "switch_user".to_owned(),
        }
    }

    setters! {
        /// The parameter that names the user.
        parameter: String,
        /// Where a form can post the parameter as a field. `/_switch_user` by default.
        path: String,
        /// Where the browser goes afterwards. By default, the URL without the parameter, or `/`.
        target: Option<String>,
        /// The CSRF token's field.
        csrf_parameter: String,
        /// The CSRF token's id.
        csrf_token_id: String,
    }

    /// What the real user must be granted, with the other user as the subject. It is asked again
    /// at every request.
    pub fn role(self, attribute: impl Attribute) -> Self {
        Self {
            role: attribute.name().to_owned(),
            ..self
        }
    }
}

impl Login for SwitchUser {
    fn name(&self) -> &'static str {
        "switch_user"
    }

    fn install(&self, setup: &mut Setup<'_>) {
        let demand = Demand {
            attribute: self.role.clone(),
            subject: None,
        };
        if let Some(fault) = setup
            .defaults
            .auditor
            .as_ref()
            .and_then(|auditor| auditor.fault(&demand, true))
        {
            setup.refuse(&fault);
        }
        setup.needs_session = true;
        setup.parts.impersonation = Some(self.role.clone());
        setup.list_url(&self.path);
        setup.endpoint(self.clone());
    }
}

impl Endpoint for SwitchUser {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.path || request.query(&self.parameter).is_some()
    }

    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            if visit.request().method() != Method::POST {
                let problem = Problem::new(
                    StatusCode::METHOD_NOT_ALLOWED,
                    "Switching users takes a POST with a CSRF token.",
                );
                return Ok(([("allow", "POST")], problem).into_response());
            }
            visit
                .check_csrf_parameter(&self.csrf_token_id, &self.csrf_parameter)
                .await?;
            let name = visit
                .parameter(&self.parameter)
                .await?
                .filter(|name| name.len() <= LONGEST_NAME);
            let name = name.ok_or_else(|| {
                LoginFailure::malformed(format!(
                    "The field `{}` is missing or too long.",
                    self.parameter
                ))
            })?;

            let outcome = match &*name {
                EXIT => visit.stop_impersonating().await,
                name => visit.impersonate(name).await,
            };
            match outcome {
                Ok(security) if security.token().any_user().is_some() => {}
                Ok(_) | Err(LoginFailure::ImpersonationRefused) => {
                    return Ok(AccessDenied::lacking(&self.role).into_response());
                }
                Err(failure) => return Err(failure),
            }
            let target = self
                .target
                .clone()
                .unwrap_or_else(|| self.same_url(visit.request()));
            Ok(redirect(visit.request(), &target))
        })
    }
}

impl SwitchUser {
    fn same_url(&self, request: &RequestInfo) -> String {
        let pairs = form_urlencoded::parse(request.uri().query().unwrap_or("").as_bytes());
        let kept = pairs.filter(|(key, _)| *key != self.parameter && *key != self.csrf_parameter);
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(kept)
            .finish();
        let url = format!(
            "{}{}{query}",
            request.uri().path(),
            if query.is_empty() { "" } else { "?" }
        );
        local_path(&url)
            .filter(|_| request.path() != self.path)
            .unwrap_or("/")
            .to_owned()
    }
}

impl Default for SwitchUser {
    fn default() -> Self {
        Self::new()
    }
}
