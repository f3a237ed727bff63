//! The callback, to which the provider sends the browser back.

use std::ops::ControlFlow;
use std::sync::Arc;

use async_trait::async_trait;
use axum::http::{Method, StatusCode};
use axum::response::Response;

use super::OidcLogin;
use super::attempt::{Attempt, Intent, LIFETIME_SECONDS};
use super::id_token::require;
use crate::authentication::signing::digest;
use crate::authentication::{Counter, Credentials, LoginFailure};
use crate::authorization::BoxFuture;
use crate::authorization::Security;
use crate::http::claims::Flaw;
use crate::http::firewall::{Authenticator, Claim, Endpoint, Login};
use crate::http::login::oidc::provider::ANY_TENANT;
use crate::http::response::{redirect, redirect_by_meta_refresh};
use crate::http::session::Delegated;
use crate::http::{RequestInfo, Visit};
use crate::name::Quoted;

type CallbackResult = Result<ControlFlow<Response, Claim>, LoginFailure>;

pub(super) struct Callback {
    login: Arc<OidcLogin>,
    path: String,
}

/// Redirects to `page` from a callback that logs nobody in.
pub(super) fn redirect_without_login(visit: &Visit, page: &str) -> Response {
    let mut response = redirect(visit.request(), page);
    if visit.would_lose_strict_cookies() {
        redirect_by_meta_refresh(&mut response);
    }
    response
}

/// Whether Keycloak reports that the user left its login page open for too long.
fn has_login_page_expired(request: &RequestInfo) -> bool {
    request.query("error").is_some()
        && request.query("error_description").as_deref() == Some("authentication_expired")
}

/// Reads the authorization code. The provider's error text is logged, and never shown on a page.
fn code_of(request: &RequestInfo) -> Result<String, LoginFailure> {
    let Some(error) = request.query("error") else {
        return Ok(request
            .query("code")
            .ok_or(Flaw::Other("the callback has no code"))?);
    };
    tracing::info!(target: "assize", error = %Quoted(&error), "the identity provider did not log the user in");
    Err(match &*error {
        "server_error" | "temporarily_unavailable" if !has_login_page_expired(request) => {
            LoginFailure::failed("the identity provider reported a fault")
        }
        _ => LoginFailure::BadCredentials,
    })
}

/// Marks the attempt as used, and refuses a second use. The provider should refuse a reused code
/// too, but this does not rely on it.
async fn mark_used(visit: &Visit, attempt: &Attempt) -> Result<(), LoginFailure> {
    let (shared, key) = (
        visit.shared(),
        digest(&["assize oidc uses v1", &attempt.nonce()]),
    );
    let now = shared.clock.seconds();
    let uses = shared
        .counters
        .hit(&Counter::new(key, 1, now, now + LIFETIME_SECONDS))
        .await;
    match uses.map_err(LoginFailure::failed)?.count {
        2.. => Err(Flaw::Other("its code has been used").into()),
        _ => Ok(()),
    }
}

impl Callback {
    pub(super) fn new(login: Arc<OidcLogin>) -> Self {
        Self {
            path: login.effective_check_path(),
            login,
        }
    }

    async fn finish(&self, visit: &Visit, attempt: &Attempt) -> CallbackResult {
        let (login, request) = (&self.login, visit.request());
        if has_login_page_expired(request) && !attempt.intent.is_second_try {
            let intent = Intent {
                is_second_try: true,
                ..attempt.intent.clone()
            };
            return login
                .send_to_the_provider(visit, attempt.target(), intent)
                .await
                .map(ControlFlow::Break);
        }
        let code = code_of(request)?;
        let metadata = login.provider.verified_metadata().await?;
        // Check `iss` as in RFC 9207. Plain OAuth 2 and multi-tenant Entra publish no single issuer
        // to compare, so only `state` and the callback's path prevent a mix-up there.
        if login.provider.speaks_oidc() && !metadata.issuer.contains(ANY_TENANT) {
            let named = request.query("iss");
            require(
                named.map_or(!metadata.sends_iss_in_callbacks(), |issuer| {
                    issuer == metadata.issuer
                }),
                "iss",
            )?;
        }
        let (id_token, access_token) = login.redeem(visit, &metadata, &code, attempt).await?;
        if !login.provider.speaks_oidc() {
            let claims = login.claims_by_oauth2(&metadata, &access_token).await?;
            mark_used(visit, attempt).await?;
            let delegated = Delegated {
                provider: login.key.clone(),
                claims,
                markers: Vec::new(),
                id_token: None,
                since: None,
            };
            return login.find_user(visit, attempt, delegated).await;
        }
        let id_token = id_token.ok_or(Flaw::Other("the provider gave no ID token"))?;
        let claims = login
            .id_token_claims(&id_token, attempt, visit.shared().clock.seconds())
            .await?;
        mark_used(visit, attempt).await?;
        let markers = login.markers_of(visit, &claims, attempt.began()).await?;
        let mut claims = login
            .with_user_info(claims, &metadata, &access_token)
            .await?;
        claims.remove("nonce");
        let delegated = Delegated {
            provider: login.key.clone(),
            claims,
            markers,
            id_token: login.enable_end_session.then_some(id_token),
            since: None,
        };
        login.find_user(visit, attempt, delegated).await
    }

    /// Handles a callback that matches no attempt. The browser's back button causes one, so a
    /// logged-in user is redirected without an error.
    async fn without_an_attempt(&self, visit: &Visit) -> CallbackResult {
        match visit.security().await?.token().any_user() {
            Some(_) => Ok(ControlFlow::Break(
                self.login.destinations.go_to(visit, None),
            )),
            None => Err(Flaw::Other(
                "this browser began no login with its `state`, or too long ago",
            )
            .into()),
        }
    }
}

#[async_trait]
impl Authenticator for Callback {
    fn name(&self) -> &'static str {
        Login::name(&*self.login)
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.path && request.method() == Method::GET
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        let claim = self.__take(visit).await?.continue_value();
        Ok(claim.ok_or(LoginFailure::BadCredentials)?.credentials)
    }

    async fn __take(&self, visit: &Visit) -> CallbackResult {
        let Some(attempt) = Attempt::for_callback(visit, &self.login.key) else {
            return self.without_an_attempt(visit).await;
        };
        let outcome = self.finish(visit, &attempt).await;
        // After an outage the code may be unused, and a reload can finish the login.
        if outcome.as_ref().is_err_and(LoginFailure::is_outage) {
            return outcome;
        }
        attempt.end(visit)?;
        match (outcome, attempt.intent.owner.as_ref().and(attempt.target())) {
            (Err(failure), Some(page)) => {
                visit.keep_attempt(None, &failure).await?;
                Ok(ControlFlow::Break(redirect_without_login(visit, &page)))
            }
            (outcome, _) => outcome,
        }
    }

    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        if let Some(target) =
            Attempt::for_callback(visit, &self.login.key).and_then(|attempt| attempt.target())
        {
            visit.set_target_path(target);
        }
        Ok(Some(match &self.login.success_handler {
            Some(handler) => handler.call(visit, security.clone()).await,
            None => self
                .login
                .destinations
                .go_to(visit, visit.own_target_path()),
        }))
    }

    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        self.login
            .destinations
            .answer_failure(visit, self.login.failure_handler.as_ref(), failure)
            .await
    }

    fn starts_session(&self) -> bool {
        true
    }
}

/// The endpoint for `response_mode=form_post`, with its path. It redirects the provider's POST to a
/// GET, because browsers send no `Lax` cookie with a cross-site POST.
pub(super) struct FormPost(pub(super) String);

impl Endpoint for FormPost {
    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0 && request.method() == Method::POST
    }

    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            let mut fields = Vec::new();
            for name in ["code", "state", "iss", "error"] {
                fields.extend(visit.field(name).await?.map(|value| (name, value)));
            }
            let query = form_urlencoded::Serializer::new(String::new())
                .extend_pairs(fields)
                .finish();
            let mut response = redirect(visit.request(), &format!("{}?{query}", self.0));
            *response.status_mut() = StatusCode::SEE_OTHER;
            Ok(response)
        })
    }
}
