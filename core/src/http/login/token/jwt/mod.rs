//! JSON Web Tokens as bearer tokens.

mod keys;
pub(crate) mod verify;

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use async_trait::async_trait;
use serde_json::Value;

pub use self::keys::{JwtAlgorithm, JwtKeys};
use self::verify::{Claims, check_one_of, check_times, identifier, texts};
use super::AccessTokenHandler;
use crate::authentication::{Clock, Credentials, LoginFailure};

/// A verified token's claims: a fact on the [`Token`](crate::Token), for voters to read scopes from.
#[derive(Clone, Debug)]
pub struct JwtClaims(pub(crate) Claims);

impl JwtClaims {
    /// One claim.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    /// The scopes in `scope` or `scp`, whether that is a list or words between spaces.
    pub fn scopes(&self) -> impl Iterator<Item = &str> {
        let given = texts(self.get("scope").or(self.get("scp")));
        given
            .flat_map(|text| text.split(' '))
            .filter(|scope| !scope.is_empty())
    }

    /// Whether the token was granted this scope.
    pub fn has_scope(&self, scope: &str) -> bool {
        self.scopes().any(|granted| granted == scope)
    }
}

/// Verifies a JWT's signature, issuer, audience and times, and logs in the user whose identifier is
/// its `sub`. `exp` is required. The clones share their keys.
#[derive(Clone, Debug)]
#[must_use]
pub struct JwtHandler {
    keys: Arc<RwLock<Arc<JwtKeys>>>,
    issuer: String,
    audience: String,
    audience_claim: String,
    claim: String,
    leeway: Duration,
    clock: Clock,
}

impl JwtHandler {
    /// Accepts tokens that `issuer` made for `audience`.
    pub fn new(keys: JwtKeys, issuer: impl Into<String>, audience: impl Into<String>) -> Self {
        Self {
            keys: Arc::new(RwLock::new(Arc::new(keys))),
            issuer: issuer.into(),
            audience: audience.into(),
            audience_claim: "aud".to_owned(),
            claim: "sub".to_owned(),
            leeway: Duration::from_secs(30),
            clock: Clock::default(),
        }
    }

    setters! {
        /// The claim that holds the user's identifier.
        claim: String,
        /// The claim that holds the audience. `aud` by default; Cognito's access tokens need `client_id`.
        audience_claim: String,
        /// How far the issuer's clock may be from ours. 30 seconds by default.
        leeway: Duration,
        /// The clock, for tests.
        clock: Clock,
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
        signed.check_is_for_access()?;
        let claims = signed.claims;
        check_one_of(&claims, "iss", &[&self.issuer])?;
        check_one_of(&claims, &self.audience_claim, &[&self.audience])?;
        check_times(&claims, self.clock.seconds(), self.leeway)?;
        let identifier = identifier(&claims, &self.claim)?;
        Ok(Credentials::proven_identifier(identifier).with(JwtClaims(claims)))
    }
}
