//! JSON Web Tokens as bearer tokens.

pub(crate) mod keys;
pub(crate) mod policy;
pub(crate) mod purpose;
pub(crate) mod verify;

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use async_trait::async_trait;

pub use self::keys::{JwtAlgorithm, JwtKeys};
use self::policy::{Policy, policy_setters};
use self::purpose::Purpose;
use super::AccessTokenHandler;
use crate::authentication::{Clock, Credentials, LoginFailure};
use crate::http::claims::{JwtClaims, identifier};

/// Verifies JSON Web Tokens (JWTs) with keys that you supply. Give it to an
/// [`AccessToken`](crate::http::AccessToken).
///
/// Needs feature `jwt`.
///
/// A JWT is a signed set of *claims*, which are statements such as who the user is and when the
/// token expires.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{AccessToken, Firewall, JwtAlgorithm, JwtHandler, JwtKeys};
///
/// # let secret = [7; 32];
/// let keys = JwtKeys::secret(JwtAlgorithm::HS256, secret)?;
/// let handler = JwtHandler::new(keys, "https://id.example.com", "shop-api");
/// let api = Firewall::new("api").stateless(true).access_token(AccessToken::new(handler));
///
/// // `jwt` is a token that this issuer signed for "shop-api", with "reader" as its `sub`.
/// # let claims = serde_json::json!({
/// #     "iss": "https://id.example.com", "aud": "shop-api", "sub": "reader", "exp": u32::MAX,
/// # });
/// # let key = jsonwebtoken::EncodingKey::from_secret(&secret)?;
/// # let jwt = jsonwebtoken::encode(&Default::default(), &claims, &key)?;
/// let mut browser = Browser::new(builder.firewall(api).build()?);
/// browser.set_header("authorization", &format!("Bearer {jwt}"));
/// assert_eq!(browser.user().await, "reader");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// # What is checked
///
/// - The signature must be that of one of the [`JwtKeys`]. Each key is fixed to its algorithm,
///   whatever the token says.
/// - `iss` must be the issuer, and `aud` must be or include the audience.
/// - `exp` is required, and must not have passed. `nbf` is checked if it is there. Both get 30
///   seconds of [`allowed_time_drift`](Self::allowed_time_drift).
/// - An ID token is refused, and so is one that is marked for another purpose, such as a logout or
///   refresh token, or that is bound to a key by `cnf`.
///
/// The claim `sub` is the user's identifier. Voters can read all the claims with
/// `token.get::<JwtClaims>()`. When a token is refused, the client learns only
/// `error="invalid_token"`, and the log says why.
///
/// Amazon Cognito's access tokens have no `aud`. For those, add `.audience_claim("client_id")`.
///
/// This handler fetches nothing. If your issuer publishes its keys as a JWKS document, download
/// that yourself, and call [`replace_keys`](Self::replace_keys) when it changes. Clones of the
/// handler share their keys.
#[derive(Clone, Debug)]
#[must_use]
pub struct JwtHandler {
    keys: Arc<RwLock<Arc<JwtKeys>>>,
    policy: Policy,
    claim: String,
    clock: Clock,
}

impl JwtHandler {
    /// Accepts tokens that `issuer` made for `audience`.
    pub fn new(keys: JwtKeys, issuer: impl Into<String>, audience: impl Into<String>) -> Self {
        let mut policy = Policy::new(Purpose::Access);
        (policy.issuers, policy.audiences) =
            (Some(vec![issuer.into()]), Some(vec![audience.into()]));
        policy.allowed_time_drift = Duration::from_secs(30);
        Self {
            keys: Arc::new(RwLock::new(Arc::new(keys))),
            policy,
            claim: "sub".to_owned(),
            clock: Clock::default(),
        }
    }

    setters! {
        /// The claim that holds the user's identifier.
        claim: String,
        /// The clock, for tests.
        clock: Clock,
    }

    policy_setters!(all);

    /// Another name for [`allowed_time_drift`](Self::allowed_time_drift).
    pub fn leeway(self, leeway: Duration) -> Self {
        self.allowed_time_drift(leeway)
    }

    /// Replaces the keys while the server runs, after you have fetched a new JWKS document.
    pub fn replace_keys(&self, keys: JwtKeys) {
        *self.keys.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(keys);
    }
}

#[async_trait]
impl AccessTokenHandler for JwtHandler {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        let keys = Arc::clone(&self.keys.read().unwrap_or_else(PoisonError::into_inner));
        let signed = keys.verify(token)?;
        self.policy
            .check(&signed, signed.claims.get("roles"), self.clock.seconds())?;
        let claims = signed.claims;
        let identifier = identifier(&claims, &self.claim)?;
        Ok(Credentials::proven_identifier(identifier).with(JwtClaims(claims)))
    }
}
