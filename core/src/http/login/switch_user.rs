//! Impersonation.

use std::sync::Arc;

use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::authentication::{LONGEST_NAME, LoginFailure, UserProvider};
use crate::authorization::{AccessDenied, Cause, Requirement, Security};
use crate::http::firewall::BuiltFirewall;
use crate::http::response::{Problem, local_path, redirect};
use crate::http::session::StoredSwitch;
use crate::http::{RequestInfo, SessionFixation, Visit};
use crate::identity::{Token, User};
use crate::name::{Attribute, Quoted};

const EXIT: &str = "_exit";

/// Lets a user act as another.
///
/// A switch is a POST with a CSRF token for `"switch_user"`, either to any URL with
/// `?_switch_user=name` or to [`path`](Self::path) with that field. The name `_exit` ends it.
#[derive(Clone, Debug)]
#[must_use]
pub struct SwitchUser {
    parameter: String,
    pub(crate) role: String,
    path: String,
    target: Option<String>,
}

impl SwitchUser {
    /// For users with `ROLE_ALLOWED_TO_SWITCH`.
    pub fn new() -> Self {
        Self {
            parameter: "_switch_user".to_owned(),
            role: "ROLE_ALLOWED_TO_SWITCH".to_owned(),
            path: "/_switch_user".to_owned(),
            target: None,
        }
    }

    setters! {
        /// The parameter that names the user.
        parameter: String,
        /// Where a form can post the parameter as a field. `/_switch_user` by default.
        path: String,
        /// Where the browser goes afterwards. By default, the URL without the parameter, or `/`.
        target: Option<String>,
    }

    /// What the real user must be granted, with the other user as the subject. It is asked again
    /// at every request.
    pub fn role(self, attribute: impl Attribute) -> Self {
        Self {
            role: attribute.name().to_owned(),
            ..self
        }
    }

    pub(crate) fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.path || request.query(&self.parameter).is_some()
    }

    pub(crate) async fn run(
        &self,
        visit: &Visit,
        firewall: &BuiltFirewall,
    ) -> Result<Response, LoginFailure> {
        if visit.request().method() != Method::POST {
            let problem = Problem::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "Switching users takes a POST with a CSRF token.",
            );
            return Ok(([("allow", "POST")], problem).into_response());
        }
        visit
            .check_csrf_parameter("switch_user", "_csrf_token")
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

        let security = match visit.security().await {
            Err(LoginFailure::ImpersonationEnded) if name == EXIT => {
                return Ok(self.go_on(visit.request()));
            }
            found => found?,
        };
        let real = security.token().clone().without_impersonation();
        let refusal = || Ok(AccessDenied::lacking(&self.role).into_response());
        let Some(original) = real.any_user().map(User::identifier) else {
            return refusal();
        };
        let session = visit.session()?;
        // Never `Invalidate`, which would lose the real user's login.
        let renew = || visit.renew_session(SessionFixation::Migrate);
        if name == EXIT {
            let target = security
                .token()
                .any_user()
                .map(User::identifier)
                .unwrap_or_default();
            renew().await?;
            session.remove(&firewall.keys.switch).await?;
            tracing::info!(target: "assize", user = %Quoted(&original), acting_as = %Quoted(&target), "impersonation ended");
        } else {
            let found = firewall
                .pipeline
                .provider
                .load(&name)
                .await
                .map_err(LoginFailure::failed)?;
            let Some(target) = self.permitted(visit, firewall, real, found).await? else {
                tracing::warn!(target: "assize", user = %Quoted(&original), acting_as = %Quoted(&name), "impersonation refused");
                return refusal();
            };
            let target = target.identifier();
            tracing::info!(target: "assize", user = %Quoted(&original), acting_as = %Quoted(&target), "impersonation began");
            renew().await?;
            session
                .set(
                    &firewall.keys.switch,
                    &StoredSwitch {
                        firewall: firewall.name.clone(),
                        original,
                        target,
                    },
                )
                .await?;
        }
        Ok(self.go_on(visit.request()))
    }

    fn go_on(&self, request: &RequestInfo) -> Response {
        redirect(
            &self
                .target
                .clone()
                .unwrap_or_else(|| self.same_url(request)),
        )
    }

    fn same_url(&self, request: &RequestInfo) -> String {
        let pairs = form_urlencoded::parse(request.uri().query().unwrap_or("").as_bytes());
        let kept = pairs.filter(|(key, _)| *key != self.parameter && key != "_csrf_token");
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

    /// `target`, if it exists, may be logged in, and `real` may act as it.
    async fn permitted(
        &self,
        visit: &Visit,
        firewall: &BuiltFirewall,
        real: Token,
        target: Option<Arc<dyn User>>,
    ) -> Result<Option<Arc<dyn User>>, LoginFailure> {
        let Some(target) = target else {
            return Ok(None);
        };
        let requirement = Requirement::new(vec![self.role.clone()]);
        match requirement
            .check(&visit.bind(real), target.__subject_type(), &*target)
            .await
        {
            Ok(()) => firewall.pipeline.if_in_good_standing(target).await,
            // Without a voter for this type of user, a 5xx would tell that the user exists.
            Err(denied) if denied.cause() != Cause::Failed => Ok(None),
            Err(failure) => Err(LoginFailure::failed(failure)),
        }
    }

    /// Whether the browser takes itself to be acting as another user here.
    pub(crate) async fn is_expected(
        visit: &Visit,
        firewall: &BuiltFirewall,
    ) -> Result<bool, LoginFailure> {
        let session = visit.session()?;
        Ok(session.has(&firewall.keys.switch).await?
            || session.arrived_switched && !visit.holds_a_switch().await?)
    }

    /// Applies the session's impersonation to the real user's token. If it is no longer allowed, it
    /// ends and the request is refused: it was not meant for the real user.
    pub(crate) async fn resume(
        visit: &Visit,
        firewall: &BuiltFirewall,
        real: Token,
    ) -> Result<Security, LoginFailure> {
        if Self::is_expected(visit, firewall).await? {
            return Box::pin(Self::rejudge(visit, firewall, real)).await;
        }
        Ok(visit.bind(real))
    }

    async fn rejudge(
        visit: &Visit,
        firewall: &BuiltFirewall,
        real: Token,
    ) -> Result<Security, LoginFailure> {
        let stored = visit
            .session()?
            .get::<StoredSwitch>(&firewall.keys.switch)
            .await?;
        let original = real.any_user().map(User::identifier).unwrap_or_default();
        if let Some(stored) = stored.as_ref().filter(|stored| stored.original == original)
            && let Some(options) = visit
                .shared()
                .firewall_named(&stored.firewall)
                .and_then(|firewall| firewall.switch_user.as_ref())
        {
            let found = firewall
                .pipeline
                .provider
                .refresh(&stored.target)
                .await
                .map_err(LoginFailure::failed)?;
            if let Some(target) = options
                .permitted(visit, firewall, real.clone(), found)
                .await?
            {
                return Ok(visit.bind(real.impersonate_shared(target)));
            }
        }
        let target = stored.map(|stored| stored.target).unwrap_or_default();
        tracing::info!(target: "assize", user = %Quoted(&original), acting_as = %Quoted(&target), "impersonation lapsed");
        visit.renew_session(SessionFixation::Migrate).await?;
        visit.session()?.remove(&firewall.keys.switch).await?;
        Err(LoginFailure::ImpersonationEnded)
    }
}

impl Default for SwitchUser {
    fn default() -> Self {
        Self::new()
    }
}
