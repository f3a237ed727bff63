//! From a provider's claims to a user and roles.

use std::sync::Arc;

use serde_json::Value;

use super::{Claims, Flaw, JwtClaims, identifier, role_names, texts};
use crate::authentication::{ClaimKind, Credentials};
use crate::identity::{AddedRoles, Token, User};
use crate::name::Attribute;

/// A user who is made from claims alone, on a firewall without a provider or with a
/// [`ClaimsProvider`](crate::authentication::ClaimsProvider). They have `ROLE_USER`, and the roles
/// that the [`ClaimMapping`] gives.
///
/// Needs feature `oidc`.
#[derive(Clone, Debug)]
pub struct OidcUser {
    pub(in crate::http) identifier: String,
    pub(in crate::http) roles: Vec<String>,
    pub(in crate::http) claims: JwtClaims,
}

impl OidcUser {
    /// The claims that the identity provider gave for this user.
    pub fn claims(&self) -> &JwtClaims {
        &self.claims
    }
}

impl User for OidcUser {
    fn identifier(&self) -> String {
        self.identifier.clone()
    }

    fn roles(&self) -> Vec<String> {
        self.roles.clone()
    }
}

/// Says which of an identity provider's claims names the user, and which gives them roles.
///
/// Needs feature `oidc`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::authentication::{ClaimsProvider, LoginPipeline};
/// use assize::http::{AccessTokenHandler, ClaimMapping, OidcTokenHandler};
/// # use assize::http::{JwtAlgorithm, JwtKeys};
/// # let (secret, hashers) = ([7; 32], assize::password::Hashers::builder().build()?);
/// # let keys = JwtKeys::secret(JwtAlgorithm::HS256, secret)?;
///
/// let mapping = ClaimMapping::new()
///     .roles_claim("realm_access.roles")
///     .role("manager", "ROLE_ADMIN");
/// let handler = OidcTokenHandler::with_keys(keys, "https://id.example.com", ["shop-api"]);
///
/// // `jwt` has the claim `"realm_access": {"roles": ["manager"]}`.
/// # let claims = serde_json::json!({
/// #     "iss": "https://id.example.com", "aud": "shop-api", "sub": "admin", "exp": u32::MAX,
/// #     "realm_access": { "roles": ["manager"] },
/// # });
/// # let key = jsonwebtoken::EncodingKey::from_secret(&secret)?;
/// # let jwt = jsonwebtoken::encode(&Default::default(), &claims, &key)?;
/// let credentials = handler.claims(mapping).verify(&jwt).await?;
/// let token = LoginPipeline::new(ClaimsProvider::new(), hashers).login(credentials).await?;
/// assert_eq!(token.any_user().unwrap().roles(), ["ROLE_USER", "ROLE_ADMIN"]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ClaimMapping {
    claim: Option<String>,
    roles_claim: Option<String>,
    roles: Vec<(String, String)>,
    trust_unverified: bool,
}

impl ClaimMapping {
    /// Creates a mapping that takes the login name from `sub`, and reads no roles.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The claim that holds the login name. Choose one that users cannot set at the provider.
        /// An e-mail address is accepted only with `"email_verified": true`.
        claim: Option<String>,
        /// The claim that lists roles, such as `roles` or the nested `realm_access.roles`. These
        /// roles are added to the user's own. The value `admin` becomes `ROLE_ADMIN`, unless you
        /// map the values yourself with [`role`](Self::role).
        roles_claim: Option<String>,
        /// With `true`, an address names the user without `email_verified`. Set it only if nobody but
        /// your own administrators can choose that address, as in one Microsoft Entra tenant without guests.
        trust_unverified: bool,
    }

    /// Gives `role` for this value of the roles claim. Values that are not listed then give none.
    pub fn role(mut self, value: impl Into<String>, role: impl Attribute) -> Self {
        self.roles.push((value.into(), role.name().to_owned()));
        self
    }

    pub(in crate::http) fn name(&self, claims: &Claims) -> Result<String, Flaw> {
        self.name_or("sub", claims)
    }

    /// Reads the login name from the configured claim, or else from the claim `usual`. An e-mail
    /// address or a phone number must be marked as verified.
    pub(in crate::http) fn name_or(&self, usual: &str, claims: &Claims) -> Result<String, Flaw> {
        let claim = self.claim.as_deref().unwrap_or(usual);
        let (name, own_proof) = (identifier(claims, claim)?, format!("{claim}_verified"));
        let proof = match claim {
            "email" | "phone_number" => own_proof,
            // The provider assigns these claims, so they need no verification.
            "sub" | "upn" => return Ok(name),
            _ if claims.contains_key(&own_proof) => own_proof,
            // Some providers copy the address to other claims, whatever the user typed.
            _ if claim.ends_with("email") || is_the_address(claims, &name) => {
                "email_verified".to_owned()
            }
            _ => return Ok(name),
        };
        match claims.get(&proof) {
            // Amazon Cognito sends the flag as a string.
            Some(proof) if proof == true || proof == "true" => Ok(name),
            None if self.trust_unverified => Ok(name),
            _ => Err(Flaw::Claim(proof)),
        }
    }

    /// The claim that lists the provider's roles, for the check of `required_roles`.
    pub(in crate::http) fn providers_roles<'a>(&self, claims: &'a Claims) -> Option<&'a Value> {
        find(claims, self.roles_claim.as_deref().unwrap_or("roles"))
    }

    fn roles(&self, claims: &Claims) -> Vec<String> {
        let values = role_names(self.roles_claim.as_ref().and(self.providers_roles(claims)));
        let is_scope = matches!(self.roles_claim.as_deref(), Some("scope" | "scp"));
        let values = values.flat_map(|text| text.split(move |sign| is_scope && sign == ' '));
        if self.roles.is_empty() {
            let role = |value: &str| match value.starts_with("ROLE_") {
                true => value.to_owned(),
                false => format!("ROLE_{}", value.to_ascii_uppercase()),
            };
            return values.map(role).collect();
        }
        let listed = |value| self.roles.iter().filter(move |(listed, _)| listed == value);
        values
            .flat_map(listed)
            .map(|(_, role)| role.clone())
            .collect()
    }

    pub(in crate::http) fn user(&self, identifier: &str, claims: &Claims) -> Arc<dyn User> {
        let mut roles = self.roles(claims);
        if !roles.iter().any(|role| role == "ROLE_USER") {
            roles.insert(0, "ROLE_USER".to_owned());
        }
        Arc::new(OidcUser {
            identifier: identifier.to_owned(),
            roles,
            claims: JwtClaims(claims.clone()),
        })
    }

    /// Adds the mapped roles and the claims to `credentials`, as facts for the token.
    pub(in crate::http) fn describe(
        &self,
        credentials: Credentials,
        claims: Claims,
    ) -> Credentials {
        let left_out = claims.get("_claim_names");
        if let Some(claim) = self
            .roles_claim
            .as_ref()
            .filter(|claim| left_out.is_some_and(|it| it.get(claim).is_some()))
        {
            tracing::warn!(target: "assize", claim, "the identity provider has left the roles out of a token, as Microsoft Entra does past 200 groups; have it send only the groups of this application");
        }
        credentials
            .with(AddedRoles(self.roles(&claims)))
            .with(JwtClaims(claims))
    }

    pub(in crate::http) fn credentials(&self, name: &str, claims: Claims) -> Credentials {
        let kind = match self.claim.as_deref() {
            None | Some("sub") => ClaimKind::Subject,
            Some(_) => ClaimKind::Name,
        };
        self.describe(Credentials::claimed(self.user(name, &claims), kind), claims)
    }

    pub(in crate::http) fn add_facts(&self, token: Token, claims: &Claims) -> Token {
        token
            .with(AddedRoles(self.roles(claims)))
            .with(JwtClaims(claims.clone()))
    }
}

fn is_the_address(claims: &Claims, name: &str) -> bool {
    texts(claims.get("email")).any(|address| address.eq_ignore_ascii_case(name))
}

/// Looks up a dotted path. A key may itself contain dots, as Auth0's `https://example.com/roles`
/// and a client id do.
fn find<'a>(claims: &'a Claims, path: &str) -> Option<&'a Value> {
    claims.get(path).or_else(|| {
        path.match_indices('.').find_map(|(at, _)| {
            find(
                claims.get(path.get(..at)?)?.as_object()?,
                path.get(at + 1..)?,
            )
        })
    })
}
