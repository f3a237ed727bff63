//! Impersonation.

use async_trait::async_trait;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::authentication::{LONGEST_NAME, LoginFailure};
use crate::authorization::{AccessDenied, Demand};
use crate::http::firewall::{Endpoint, Login, Setup};
use crate::http::response::{Problem, local_path, redirect};
use crate::http::{RequestInfo, Visit};
use crate::name::Attribute;

const EXIT: &str = "_exit";

/// Lets a user act as another.
///
/// A switch is a POST with a CSRF token for `"switch_user"`, either to any URL with
/// `?_switch_user=name` or to [`path`](Self::path) with that field. The name `_exit` ends it.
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
        setup.endpoint(self.clone());
    }
}

#[async_trait]
impl Endpoint for SwitchUser {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.path || request.query(&self.parameter).is_some()
    }

    async fn answer(&self, visit: &Visit) -> Result<Response, LoginFailure> {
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
