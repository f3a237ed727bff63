//! Logging out at the provider, and receiving its back-channel logout notices.

use std::sync::Arc;

use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use serde_json::Value;

use super::OidcLogin;
use super::id_token::require;
use crate::authentication::LoginFailure;
use crate::authentication::signing::{digest, random};
use crate::authorization::BoxFuture;
use crate::http::claims::{Claims, Flaw, identifier};
use crate::http::firewall::Endpoint;
use crate::http::login::token::jwt::purpose::Purpose;
use crate::http::session::{Delegated, StoredLogin};
use crate::http::{RequestInfo, Visit};

impl OidcLogin {
    /// The names of three logout markers: for the provider's session (`sid`), for all of the user's
    /// logins, and for the user's logins whose ID token had no `sid`.
    fn marker_names(&self, claims: &Claims) -> [Option<String>; 3] {
        let issuer = claims
            .get("iss")
            .and_then(Value::as_str)
            .unwrap_or_default();
        [
            ("sid", "session"),
            ("sub", "user"),
            ("sub", "unnamed sessions"),
        ]
        .map(|(claim, kind)| {
            Some(digest(&[
                issuer,
                &self.client_id,
                kind,
                &identifier(claims, claim).ok()?,
            ]))
        })
    }

    /// The logout markers that a new login must watch, each with its current value.
    pub(super) async fn markers_of(
        &self,
        visit: &Visit,
        claims: &Claims,
        began: i64,
    ) -> Result<Vec<(String, Option<String>)>, LoginFailure> {
        let names = match self.marker_names(claims) {
            _ if self.backchannel_logout.is_none() => [None, None],
            [None, _, unnamed] => [unnamed, None],
            [session, user, _] => [session, user],
        };
        let mut markers = Vec::new();
        for name in names.into_iter().flatten() {
            let text = read_marker(visit, &name).await?;
            markers.push((name, text));
        }
        // The logout notice for this session may have arrived before the callback did.
        let received_at = |text: &String| text.split_once(' ')?.0.parse::<i64>().ok();
        let of_the_session = markers.first().filter(|_| claims.contains_key("sid"));
        let received = of_the_session.and_then(|(_, text)| received_at(text.as_ref()?));
        require(received.is_none_or(|received| received < began), "sid")?;
        Ok(markers)
    }

    /// Validates a logout token and stores its markers (OpenID Connect Back-Channel Logout, 2.6).
    async fn accept_logout_token(&self, visit: &Visit) -> Result<(), LoginFailure> {
        let (clock, storage) = (&visit.shared().clock, &visit.shared().sessions.storage);
        let token = visit.field("logout_token").await?.ok_or(Flaw::NotAJwt)?;
        let claims = self
            .verified(&token, Purpose::Logout, clock.seconds())
            .await?;
        let names = match self.marker_names(&claims) {
            [None, None, _] => return Err(Flaw::Claim("sub".to_owned()).into()),
            [None, user, unnamed] => [user, unnamed],
            [session, _, unnamed] => [session, unnamed],
        };
        // A notice that is sent again must not end the logins made since.
        let received = digest(&["heard", &Value::from(claims).to_string()]);
        if read_marker(visit, &received).await?.is_some() {
            return Ok(());
        }
        let (text, expires) = (
            format!("{} {}", clock.seconds(), random::<12>()?),
            clock.seconds_after(self.backchannel_lifetime),
        );
        for name in names.iter().flatten().chain([&received]) {
            storage
                .store_logout_notice(name, &text, expires)
                .await
                .map_err(LoginFailure::failed)?;
        }
        Ok(())
    }

    async fn end_session_url(
        &self,
        visit: &Visit,
        kept: &Delegated,
    ) -> Result<String, LoginFailure> {
        let metadata = self.provider.verified_metadata().await?;
        let mut url = self.provider.endpoint(&metadata, "end_session_endpoint")?;
        let back = match &self.post_logout_redirect_path {
            path if path.starts_with('/') => visit.request().absolute_url(path)?,
            url => url.clone(),
        };
        url.query_pairs_mut()
            .extend_pairs(kept.id_token.iter().map(|token| ("id_token_hint", token)))
            .append_pair("client_id", &self.client_id)
            .append_pair(&self.post_logout_parameter, &back);
        Ok(url.into())
    }
}

async fn read_marker(visit: &Visit, name: &str) -> Result<Option<String>, LoginFailure> {
    let storage = &visit.shared().sessions.storage;
    storage
        .logout_notice(name)
        .await
        .map_err(LoginFailure::failed)
}

impl Visit {
    /// Where the browser logs out at the identity provider that this login came from.
    pub(in crate::http) async fn providers_logout_url(&self) -> Option<String> {
        let key = &self.built_firewall()?.keys.login;
        let kept = self
            .session_if_any()?
            .get::<StoredLogin>(key)
            .await
            .ok()??
            .delegated?;
        let login = self.shared().firewalls.iter().find_map(|firewall| {
            let logins = firewall.parts.extensions.get::<Vec<Arc<OidcLogin>>>()?;
            logins
                .iter()
                .find(|login| login.key == kept.provider && login.enable_end_session)
        })?;
        let warn = |failure: LoginFailure| {
            let error = std::error::Error::source(&failure).map(ToString::to_string);
            tracing::warn!(target: "assize", error, "a logout was not passed on to the identity provider");
        };
        login.end_session_url(self, &kept).await.map_err(warn).ok()
    }
}

pub(super) struct Backchannel(pub(super) Arc<OidcLogin>);

impl Endpoint for Backchannel {
    fn supports(&self, request: &RequestInfo) -> bool {
        Some(request.path()) == self.0.backchannel_logout.as_deref()
            && request.method() == Method::POST
    }

    fn answer<'a>(&'a self, visit: &'a Visit) -> BoxFuture<'a, Result<Response, LoginFailure>> {
        Box::pin(async move {
            let no_store = (CACHE_CONTROL, "no-store");
            Ok(match self.0.accept_logout_token(visit).await {
                Ok(()) => [no_store].into_response(),
                Err(outage) if outage.is_outage() => return Err(outage),
                Err(_) => {
                    let headers = [no_store, (CONTENT_TYPE, "application/json")];
                    (
                        StatusCode::BAD_REQUEST,
                        headers,
                        r#"{"error":"invalid_request"}"#,
                    )
                        .into_response()
                }
            })
        })
    }
}
