//! A token's signature, and reading its claims.

use std::fmt;

use jsonwebtoken::{Header, Validation};
use serde_json::{Map, Value};

use super::keys::{JwtKeys, Key};
use crate::authentication::LoginFailure;

pub(crate) type Claims = Map<String, Value>;

/// Why a token is refused. It quotes nothing of the token, and is for the log alone.
#[derive(Debug, PartialEq)]
pub(crate) enum Flaw {
    NotAJwt,
    Purpose,
    UnknownKey,
    Signature,
    Expired,
    NotYetValid,
    /// This claim is missing or wrong.
    Claim(String),
    Other(&'static str),
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotAJwt => "it is not a JWT that is signed with a known algorithm",
            Self::Purpose => {
                "it is an ID token, or its type says that it was made for another purpose"
            }
            Self::UnknownKey => "no key has its `kid` and `alg`",
            Self::Signature => "its signature is wrong",
            Self::Expired => "it has expired",
            Self::NotYetValid => "it is not valid yet",
            Self::Other(why) => why,
            Self::Claim(name) => {
                return write!(f, "its `{name}` is missing or not the expected one");
            }
        })
    }
}

impl From<Flaw> for LoginFailure {
    fn from(flaw: Flaw) -> Self {
        tracing::info!(target: "assize", reason = %flaw, "a token was refused");
        Self::BadCredentials
    }
}

/// A token whose signature is good. Its claims are yet to be judged.
pub(crate) struct Signed {
    /// In lower case, and without `application/`.
    pub(crate) media_type: Option<String>,
    pub(crate) claims: Claims,
}

impl JwtKeys {
    pub(crate) fn verify(&self, token: &str) -> Result<Signed, Flaw> {
        let Header {
            alg,
            kid,
            typ,
            crit,
            ..
        } = jsonwebtoken::decode_header(token).map_err(|_| Flaw::NotAJwt)?;
        if crit.is_some() {
            return Err(Flaw::Purpose);
        }
        // The claims are judged here, because jsonwebtoken reads the system's clock.
        let mut validation = Validation::new(alg);
        validation.required_spec_claims.clear();
        (validation.validate_exp, validation.validate_aud) = (false, false);

        let suits = |key: &&Key| {
            key.algorithm == alg && (key.id.is_none() || kid.is_none() || key.id == kid)
        };
        let mut keys = self.0.iter().filter(suits).peekable();
        keys.peek().ok_or(Flaw::UnknownKey)?;
        let decoded = keys.find_map(|key| jsonwebtoken::decode(token, &key.key, &validation).ok());
        let media_type = typ.map(|typ| typ.to_ascii_lowercase());
        Ok(Signed {
            media_type: media_type
                .map(|typ| typ.strip_prefix("application/").unwrap_or(&typ).to_owned()),
            claims: decoded.ok_or(Flaw::Signature)?.claims,
        })
    }
}

/// The claim if it is text, or the texts in it if it is a list.
pub(crate) fn texts(claim: Option<&Value>) -> impl Iterator<Item = &str> {
    let items = match claim {
        Some(Value::Array(items)) => items.as_slice(),
        other => other.map_or(&[][..], std::slice::from_ref),
    };
    items.iter().filter_map(Value::as_str)
}

/// The claim, or an item of it if it is a list, must be one of `accepted`.
pub(crate) fn check_one_of(
    claims: &Claims,
    name: &str,
    accepted: &[impl AsRef<str>],
) -> Result<(), Flaw> {
    if texts(claims.get(name))
        .any(|given| accepted.iter().any(|accepted| given == accepted.as_ref()))
    {
        Ok(())
    } else {
        Err(Flaw::Claim(name.to_owned()))
    }
}

/// Those in `scope` or `scp`, whether that is a list or words between spaces.
pub(super) fn scopes(claims: &Claims) -> impl Iterator<Item = &str> {
    texts(claims.get("scope").or(claims.get("scp")))
        .flat_map(|text| text.split(' '))
        .filter(|scope| !scope.is_empty())
}

/// A claim that names a user.
pub(crate) fn identifier(claims: &Claims, name: &str) -> Result<String, Flaw> {
    match claims.get(name) {
        Some(Value::String(text)) if !text.is_empty() => Ok(text.clone()),
        Some(Value::Number(number)) => Ok(number.to_string()),
        _ => Err(Flaw::Claim(name.to_owned())),
    }
}
