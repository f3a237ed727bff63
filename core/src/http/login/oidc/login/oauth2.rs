//! Providers that speak plain OAuth 2, and so give no ID token.

use serde::Deserialize;

use super::OidcLogin;
use super::exchange::ID_TOKEN_ONLY;
use super::presets::Preset;
use crate::authentication::LoginFailure;
use crate::authorization::BuildError;
use crate::http::OidcProvider;
use crate::http::claims::{Claims, identifier};
use crate::http::login::oidc::provider::Metadata;
use crate::http::login::oidc::user_info::{fetch_with_token, user_info};

/// An identity provider that speaks plain OAuth 2, and says who a user is only at an endpoint of its own.
/// See [`OidcLogin::oauth2`].
///
/// Needs feature `oidc`.
///
/// ```
/// use assize::http::{OAuth2Provider, OidcLogin};
///
/// # fn main() -> Result<(), assize::BuildError> {
/// let provider = OAuth2Provider::new(
///     "https://chat.example.com/oauth2/authorize",
///     "https://chat.example.com/api/oauth2/token",
///     "https://chat.example.com/api/users/me",
/// )?;
/// let login = OidcLogin::oauth2("chat", provider, "client id").client_secret_post("secret").scope(["identify"]);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct OAuth2Provider {
    provider: OidcProvider,
    subject_field: String,
}

impl OAuth2Provider {
    /// Creates a provider from its three endpoints, which need HTTPS except on loopback.
    /// **`user_url` serves as the issuer of its identities**, so if it changes, every existing link
    /// to a user is lost.
    pub fn new(
        authorization_url: &str,
        token_url: &str,
        user_url: &str,
    ) -> Result<Self, BuildError> {
        let endpoints = [
            ("authorization_endpoint", authorization_url),
            ("token_endpoint", token_url),
            ("userinfo_endpoint", user_url),
        ];
        Ok(Self {
            provider: OidcProvider::without_discovery(user_url, &endpoints)?,
            subject_field: "id".to_owned(),
        })
    }

    setters! {
        /// The field of the user's JSON that never changes and never passes to anyone else. `id` by default.
        subject_field: String,
    }
}

#[derive(Deserialize)]
struct GitHubAddress {
    email: String,
    primary: bool,
    verified: bool,
}

impl OidcLogin {
    /// A [named](Self::name) login at a provider of plain OAuth 2, with PKCE.
    ///
    /// Such a provider does not say when the user logged in, so the login is never recent.
    pub fn oauth2(name: &str, provider: OAuth2Provider, client_id: impl Into<String>) -> Self {
        Self {
            subject_field: provider.subject_field,
            scopes: Vec::new(),
            ..Self::new(provider.provider, client_id)
        }
        .name(name)
    }

    /// The user's JSON, with an `iss` and a `sub` as an ID token would have them.
    pub(super) async fn claims_by_oauth2(
        &self,
        metadata: &Metadata,
        token: &str,
    ) -> Result<Claims, LoginFailure> {
        let url = self.provider.endpoint(metadata, "userinfo_endpoint")?;
        let mut claims = user_info(&self.provider.client, &url, token).await?;
        let subject = identifier(&claims, &self.subject_field)?;
        claims.retain(|name, _| !ID_TOKEN_ONLY.contains(&&**name));
        if let Some(Preset::GitHub) = self.preset {
            claims.retain(|name, _| {
                ["id", "login", "name", "email", "avatar_url"].contains(&&**name)
            });
            if let Some(address) = self.primary_address(metadata, token).await {
                claims.insert("email".to_owned(), address.email.into());
                claims.insert("email_verified".to_owned(), address.verified.into());
            }
        }
        claims.insert("iss".to_owned(), metadata.issuer.clone().into());
        claims.insert("sub".to_owned(), subject.into());
        Ok(claims)
    }

    /// Fetches the user's primary address from GitHub. The user may withhold the scope for it, so a
    /// failure does not stop the login.
    async fn primary_address(&self, metadata: &Metadata, token: &str) -> Option<GitHubAddress> {
        let url = self.provider.endpoint(metadata, "emails_endpoint").ok()?;
        let body = fetch_with_token(&self.provider.client, &url, token)
            .await
            .ok()?;
        serde_json::from_slice::<Vec<GitHubAddress>>(&body)
            .ok()?
            .into_iter()
            .find(|address| address.primary)
    }
}
