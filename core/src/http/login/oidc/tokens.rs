//! Access tokens that are checked against the provider's keys.

use std::sync::Arc;

use async_trait::async_trait;

use super::provider::{ANY_TENANT, check_algorithm};
use super::{ClaimMapping, OidcProvider};
use crate::authentication::{Clock, Credentials, LoginFailure};
use crate::http::claims::{Claims, Flaw, check_one_of, texts};
use crate::http::login::token::jwt::policy::{Policy, policy_setters};
use crate::http::login::token::jwt::purpose::Purpose;
use crate::http::login::token::jwt::verify::Signed;
use crate::http::{AccessTokenHandler, JwtAlgorithm, JwtKeys};

#[derive(Clone, Debug)]
enum Keys {
    Given(Arc<JwtKeys>),
    Discovered(Vec<OidcProvider>),
}

/// Accepts the JWT access tokens of an [`OidcProvider`], by checking their signature against its
/// keys.
///
/// Needs feature `oidc`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::http::{AccessToken, Firewall, OidcProvider, OidcTokenHandler};
///
/// let provider = OidcProvider::new("https://id.example.com/realms/shop")?;
/// let handler = OidcTokenHandler::new(provider, ["shop-api"]);
/// let api = Firewall::new("api").stateless(true).access_token(AccessToken::new(handler));
///
/// let mut browser = Browser::new(builder.firewall(api).build()?);
/// browser.set_header("authorization", "Bearer not-a-jwt");
/// assert_eq!(browser.get("/").await.status, 401);
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
/// The provider is not asked about each token, so a revoked token works until it expires. The
/// claims are checked as [`JwtHandler`](crate::http::JwtHandler#what-is-checked) checks them, but no
/// time is allowed past `exp` by default.
#[derive(Clone, Debug)]
#[must_use]
pub struct OidcTokenHandler {
    keys: Keys,
    policy: Policy,
    algorithms: Vec<JwtAlgorithm>,
    claims: ClaimMapping,
    pub(crate) checks_discovered_issuer: bool,
    clock: Clock,
}

fn owned(texts: impl IntoIterator<Item: Into<String>>) -> Vec<String> {
    texts.into_iter().map(Into::into).collect()
}

impl OidcTokenHandler {
    /// Accepts the tokens that `provider` has signed with RS256 for one of `audiences`.
    pub fn new(provider: OidcProvider, audiences: impl IntoIterator<Item: Into<String>>) -> Self {
        Self::of(
            provider.client.clock.clone(),
            Keys::Discovered(vec![provider]),
            owned(audiences),
        )
    }

    /// Accepts the tokens that these keys verify, each with its own algorithm. Nothing is fetched.
    pub fn with_keys(
        keys: JwtKeys,
        issuer: impl Into<String>,
        audiences: impl IntoIterator<Item: Into<String>>,
    ) -> Self {
        let all = JwtAlgorithm::NAMED.iter().map(|(_, algorithm)| *algorithm);
        Self::of(Clock::default(), Keys::Given(keys.into()), owned(audiences))
            .issuers([issuer])
            .algorithms(all)
    }

    fn of(clock: Clock, keys: Keys, audiences: Vec<String>) -> Self {
        let mut policy = Policy::new(Purpose::Access);
        policy.audiences = Some(audiences);
        Self {
            keys,
            policy,
            algorithms: vec![JwtAlgorithm::RS256],
            claims: ClaimMapping::new(),
            checks_discovered_issuer: true,
            clock,
        }
    }

    /// Adds a provider. With several, each verifies only the tokens that have its own `iss`.
    #[cfg(feature = "yaml")]
    pub(crate) fn and(mut self, provider: OidcProvider) -> Self {
        if let Keys::Discovered(providers) = &mut self.keys {
            providers.push(provider);
        }
        self
    }

    /// The accepted values of `iss`, in place of the provider's own. The same `sub` from two of them
    /// is the same user.
    pub fn issuers(mut self, issuers: impl IntoIterator<Item: Into<String>>) -> Self {
        // Without a provider there is no issuer to fall back on, so an empty list accepts none.
        let has_a_provider = matches!(self.keys, Keys::Discovered(_));
        self.policy.issuers =
            Some(owned(issuers)).filter(|issuers| !(issuers.is_empty() && has_a_provider));
        self
    }

    /// The accepted signature algorithms.
    pub fn algorithms(self, algorithms: impl IntoIterator<Item = JwtAlgorithm>) -> Self {
        Self {
            algorithms: algorithms.into_iter().collect(),
            ..self
        }
    }

    setters! {
        /// Which claim names the user, and which gives roles.
        claims: ClaimMapping,
        /// The clock, for tests.
        clock: Clock,
    }

    policy_setters!(all);

    /// With `true`, the `typ` header must be `at+jwt`. That keeps out even an ID token that cannot
    /// be told by its claims.
    pub fn enforce_at_jwt_type(mut self, enforce_at_jwt_type: bool) -> Self {
        self.policy.enforce_at_jwt_type = enforce_at_jwt_type;
        self
    }

    async fn signed_by(
        &self,
        provider: &OidcProvider,
        token: &str,
        is_one_of_several: bool,
    ) -> Result<Result<Signed, Flaw>, LoginFailure> {
        let metadata = provider.metadata().await?;
        let issuer = &metadata.issuer;
        // Entra's document for all tenants has a placeholder where the tenant would be.
        let is_expected = provider.has_expected_issuer(&metadata)
            || self
                .policy
                .issuers
                .iter()
                .flatten()
                .any(|listed| listed == issuer)
            || issuer.contains(ANY_TENANT);
        if !is_expected && self.checks_discovered_issuer {
            return Err(provider.wrong_issuer(&metadata));
        }
        if is_one_of_several || self.policy.issuers.is_none() {
            let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Claims>(token);
            if let Err(flaw) = check_one_of(&claims.unwrap_or_default(), "iss", &[issuer]) {
                return Ok(Err(flaw));
            }
        }
        provider.verify(token, &self.algorithms).await
    }

    async fn signed(&self, token: &str) -> Result<Signed, LoginFailure> {
        check_algorithm(token, &self.algorithms)?;
        let providers = match &self.keys {
            Keys::Given(keys) => return Ok(keys.verify(token)?),
            Keys::Discovered(providers) => providers,
        };
        let (mut outage, mut flaw) = (None, Flaw::UnknownKey);
        // Ask only the provider that `iss` names, so that an outage of another one does not delay
        // this token.
        let claims =
            jsonwebtoken::dangerous::insecure_decode_claims::<Claims>(token).unwrap_or_default();
        let named = providers
            .iter()
            .find(|provider| texts(claims.get("iss")).any(|issuer| provider.is_issuer(issuer)));
        for provider in named.map_or(&**providers, std::slice::from_ref) {
            match self.signed_by(provider, token, providers.len() > 1).await {
                Ok(Ok(signed)) => return Ok(signed),
                Ok(Err(found)) => flaw = found,
                Err(failure) => outage = Some(failure),
            }
        }
        Err(outage.unwrap_or_else(|| flaw.into()))
    }
}

#[async_trait]
impl AccessTokenHandler for OidcTokenHandler {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        let signed = self.signed(token).await?;
        let roles = self.claims.providers_roles(&signed.claims);
        self.policy.check(&signed, roles, self.clock.seconds())?;
        let claims = signed.claims;
        Ok(self.claims.credentials(&self.claims.name(&claims)?, claims))
    }
}
