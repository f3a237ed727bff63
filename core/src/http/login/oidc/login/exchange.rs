//! Exchanging the authorization code for tokens, and fetching the user's claims.

use axum::http::{Method, StatusCode};
use serde_json::Value;

use super::attempt::Attempt;
use super::id_token::require;
use super::{ClientSecret, OidcLogin, UserDataSource};
use crate::authentication::LoginFailure;
use crate::http::Visit;
use crate::http::claims::{Claims, Flaw};
use crate::http::login::oidc::client::{Answer, json_object, outage, with_basic};
use crate::http::login::oidc::provider::Metadata;
use crate::http::login::oidc::user_info::fetch_with_token;
use crate::name::Quoted;

/// Claims that describe the login and not the user, so only the ID token may supply them.
pub(super) const ID_TOKEN_ONLY: [&str; 7] = ["iss", "aud", "azp", "sid", "auth_time", "acr", "amr"];

impl OidcLogin {
    /// Exchanges the code at the token endpoint. Returns the ID token, if there is one, and the
    /// access token.
    pub(super) async fn redeem(
        &self,
        visit: &Visit,
        metadata: &Metadata,
        code: &str,
        attempt: &Attempt,
    ) -> Result<(Option<String>, String), LoginFailure> {
        let url = self.provider.endpoint(metadata, "token_endpoint")?;
        let (redirect_uri, verifier) = (
            visit.request().absolute_url(&self.effective_check_path())?,
            attempt.verifier(),
        );
        let signed = match &self.secret {
            ClientSecret::Signed(key) => key
                .client_secret(&self.client_id, visit.shared().clock.seconds())
                .map_err(LoginFailure::failed)?,
            _ => String::new(),
        };
        let mut fields = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &redirect_uri),
            ("code_verifier", &verifier),
        ];
        let complete = |mut request| {
            match &self.secret {
                ClientSecret::Basic(secret) => {
                    request = with_basic(request, &self.client_id, secret)
                }
                ClientSecret::Post(secret) => {
                    fields.extend([("client_id", &*self.client_id), ("client_secret", secret)])
                }
                ClientSecret::Signed(_) => {
                    fields.extend([("client_id", &*self.client_id), ("client_secret", &signed)])
                }
                ClientSecret::None => fields.push(("client_id", &self.client_id)),
            }
            request.form(&fields)
        };
        let (status, error) = match self
            .provider
            .client
            .send(Method::POST, &url, complete)
            .await?
        {
            Answer::Given(tokens) => {
                let text = |name| tokens.get(name).and_then(Value::as_str).map(str::to_owned);
                match text("error") {
                    // GitHub answers 200 to a request that it refuses.
                    Some(error) => (StatusCode::OK, error),
                    None => {
                        return Ok((text("id_token"), text("access_token").unwrap_or_default()));
                    }
                }
            }
            Answer::Refused(status, error) => (status, error.unwrap_or_default()),
        };
        Err(match &*error {
            // The last two are GitHub's and glewlwyd's.
            "invalid_grant" | "invalid_request" | "bad_verification_code" | "invalid_code" => {
                Flaw::Other("the provider does not accept the code").into()
            }
            "unverified_user_email" => LoginFailure::Refused(
                "Verify your address at the identity provider first.".to_owned(),
            ),
            _ => outage(
                &url,
                format!("it refused this client with {status} {}", Quoted(&error)),
            ),
        })
    }

    pub(super) async fn with_user_info(
        &self,
        mut claims: Claims,
        metadata: &Metadata,
        token: &str,
    ) -> Result<Claims, LoginFailure> {
        if self.user_data_source == UserDataSource::IdToken || !metadata.has("userinfo_endpoint") {
            return Ok(claims);
        }
        let url = self.provider.endpoint(metadata, "userinfo_endpoint")?;
        let body = fetch_with_token(&self.provider.client, &url, token).await?;
        let mut more = match str::from_utf8(&body).map(str::trim) {
            Ok(jwt) if jsonwebtoken::decode_header(jwt).is_ok() => {
                self.signed_user_info(jwt, &claims).await?
            }
            _ => json_object(&url, &body)?,
        };
        require(more.get("sub") == claims.get("sub"), "sub")?;
        more.retain(|name, value| !value.is_null() && !ID_TOKEN_ONLY.contains(&&**name));
        // A `_verified` flag of the ID token must not vouch for another value from the userinfo
        // endpoint, or the reverse.
        for (value, proof) in [
            ("email", "email_verified"),
            ("phone_number", "phone_number_verified"),
        ] {
            match more.get(value) {
                Some(new) if Some(new) != claims.get(value) => {
                    if claims.contains_key(value) || claims.contains_key(proof) {
                        claims.insert(proof.to_owned(), false.into());
                    }
                }
                Some(_) => {}
                None => drop(more.remove(proof)),
            }
        }
        claims.extend(more);
        Ok(claims)
    }
}
