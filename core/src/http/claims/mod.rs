//! The claims of a verified token, and reading them.

#[cfg(feature = "oidc")]
mod mapping;

use std::fmt;

use serde_json::{Map, Value};

#[cfg(feature = "oidc")]
pub use self::mapping::{ClaimMapping, OidcUser};
use crate::authentication::LoginFailure;

/// The claims of a verified token. Voters read them from the [`Token`](crate::Token), with
/// `token.get::<JwtClaims>()`.
///
/// Needs feature `jwt`.
#[derive(Clone, Debug)]
pub struct JwtClaims(pub(crate) Claims);

impl JwtClaims {
    /// The claim with this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    /// The scopes in `scope` or `scp`, whether that is a list or words between spaces.
    pub fn scopes(&self) -> impl Iterator<Item = &str> {
        scopes(&self.0)
    }

    /// Whether the token was granted this scope.
    pub fn has_scope(&self, scope: &str) -> bool {
        self.scopes().any(|granted| granted == scope)
    }
}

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

/// The scopes in `scope` or `scp`, whether that is a list or words between spaces.
pub(crate) fn scopes(claims: &Claims) -> impl Iterator<Item = &str> {
    texts(claims.get("scope").or(claims.get("scp")))
        .flat_map(|text| text.split(' '))
        .filter(|scope| !scope.is_empty())
}

/// Reads a claim that identifies a user. It must be a number or a non-empty string.
pub(crate) fn identifier(claims: &Claims, name: &str) -> Result<String, Flaw> {
    match claims.get(name) {
        Some(Value::String(text)) if !text.is_empty() => Ok(text.clone()),
        Some(Value::Number(number)) => Ok(number.to_string()),
        _ => Err(Flaw::Claim(name.to_owned())),
    }
}

/// The [`texts`] of a claim that lists roles. Zitadel's is an object instead, whose keys are the roles
/// and whose values each map organizations to their domains.
pub(crate) fn role_names(claim: Option<&Value>) -> impl Iterator<Item = &str> {
    let is_granted = |to: &Value| {
        to.as_object()
            .is_some_and(|to| !to.is_empty() && to.values().all(Value::is_string))
    };
    let entries = claim.and_then(Value::as_object).into_iter().flatten();
    texts(claim).chain(
        entries
            .filter(move |(_, to)| is_granted(to))
            .map(|(role, _)| &**role),
    )
}
