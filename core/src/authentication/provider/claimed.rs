use std::sync::Arc;

use async_trait::async_trait;

use super::UserProvider;
use crate::BoxError;
use crate::identity::User;

/// Stores nobody, and lets in whomever an identity provider vouches for, as an `OidcUser`.
///
/// Needs feature `oidc`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::{ChainProvider, ClaimsProvider, LoginPipeline};
/// use assize::authentication::{MemoryProvider, MemoryUser};
/// use assize::http::{AccessTokenHandler, OidcUser};
/// # use assize::http::{JwtAlgorithm, JwtKeys, OidcTokenHandler};
/// # let (secret, hashers) = ([7; 32], assize::password::Hashers::builder().build()?);
/// # let keys = JwtKeys::secret(JwtAlgorithm::HS256, secret)?;
/// # let handler = OidcTokenHandler::with_keys(keys, "https://id.example.com", ["shop-api"]);
/// # let key = jsonwebtoken::EncodingKey::from_secret(&secret)?;
/// # let jwt_of = |name: &str| {
/// #     let claims = serde_json::json!({
/// #         "iss": "https://id.example.com", "aud": "shop-api", "sub": name, "exp": u32::MAX,
/// #     });
/// #     jsonwebtoken::encode(&Default::default(), &claims, &key).unwrap()
/// # };
///
/// let staff = MemoryProvider::new([MemoryUser::new("admin")])?;
/// let users = ChainProvider::new().then(staff).then(ClaimsProvider::new());
/// let pipeline = LoginPipeline::new(users, hashers);
///
/// // `handler` is an `OidcTokenHandler`, and `jwt_of` gives a token that it accepts.
/// let admin = pipeline.login(handler.verify(&jwt_of("admin")).await?).await?;
/// assert!(admin.user::<MemoryUser>().is_some());
/// let reader = pipeline.login(handler.verify(&jwt_of("reader")).await?).await?;
/// assert!(reader.user::<OidcUser>().is_some());
/// # Ok(()) }
/// ```
///
/// A firewall without any provider does the same. Put it in a [`ChainProvider`](super::ChainProvider)
/// to let in both your own users and everyone else.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ClaimsProvider;

impl ClaimsProvider {
    /// It has no options.
    pub fn new() -> Self {
        Self
    }
}

#[async_trait]
impl UserProvider for ClaimsProvider {
    type User = Arc<dyn User>;

    async fn load(&self, _: &str) -> Result<Option<Self::User>, BoxError> {
        Ok(None)
    }

    fn takes_claimed_users(&self) -> bool {
        true
    }
}
