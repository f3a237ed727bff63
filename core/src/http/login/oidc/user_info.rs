//! Access tokens that are shown to the provider's userinfo endpoint.

use async_trait::async_trait;
use axum::http::Method;
use url::Url;

use super::client::{Answer, json_object, safe_url};
use super::{ClaimMapping, OidcClient, OidcProvider};
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::BuildError;
use crate::http::AccessTokenHandler;
use crate::http::claims::{Claims, Flaw};

#[derive(Clone, Debug)]
enum Endpoint {
    Discovered(OidcProvider),
    At(Url, OidcClient),
}

/// Asks the provider's userinfo endpoint about each token.
///
/// Needs feature `oidc`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::LoginFailure;
/// use assize::http::{AccessTokenHandler, OidcClient, UserInfoHandler};
///
/// let handler = UserInfoHandler::at("https://id.example.com/userinfo", OidcClient::new())?;
///
/// // No token has a space in it, so this one is refused without asking the provider.
/// assert!(matches!(handler.verify("not a token").await, Err(LoginFailure::BadCredentials)));
///
/// // Each request carries a token, so plain HTTP is accepted only on loopback.
/// assert!(UserInfoHandler::at("http://id.example.com/userinfo", OidcClient::new()).is_err());
/// # Ok(()) }
/// ```
///
/// The answer does not say whom the token was made for, so **a token of any of the provider's
/// clients logs in**. Use it only where you trust them all.
#[derive(Clone, Debug)]
#[must_use]
pub struct UserInfoHandler {
    endpoint: Endpoint,
    claims: ClaimMapping,
}

impl UserInfoHandler {
    /// Asks the endpoint that the provider's discovery document names.
    pub fn new(provider: OidcProvider) -> Self {
        Self {
            endpoint: Endpoint::Discovered(provider),
            claims: ClaimMapping::new(),
        }
    }

    /// Asks the endpoint at this URL.
    pub fn at(url: &str, client: OidcClient) -> Result<Self, BuildError> {
        let url = safe_url(url)
            .map_err(|fault| BuildError::new([format!("the userinfo URL {fault}")]))?;
        Ok(Self {
            endpoint: Endpoint::At(url, client),
            claims: ClaimMapping::new(),
        })
    }

    setters! {
        /// Which claim names the user, and which gives roles.
        claims: ClaimMapping,
    }
}

pub(super) async fn user_info(
    client: &OidcClient,
    url: &Url,
    token: &str,
) -> Result<Claims, LoginFailure> {
    json_object(url, &fetch_with_token(client, url, token).await?)
}

pub(super) async fn fetch_with_token(
    client: &OidcClient,
    url: &Url,
    token: &str,
) -> Result<Vec<u8>, LoginFailure> {
    if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Flaw::Other("it holds a character that no token has").into());
    }
    match client
        .fetch(Method::GET, url, |request| request.bearer_auth(token))
        .await?
    {
        Answer::Given(body) => Ok(body),
        Answer::Refused(..) => Err(Flaw::Other("the userinfo endpoint does not accept it").into()),
    }
}

#[async_trait]
impl AccessTokenHandler for UserInfoHandler {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        let claims = match &self.endpoint {
            Endpoint::At(url, client) => user_info(client, url, token).await?,
            Endpoint::Discovered(provider) => {
                let url = provider
                    .endpoint(&*provider.verified_metadata().await?, "userinfo_endpoint")?;
                user_info(&provider.client, &url, token).await?
            }
        };
        Ok(self.claims.credentials(&self.claims.name(&claims)?, claims))
    }
}
