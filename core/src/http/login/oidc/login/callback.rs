//! The way back from the provider.

use std::sync::Arc;

use async_trait::async_trait;
use axum::http::Method;
use axum::response::Response;

use super::OidcLogin;
use super::attempt::{Attempt, LIFETIME_SECONDS};
use super::id_token::require;
use crate::authentication::signing::digest;
use crate::authentication::{Counter, Credentials, LoginFailure, UserProvider};
use crate::authorization::Security;
use crate::http::claims::{Claims, Flaw};
use crate::http::firewall::{Authenticator, Claim, Login};
use crate::http::session::Delegated;
use crate::http::{JwtClaims, RequestInfo, Visit};
use crate::name::Quoted;

pub(super) struct Callback(pub(super) Arc<OidcLogin>);

impl OidcLogin {
    async fn create_if_unknown(
        &self,
        visit: &Visit,
        name: &str,
        claims: &Claims,
    ) -> Result<(), LoginFailure> {
        let users = &visit.firewall_or_fail()?.pipeline.provider;
        let is_known = async || {
            Ok::<_, LoginFailure>(
                users
                    .load(name)
                    .await
                    .map_err(LoginFailure::failed)?
                    .is_some(),
            )
        };
        if let Some(create) = &self.create_user
            && !is_known().await?
            && let Err(error) = create(JwtClaims(claims.clone())).await
            // Another tab may have been quicker.
            && !is_known().await?
        {
            return Err(LoginFailure::failed(error));
        }
        Ok(())
    }
}

/// The provider's text is for the log, and never for a page.
fn code_of(request: &RequestInfo) -> Result<String, LoginFailure> {
    let Some(error) = request.query("error") else {
        return Ok(request
            .query("code")
            .ok_or(Flaw::Other("the callback has no code"))?);
    };
    tracing::info!(target: "assize", error = %Quoted(&error), "the identity provider did not log the user in");
    Err(match &*error {
        "server_error" | "temporarily_unavailable" => {
            LoginFailure::failed("the identity provider reported a fault")
        }
        _ => LoginFailure::BadCredentials,
    })
}

impl Callback {
    async fn finish(&self, visit: &Visit, attempt: &Attempt) -> Result<Claim, LoginFailure> {
        let (login, request, shared) = (&self.0, visit.request(), visit.shared());
        let code = code_of(request)?;
        let metadata = login.provider.own_metadata().await?;
        let named = request.query("iss");
        require(
            named.map_or(!metadata.names_itself_in_callbacks(), |issuer| {
                issuer == metadata.issuer
            }),
            "iss",
        )?;

        let (id_token, access_token) = login.redeem(visit, &metadata, &code, attempt).await?;
        let now = shared.clock.seconds();
        let claims = login.id_token_claims(&id_token, attempt, now).await?;
        // The provider should refuse a code's second use, but we need not rely on it.
        let uses = Counter::new(
            digest(&["assize oidc uses v1", &attempt.nonce()]),
            1,
            now,
            now + LIFETIME_SECONDS,
        );
        if shared
            .counters
            .hit(&uses)
            .await
            .map_err(LoginFailure::failed)?
            .count
            > 1
        {
            return Err(Flaw::Other("its code has been used").into());
        }
        let markers = login.markers_of(visit, &claims, attempt.began()).await?;
        let mut claims = login
            .with_user_info(claims, &metadata, &access_token)
            .await?;
        claims.remove("nonce");
        let name = login.claims.name(&claims)?;
        login.create_if_unknown(visit, &name, &claims).await?;

        let delegated = Some(Box::new(Delegated {
            firewall: visit.firewall_or_fail()?.name.clone(),
            claims: claims.clone(),
            markers,
            id_token: login.enable_end_session.then_some(id_token),
        }));
        Ok(Claim {
            target: attempt.target(),
            delegated,
            ..login.claims.credentials(&name, claims).into()
        })
    }
}

#[async_trait]
impl Authenticator for Callback {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        request.path() == self.0.check_path && request.method() == Method::GET
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        Ok(self.__claim(visit).await?.credentials)
    }

    async fn __claim(&self, visit: &Visit) -> Result<Claim, LoginFailure> {
        let attempt = Attempt::answered_by(visit).ok_or(Flaw::Other(
            "this browser began no login with its `state`, or too long ago",
        ))?;
        let outcome = self.finish(visit, &attempt).await;
        // After an outage the code may be unused, and a reload can finish the login.
        if !outcome.as_ref().is_err_and(LoginFailure::is_outage) {
            attempt.end(visit)?;
        }
        outcome
    }

    async fn on_success(
        &self,
        visit: &Visit,
        security: &Security,
    ) -> Result<Option<Response>, LoginFailure> {
        if let Some(target) = Attempt::answered_by(visit).and_then(|attempt| attempt.target()) {
            visit.set_target_path(target);
        }
        Ok(Some(match &self.0.success_handler {
            Some(handler) => handler.call(visit, security.clone()).await,
            None => self.0.destinations.go_to(visit, visit.own_target_path()),
        }))
    }

    async fn on_failure(
        &self,
        visit: &Visit,
        failure: LoginFailure,
    ) -> Result<Response, LoginFailure> {
        if let Some(handler) = &self.0.failure_handler {
            return Ok(handler.call(visit, failure).await);
        }
        let login_page = visit.firewall_or_fail()?.login_page();
        self.0
            .destinations
            .after_failure(visit, (None, failure), login_page)
            .await
    }

    fn starts_session(&self) -> bool {
        true
    }
}
