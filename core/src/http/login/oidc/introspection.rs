//! Access tokens that are looked up at the provider (RFC 7662).

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use axum::http::Method;
use hashlink::LruCache;
use serde_json::Value;
use url::Url;
use zeroize::Zeroizing;

use super::client::{Answer, outage, safe_url, with_basic};
use super::{ClaimMapping, OidcClient};
use crate::authentication::signing::raw_digest;
use crate::authentication::{Credentials, LoginFailure};
use crate::authorization::BuildError;
use crate::http::AccessTokenHandler;
use crate::http::claims::{Claims, Flaw};
use crate::http::login::token::jwt::policy::{Policy, policy_setters};
use crate::http::login::token::jwt::purpose::Purpose;

const MOST_CACHED: usize = 10_000;

/// Maps a token's digest to the time of its introspection and the provider's response.
type Cache = LruCache<[u8; 32], (i64, Claims)>;

/// Asks the provider whether each token is active, and caches an active token for a minute.
///
/// Needs feature `oidc`.
///
/// ```
/// use assize::http::{AccessToken, Firewall, IntrospectionHandler};
///
/// # let secret = "secret";
/// let url = "https://id.example.com/introspect";
/// let handler = IntrospectionHandler::new(url, "shop-api", secret)?.audiences(["shop-api"]);
/// let api = Firewall::new("api").stateless(true).access_token(AccessToken::new(handler));
///
/// // Each request carries a token and your secret, so plain HTTP is accepted only on loopback.
/// let plain = IntrospectionHandler::new("http://id.example.com/introspect", "shop-api", secret);
/// assert!(plain.unwrap_err().to_string().contains("must start with `https://`"));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct IntrospectionHandler {
    url: Url,
    client_id: String,
    client_secret: Zeroizing<String>,
    client: OidcClient,
    policy: Policy,
    accept_untyped: bool,
    require_token_type: bool,
    warning_of_untyped: Arc<Once>,
    claims: ClaimMapping,
    cache_ttl: Duration,
    cache: Arc<Mutex<Cache>>,
}

impl IntrospectionHandler {
    /// Posts to the endpoint at `url`, with this client's credentials as HTTP Basic.
    pub fn new(
        url: &str,
        client_id: impl Into<String>,
        client_secret: impl Into<String>,
    ) -> Result<Self, BuildError> {
        Ok(Self {
            url: safe_url(url)
                .map_err(|fault| BuildError::new([format!("the introspection URL {fault}")]))?,
            client_id: client_id.into(),
            client_secret: client_secret.into().into(),
            client: OidcClient::new(),
            policy: Policy::new(Purpose::Access),
            accept_untyped: false,
            require_token_type: false,
            warning_of_untyped: Once::new().into(),
            claims: ClaimMapping::new(),
            cache_ttl: Duration::from_secs(60),
            cache: Arc::new(LruCache::new(MOST_CACHED).into()),
        })
    }

    /// The response's `aud` must include one of these. If you set none, a token for any API logs
    /// in.
    pub fn audiences(mut self, audiences: impl IntoIterator<Item: Into<String>>) -> Self {
        self.policy.audiences = Some(audiences.into_iter().map(Into::into).collect());
        self
    }

    /// The response's `iss` must be this.
    pub fn issuer(mut self, issuer: impl Into<String>) -> Self {
        self.policy.issuers = Some(vec![issuer.into()]);
        self
    }

    policy_setters!(allowed_time_drift, required);

    setters! {
        /// Which claim names the user, and which gives roles. By default it is `sub`, or else `username`.
        claims: ClaimMapping,
        /// With `true`, accepts an answer that has no `token_type`, though no audience is checked.
        /// Some providers describe a refresh token that way.
        accept_untyped: bool,
        /// With `true`, refuses a token that cannot be told from a refresh token, even if its
        /// audience is checked. By default such a token is accepted with a warning.
        require_token_type: bool,
        /// How long an active token is cached, and so how long it still works after it is revoked.
        /// Zero turns the cache off.
        cache_ttl: Duration,
        /// The HTTP client. Set it to trust a private certificate authority, or to change the
        /// timeout.
        client: OidcClient,
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn describe(&self, token: &str) -> Result<Claims, LoginFailure> {
        let (key, now) = (
            raw_digest(&["assize introspection", token]),
            self.client.clock.seconds(),
        );
        let is_fresh =
            |asked: i64| u64::try_from(now - asked).is_ok_and(|age| age < self.cache_ttl.as_secs());
        if let Some((_, claims)) = self.cache().get(&key).filter(|(asked, _)| is_fresh(*asked)) {
            return Ok(claims.clone());
        }
        let fields = [("token", token), ("token_type_hint", "access_token")];
        let complete =
            |request| with_basic(request, &self.client_id, &self.client_secret).form(&fields);
        let mut claims = match self.client.send(Method::POST, &self.url, complete).await? {
            Answer::Given(claims) => claims,
            Answer::Refused(_, Some(error))
                if matches!(&*error, "unsupported_token_type" | "invalid_token") =>
            {
                return Err(Flaw::Other("the provider does not look up tokens of its kind").into());
            }
            // The provider has refused our client credentials, which says nothing about the token.
            Answer::Refused(status, _) => {
                return Err(outage(&self.url, format!("it answered {status}")));
            }
        };
        // Some providers send every field that does not apply as `null`.
        claims.retain(|_, value| !value.is_null());
        if claims.get("active") != Some(&Value::Bool(true)) {
            return Err(Flaw::Other("the provider says that it is not active").into());
        }
        if is_fresh(now) {
            self.cache().insert(key, (now, claims.clone()));
        }
        Ok(claims)
    }

    fn check_purpose(&self, token: &str, answer: &Claims) -> Result<(), Flaw> {
        match Purpose::of_introspected(token, answer) {
            Some(Purpose::Access) => {}
            Some(_) => return Err(Flaw::Purpose),
            None if self.require_token_type => {
                return Err(Flaw::Other("the answer has no `token_type`, so it may be a refresh token"));
            }
            None if self.accept_untyped => {}
            None if self.policy.audiences.is_none() => {
                return Err(Flaw::Other(
                    "the answer has no `token_type`, so it may be a refresh token; check an audience, or set `accept_untyped`",
                ));
            }
            None => self.warning_of_untyped.call_once(|| {
                tracing::warn!(
                    target: "assize",
                    "the provider does not say of what type a token is, so a refresh token may log in; set `require_token_type`, or `accept_untyped`"
                );
            }),
        }
        Ok(())
    }
}

#[async_trait]
impl AccessTokenHandler for IntrospectionHandler {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        let claims = self.describe(token).await?;
        self.check_purpose(token, &claims)?;
        let (roles, now) = (
            self.claims.providers_roles(&claims),
            self.client.clock.seconds(),
        );
        self.policy.check_claims(&claims, roles, now)?;
        let usual = if claims.contains_key("sub") {
            "sub"
        } else {
            "username"
        };
        let name = self.claims.name_or(usual, &claims)?;
        Ok(self.claims.credentials(&name, claims))
    }
}

impl fmt::Debug for IntrospectionHandler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntrospectionHandler")
            .field("url", &self.url.as_str())
            .finish_non_exhaustive()
    }
}
