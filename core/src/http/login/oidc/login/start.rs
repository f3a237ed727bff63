//! Redirecting the browser to the provider's login page.

use std::sync::Arc;

use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::OidcLogin;
use super::attempt::{Attempt, Intent};
use crate::authentication::LoginFailure;
use crate::authorization::BoxFuture;
use crate::http::firewall::Endpoint;
use crate::http::request::{Wanted, local_path};
use crate::http::response::{Problem, redirect};
use crate::http::{RequestInfo, Visit};

impl OidcLogin {
    /// The firewall's entry point: sends a refused visitor to the provider.
    pub(super) async fn entry_point(&self, visit: &Visit) -> Result<Response, LoginFailure> {
        let request = visit.request();
        if request.is_for_a_fragment() {
            return Ok(redirect(request, &self.effective_start_path()));
        }
        // A request for an image or a script cannot log in at the provider, and each would leave an
        // attempt cookie behind.
        let is_part_of_a_page = request.method() == Method::GET
            && request.wanted_as_a_page() == Wanted::No
            && (request.headers().contains_key("sec-fetch-dest")
                || request.headers().contains_key("referer"));
        if request.is_from_program() || is_part_of_a_page {
            return Ok(
                Problem::new(StatusCode::UNAUTHORIZED, "Full authentication is required.")
                    .into_response(),
            );
        }
        let target = visit.kept_target(visit.firewall_or_fail()?).await?;
        self.send_to_the_provider(visit, target, Intent::default())
            .await
    }

    pub(super) async fn send_to_the_provider(
        &self,
        visit: &Visit,
        target: Option<String>,
        intent: Intent,
    ) -> Result<Response, LoginFailure> {
        let metadata = self.provider.verified_metadata().await?;
        let mut url = self
            .provider
            .endpoint(&metadata, "authorization_endpoint")?;
        let redirect_uri = visit.request().absolute_url(&self.effective_check_path())?;
        let is_oidc = self.provider.speaks_oidc();
        let is_reauthentication = is_oidc
            && intent.owner.is_none()
            && visit.flow()?.user_to_reauthenticate().await?.is_some();
        // `max_age` also obliges the provider to put `auth_time` in the ID token.
        let max_age = is_reauthentication
            .then_some(std::time::Duration::ZERO)
            .or(self.max_age);
        let attempt = Attempt::begin(visit, target, intent)?;
        url.query_pairs_mut()
            .append_pair("response_type", "code")
            .append_pair("client_id", &self.client_id)
            .append_pair("redirect_uri", &redirect_uri)
            .extend_pairs((!self.scopes.is_empty()).then(|| ("scope", self.scopes.join(" "))))
            .append_pair("state", &attempt.state(&self.key))
            .extend_pairs(is_oidc.then(|| ("nonce", attempt.nonce())))
            .extend_pairs(
                self.uses_form_post()
                    .then_some(("response_mode", "form_post")),
            )
            .append_pair("code_challenge", &attempt.challenge())
            .append_pair("code_challenge_method", "S256")
            .extend_pairs(max_age.map(|age| ("max_age", age.as_secs().to_string())))
            .extend_pairs(is_reauthentication.then_some(("prompt", "login")))
            .extend_pairs(
                self.authorization_params
                    .iter()
                    .filter(|(name, _)| !is_reauthentication || name != "prompt"),
            );
        Ok(redirect(visit.request(), url.as_str()))
    }
}

pub(super) struct Start(pub(super) Arc<OidcLogin>);

impl Endpoint for Start {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0.effective_start_path()
            && [Method::GET, Method::POST].contains(request.method())
    }

    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            let firewall = visit.firewall_or_fail()?;
            let (request, flow) = (visit.request(), visit.flow()?);
            if let Some(page) = request.query("link").filter(|_| self.0.name.is_some()) {
                let page = request.without_prefix(&page).unwrap_or(page);
                let page = local_path(&page).ok_or_else(|| {
                    LoginFailure::malformed("`link` must be a page of this site.")
                })?;
                let user = match visit.own_user().await {
                    Err(LoginFailure::BadCredentials) => return Ok(redirect(request, page)),
                    user => user?,
                };
                let intent = Intent {
                    owner: Some(flow.credential_store()?.owner(&*user)),
                    ..Intent::default()
                };
                return self
                    .0
                    .send_to_the_provider(visit, Some(page.to_owned()), intent)
                    .await;
            }
            let refused = visit.kept_target(firewall).await?;
            let login_page = firewall.login_page().unwrap_or_default();
            let target = self
                .0
                .destinations
                .wanted(visit, refused, login_page)
                .await?;
            self.0
                .send_to_the_provider(visit, target, Intent::default())
                .await
        })
    }
}
