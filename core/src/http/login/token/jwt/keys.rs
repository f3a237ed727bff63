//! The keys that tokens are verified with.

use std::fmt;

use jsonwebtoken::crypto::{CryptoProvider, rust_crypto};
use jsonwebtoken::jwk::{Jwk, KeyOperations, PublicKeyUse};
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, DecodingKeyKind};
use serde_json::Value;

use crate::authorization::BuildError;

macro_rules! algorithms {
    ($($name:ident),*) => {
        /// A signature algorithm, under its name in RFC 7518.
        ///
        /// Needs feature `jwt`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum JwtAlgorithm {
            $(#[doc = concat!("`", stringify!($name), "`.")] $name,)*
        }

        impl JwtAlgorithm {
            #[cfg(feature = "oidc")]
            pub(crate) const NAMED: &[(&str, Self)] = &[$((stringify!($name), Self::$name)),*];

            pub(crate) fn inner(self) -> Algorithm {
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

pub(super) struct Key {
    pub(super) id: Option<String>,
    pub(super) algorithm: Algorithm,
    pub(super) key: DecodingKey,
    /// The issuer that this key may sign for. Microsoft Entra publishes one with each key.
    pub(super) issuer: Option<String>,
}

/// The keys that tokens may be signed with. Each is fixed to its algorithm, whatever a token says.
///
/// Needs feature `jwt`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::http::{AccessTokenHandler, JwtAlgorithm::HS256, JwtHandler, JwtKeys};
///
/// # let (old, new) = ([7; 32], [8; 32]);
/// // While you change secrets, accept both the old one and the new one.
/// let keys = JwtKeys::secret(HS256, old)?.and(JwtKeys::secret(HS256, new)?);
/// let handler = JwtHandler::new(keys, "https://id.example.com", "shop-api");
///
/// // `jwt` is a token that was signed with the old secret.
/// # let claims = serde_json::json!({
/// #     "iss": "https://id.example.com", "aud": "shop-api", "sub": "reader", "exp": u32::MAX,
/// # });
/// # let key = jsonwebtoken::EncodingKey::from_secret(&old)?;
/// # let jwt = jsonwebtoken::encode(&Default::default(), &claims, &key)?;
/// assert!(handler.verify(&jwt).await.is_ok());
/// handler.replace_keys(JwtKeys::secret(HS256, new)?);
/// assert!(handler.verify(&jwt).await.is_err());
/// # Ok(()) }
/// ```
pub struct JwtKeys(pub(super) Vec<Key>);

fn problem(fault: impl fmt::Display) -> BuildError {
    BuildError::new([format!("JWT keys: {fault}")])
}

/// Installs jsonwebtoken's default crypto provider, if there is none. With both back ends linked,
/// it would otherwise panic at the first token.
pub(crate) fn choose_back_end() {
    if CryptoProvider::try_get_default().is_none() {
        rust_crypto::DEFAULT_PROVIDER.install_default().ok();
    }
}

impl Key {
    /// Refuses a key that could verify no token, and warns of one that is weaker than RFC 7518 asks.
    fn new(id: Option<String>, algorithm: Algorithm, key: DecodingKey) -> Result<Self, BuildError> {
        choose_back_end();
        let length = key.try_get_as_bytes().map_or(0, <[u8]>::len);
        let unfit = |needed| problem(format!("{algorithm:?} needs {needed}, which this is not"));
        let (bits, least_bits) = match algorithm {
            Algorithm::HS256 => (length * 8, 256),
            Algorithm::HS384 => (length * 8, 384),
            Algorithm::HS512 => (length * 8, 512),
            // The lengths of an uncompressed and a compressed point.
            Algorithm::ES256 if !matches!(length, 65 | 33) => {
                return Err(unfit("a key on the curve P-256"));
            }
            Algorithm::ES384 if !matches!(length, 97 | 49) => {
                return Err(unfit("a key on the curve P-384"));
            }
            // jsonwebtoken panics on a key that is too short.
            Algorithm::EdDSA if length != 32 => return Err(unfit("a whole Ed25519 key")),
            _ if algorithm.family() == AlgorithmFamily::Rsa => (
                modulus_bits(&key).ok_or_else(|| unfit("an RSA public key"))?,
                2048,
            ),
            _ => (0, 0),
        };
        (rust_crypto::DEFAULT_PROVIDER.verifier_factory)(&algorithm, &key)
            .map_err(|_| unfit("a valid key"))?;
        if bits < least_bits {
            crate::authorization::warn(&format!(
                "a JWT key for {algorithm:?} has {bits} bits; replace it with one of at least {least_bits}"
            ));
        }
        Ok(Self {
            id,
            algorithm,
            key,
            issuer: None,
        })
    }
}

/// Some providers write a key's numbers in plain Base64, with padding.
fn in_base64url(mut key: Value) -> Value {
    for name in ["n", "e", "x", "y"] {
        if let Some(Value::String(number)) = key.get_mut(name) {
            *number = number
                .trim_end_matches('=')
                .replace('+', "-")
                .replace('/', "_");
        }
    }
    key
}

fn modulus_bits(key: &DecodingKey) -> Option<usize> {
    let read = rust_crypto::DEFAULT_PROVIDER
        .key_utils
        .rsa_pub_components_from_public_key;
    let modulus = match key.kind() {
        DecodingKeyKind::SecretOrDer(der) => read(der).ok()?.0,
        DecodingKeyKind::RsaModulusExponent { n, .. } => n.clone(),
    };
    let start = modulus.iter().position(|&byte| byte != 0)?;
    Some((modulus.len() - start) * 8 - modulus.get(start)?.leading_zeros() as usize)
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
        if String::from_utf8_lossy(secret).contains("PUBLIC KEY-----") {
            return Err(problem("a public key must not be used as an HS secret"));
        }
        let key = DecodingKey::from_secret(secret).map_err(problem)?;
        Ok(Self(vec![Key::new(None, algorithm, key)?]))
    }

    /// A public key in PEM form.
    pub fn pem(algorithm: JwtAlgorithm, pem: &str) -> Result<Self, BuildError> {
        if pem
            .lines()
            .find(|line| line.contains("-----BEGIN"))
            .is_some_and(|line| line.contains("PRIVATE"))
        {
            return Err(problem(
                "this is a private key; give its public key, which `openssl pkey -pubout` prints",
            ));
        }
        let (algorithm, pem) = (algorithm.inner(), pem.as_bytes());
        let key = match algorithm.family() {
            AlgorithmFamily::Rsa => DecodingKey::from_rsa_pem(pem),
            AlgorithmFamily::Ec => DecodingKey::from_ec_pem(pem),
            AlgorithmFamily::Ed => DecodingKey::from_ed_pem(pem),
            _ => return Err(problem("a public key must not be used as an HS secret")),
        };
        let key = key.map_err(|error| {
            problem(format!("this is no public key for {algorithm:?}: {error}"))
        })?;
        Ok(Self(vec![Key::new(None, algorithm, key)?]))
    }

    /// The public signing keys of a JWKS document that suit one of `algorithms`.
    pub fn jwks(algorithms: &[JwtAlgorithm], json: &str) -> Result<Self, BuildError> {
        let keys = Self::usable_in(algorithms, serde_json::from_str(json).map_err(problem)?)?;
        if keys.0.is_empty() {
            return Err(problem(
                "the document has no public signing key for these algorithms",
            ));
        }
        Ok(keys)
    }

    /// The signing keys of a JWKS document that suit `algorithms`. The result may be empty.
    pub(crate) fn usable_in(
        algorithms: &[JwtAlgorithm],
        mut document: Value,
    ) -> Result<Self, BuildError> {
        let Some(Value::Array(entries)) = document.get_mut("keys").map(Value::take) else {
            return Err(problem("the document has no list `keys`"));
        };
        let mut keys = Vec::new();
        // A set may hold kinds of key that are unknown here.
        for entry in entries {
            let issuer = entry
                .get("issuer")
                .and_then(Value::as_str)
                .map(str::to_owned);
            let Ok(jwk) = serde_json::from_value::<Jwk>(in_base64url(entry)) else {
                continue;
            };
            let is_for_signing = jwk
                .common
                .public_key_use
                .as_ref()
                .is_none_or(|usage| *usage == PublicKeyUse::Signature)
                && jwk.common.key_operations.as_ref().is_none_or(|operations| {
                    operations.iter().any(|operation| {
                        matches!(operation, KeyOperations::Verify | KeyOperations::Sign)
                    })
                });
            let Some(key) = DecodingKey::from_jwk(&jwk)
                .ok()
                .filter(|key| is_for_signing && key.family() != AlgorithmFamily::Hmac)
            else {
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
            let key = |algorithm| Key::new(jwk.common.key_id.clone(), algorithm, key.clone()).ok();
            keys.extend(suited.filter_map(key).map(|key| Key {
                issuer: issuer.clone(),
                ..key
            }));
        }
        Ok(Self(keys))
    }

    /// Combines these keys with `other`, so that both are accepted during a key rotation.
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
