//! JSON Web Tokens as bearer tokens.

use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use async_trait::async_trait;
use jsonwebtoken::crypto::{CryptoProvider, rust_crypto};
use jsonwebtoken::jwk::{Jwk, PublicKeyUse};
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, Validation};
use serde_json::{Map, Value};

use super::AccessTokenHandler;
use crate::authentication::{Clock, Credentials, LoginFailure};
use crate::authorization::BuildError;

macro_rules! algorithms {
    ($($name:ident),*) => {
        /// A signature algorithm, under its name in RFC 7518.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum JwtAlgorithm {
            $(#[doc = concat!("`", stringify!($name), "`.")] $name,)*
        }

        impl JwtAlgorithm {
            fn inner(self) -> Algorithm {
                match self {
                    $(Self::$name => Algorithm::$name,)*
                }
            }
        }
    };
}

algorithms!(
    HS256, HS384, HS512, RS256, RS384, RS512, PS256, PS384, PS512, ES256, ES384, EdDSA
);

struct Key {
    id: Option<String>,
    algorithm: Algorithm,
    key: DecodingKey,
}

/// The keys that tokens may be signed with. Each is fixed to its algorithm, whatever a token says.
pub struct JwtKeys(Vec<Key>);

fn problem(fault: impl fmt::Display) -> BuildError {
    BuildError::new([format!("JWT keys: {fault}")])
}

/// jsonwebtoken panics on a short Ed25519 key.
fn is_whole(key: &DecodingKey) -> bool {
    key.family() != AlgorithmFamily::Ed
        || key.try_get_as_bytes().is_ok_and(|bytes| bytes.len() == 32)
}

impl JwtKeys {
    /// A shared secret of at least 32 bytes, for one of the `HS` algorithms.
    pub fn secret(algorithm: JwtAlgorithm, secret: impl AsRef<[u8]>) -> Result<Self, BuildError> {
        let (algorithm, secret) = (algorithm.inner(), secret.as_ref());
        if algorithm.family() != AlgorithmFamily::Hmac || secret.len() < 32 {
            return Err(problem(
                "a secret needs an HS algorithm and at least 32 bytes",
            ));
        }
        Ok(Self(vec![Key {
            id: None,
            algorithm,
            key: DecodingKey::from_secret(secret).map_err(problem)?,
        }]))
    }

    /// A public key in PEM form.
    pub fn pem(algorithm: JwtAlgorithm, pem: &str) -> Result<Self, BuildError> {
        let (algorithm, pem) = (algorithm.inner(), pem.as_bytes());
        let key = match algorithm.family() {
            AlgorithmFamily::Rsa => DecodingKey::from_rsa_pem(pem),
            AlgorithmFamily::Ec => DecodingKey::from_ec_pem(pem),
            AlgorithmFamily::Ed => DecodingKey::from_ed_pem(pem),
            _ => return Err(problem("a public key must not be used as an HS secret")),
        };
        Ok(Self(vec![Key {
            id: None,
            algorithm,
            key: Some(key.map_err(problem)?)
                .filter(is_whole)
                .ok_or_else(|| problem("the key is cut short"))?,
        }]))
    }

    /// The public signing keys of a JWKS document that suit one of `algorithms`.
    pub fn jwks(algorithms: &[JwtAlgorithm], json: &str) -> Result<Self, BuildError> {
        let mut document: Value = serde_json::from_str(json).map_err(problem)?;
        let Some(Value::Array(entries)) = document.get_mut("keys").map(Value::take) else {
            return Err(problem("the document has no list `keys`"));
        };
        let mut keys = Vec::new();
        // A set may hold kinds of key that are unknown here.
        for jwk in entries
            .into_iter()
            .filter_map(|entry| serde_json::from_value::<Jwk>(entry).ok())
        {
            let is_for_signing = jwk
                .common
                .public_key_use
                .as_ref()
                .is_none_or(|usage| *usage == PublicKeyUse::Signature);
            let Some(key) = DecodingKey::from_jwk(&jwk).ok().filter(|key| {
                is_for_signing && is_whole(key) && key.family() != AlgorithmFamily::Hmac
            }) else {
                continue;
            };
            let is_named = |algorithm: &Algorithm| {
                jwk.common
                    .key_algorithm
                    .as_ref()
                    .is_none_or(|named| named.to_string().parse().ok() == Some(*algorithm))
            };
            let suited = algorithms
                .iter()
                .map(|algorithm| algorithm.inner())
                .filter(|algorithm| algorithm.family() == key.family())
                .filter(is_named);
            keys.extend(suited.map(|algorithm| Key {
                id: jwk.common.key_id.clone(),
                algorithm,
                key: key.clone(),
            }));
        }
        if keys.is_empty() {
            return Err(problem(
                "the document has no public signing key for these algorithms",
            ));
        }
        Ok(Self(keys))
    }

    /// These keys and those, for a rotation.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl fmt::Debug for JwtKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.0.iter().map(|key| (&key.id, key.algorithm)))
            .finish()
    }
}

/// A verified token's claims: a fact on the [`Token`](crate::Token), for voters to read scopes from.
#[derive(Clone, Debug)]
pub struct JwtClaims(Map<String, Value>);

impl JwtClaims {
    /// One claim.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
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
    claim: String,
    leeway: Duration,
    clock: Clock,
}

impl JwtHandler {
    /// Accepts tokens that `issuer` made for `audience`.
    pub fn new(keys: JwtKeys, issuer: impl Into<String>, audience: impl Into<String>) -> Self {
        // With both of its back ends linked, jsonwebtoken would panic at the first token.
        if CryptoProvider::try_get_default().is_none() {
            rust_crypto::DEFAULT_PROVIDER.install_default().ok();
        }
        Self {
            keys: Arc::new(RwLock::new(Arc::new(keys))),
            issuer: issuer.into(),
            audience: audience.into(),
            claim: "sub".to_owned(),
            leeway: Duration::from_secs(30),
            clock: Clock::default(),
        }
    }

    setters! {
        /// The claim that holds the user's identifier.
        claim: String,
        /// How far the issuer's clock may be from ours. 30 seconds by default.
        leeway: Duration,
        /// The clock, for tests.
        clock: Clock,
    }

    /// Replaces the keys while the server runs, after you have fetched a new JWKS document.
    pub fn replace_keys(&self, keys: JwtKeys) {
        *self.keys.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(keys);
    }

    fn claims(&self, token: &str) -> Option<Map<String, Value>> {
        let header = jsonwebtoken::decode_header(token).ok().filter(|header| {
            header.crit.is_none() && header.typ.as_deref().is_none_or(is_access_type)
        })?;
        let mut validation = Validation::new(header.alg);
        validation.set_issuer(&[&self.issuer]);
        validation.set_audience(&[&self.audience]);
        validation.set_required_spec_claims(&["iss", "aud"]);
        validation.validate_exp = false;

        let keys = Arc::clone(&self.keys.read().unwrap_or_else(PoisonError::into_inner));
        let suits = |key: &&Key| {
            key.algorithm == header.alg
                && (key.id.is_none() || header.kid.is_none() || key.id == header.kid)
        };
        let claims: Map<_, _> = keys
            .0
            .iter()
            .filter(suits)
            .find_map(|key| jsonwebtoken::decode(token, &key.key, &validation).ok())?
            .claims;

        // Judged here, because jsonwebtoken reads the system's clock.
        let (now, leeway) = (self.clock.seconds() as f64, self.leeway.as_secs_f64());
        let not_before = claims.get("nbf").map_or(Some(0.0), Value::as_f64)?;
        (not_before <= now + leeway && now - leeway < claims.get("exp")?.as_f64()?)
            .then_some(claims)
    }
}

/// An issuer signs logout tokens and others with the same key (RFC 8725, 3.11).
fn is_access_type(media_type: &str) -> bool {
    let media_type = media_type.to_ascii_lowercase();
    matches!(
        media_type
            .strip_prefix("application/")
            .unwrap_or(&media_type),
        "jwt" | "at+jwt"
    )
}

/// Some issuers say so only in the claims: a security event by `events` that are URIs (RFC 8417),
/// Keycloak by `typ`, and others by `token_use`.
fn names_another_purpose(claims: &Map<String, Value>) -> bool {
    let events = claims.get("events").and_then(Value::as_object);
    let mut kinds = ["typ", "token_use"]
        .into_iter()
        .filter_map(|name| claims.get(name)?.as_str());
    events.is_some_and(|events| events.keys().any(|event| event.contains(':')))
        || kinds.any(|kind| {
            matches!(
                &*kind.to_ascii_lowercase(),
                "refresh" | "offline" | "logout"
            )
        })
}

#[async_trait]
impl AccessTokenHandler for JwtHandler {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        let claims = self
            .claims(token)
            .filter(|claims| !names_another_purpose(claims));
        let claims = claims.ok_or(LoginFailure::BadCredentials)?;
        let identifier = match claims.get(&self.claim) {
            Some(Value::String(text)) if !text.is_empty() => text.clone(),
            Some(Value::Number(number)) => number.to_string(),
            _ => return Err(LoginFailure::BadCredentials),
        };
        Ok(Credentials::proven_identifier(identifier).with(JwtClaims(claims)))
    }
}
