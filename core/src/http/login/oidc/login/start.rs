//! The way to the provider.

use std::sync::Arc;

use async_trait::async_trait;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};

use super::OidcLogin;
use super::attempt::Attempt;
use crate::authentication::LoginFailure;
use crate::http::firewall::Endpoint;
use crate::http::request::Wanted;
use crate::http::response::{Problem, redirect};
use crate::http::{RequestInfo, Visit};

impl OidcLogin {
    /// For a guest who was refused.
    pub(super) async fn greet(&self, visit: &Visit) -> Result<Response, LoginFailure> {
        let request = visit.request();
        if request.is_for_a_fragment() {
            return Ok(redirect(request, &self.start_path));
        }
        // An image or a script could not follow, and each would leave a cookie.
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
        self.send_to_the_provider(visit, target).await
    }

    async fn send_to_the_provider(
        &self,
        visit: &Visit,
        target: Option<String>,
    ) -> Result<Response, LoginFailure> {
        let metadata = self.provider.own_metadata().await?;
        let mut url = self
            .provider
            .endpoint(&metadata, "authorization_endpoint")?;
        let redirect_uri = visit.request().absolute_url(&self.check_path)?;
        let is_again = visit.flow()?.user_to_reauthenticate().await?.is_some();
        // It also makes the provider say when the user logged in.
        let max_age = is_again
            .then_some(std::time::Duration::ZERO)
            .or(self.max_age);
        let attempt = Attempt::begin(visit, target)?;
        url.query_pairs_mut()
            .append_pair("response_type", "code")
            .append_pair("client_id", &self.client_id)
            .append_pair("redirect_uri", &redirect_uri)
            .append_pair("scope", &self.scopes.join(" "))
            .append_pair("state", &attempt.state(visit))
            .append_pair("nonce", &attempt.nonce())
            .append_pair("code_challenge", &attempt.challenge())
            .append_pair("code_challenge_method", "S256")
            .extend_pairs(max_age.map(|age| ("max_age", age.as_secs().to_string())))
            .extend_pairs(is_again.then_some(("prompt", "login")))
            .extend_pairs(
                self.authorization_params
                    .iter()
                    .filter(|(name, _)| !is_again || name != "prompt"),
            );
        Ok(redirect(visit.request(), url.as_str()))
    }
}

pub(super) struct Start(pub(super) Arc<OidcLogin>);

#[async_trait]
impl Endpoint for Start {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0.start_path
            && [Method::GET, Method::POST].contains(request.method())
    }

    async fn answer(&self, visit: &Visit) -> Result<Response, LoginFailure> {
        let firewall = visit.firewall_or_fail()?;
        let refused = visit.kept_target(firewall).await?;
        let login_page = firewall.login_page().unwrap_or(&self.0.start_path);
        let target = self
            .0
            .destinations
            .wanted(visit, refused, login_page)
            .await?;
        self.0.send_to_the_provider(visit, target).await
    }
}
