//! The checks of a token's claims, which follow the check of its signature or its introspection.

use std::time::Duration;

use serde_json::Value;

use super::purpose::Purpose;
use super::verify::Signed;
use crate::http::claims::{Claims, Flaw, check_one_of, role_names, scopes, texts};

/// How long before its `nbf` an access token is accepted. A token often arrives within a second of
/// being issued, and clocks seldom agree that closely.
const ACCESS_TOKEN_LEEWAY: Duration = Duration::from_secs(30);
/// How long before their `nbf` or `iat` ID tokens and logout tokens are accepted. The provider does
/// not send them again if they are refused.
const PROVIDER_TOKEN_LEEWAY: Duration = Duration::from_secs(60);
/// The lifetime in seconds of a logout token without `exp`, which the specification allowed before
/// its errata.
const LOGOUT_TOKEN_SECONDS: f64 = 600.0;

#[derive(Clone, Debug)]
pub(crate) struct Policy {
    purpose: Purpose,
    /// The accepted values of `iss`. `None` accepts any, here and in `audiences`.
    pub(crate) issuers: Option<Vec<String>>,
    pub(crate) audiences: Option<Vec<String>>,
    pub(crate) audience_claim: String,
    pub(crate) allowed_time_drift: Duration,
    pub(crate) accept_id_tokens: bool,
    pub(crate) enforce_at_jwt_type: bool,
    /// If either is set, a token needs one of the scopes or one of the roles.
    pub(crate) required_scopes: Option<Vec<String>>,
    pub(crate) required_roles: Option<Vec<String>>,
}

/// The methods that set a handler's `policy`, so that each setting has one name everywhere.
macro_rules! policy_setters {
    (all) => { policy_setters!(audience_claim, allowed_time_drift, accept_id_tokens, required); };
    ($($setting:ident),*) => { $(policy_setters!(@ $setting);)* };
    (@ allowed_time_drift) => {
        /// How far the issuer's clock may be from ours. Whatever this is, a token may be used 30
        /// seconds before its `nbf`.
        pub fn allowed_time_drift(mut self, allowed_time_drift: std::time::Duration) -> Self {
            self.policy.allowed_time_drift = allowed_time_drift;
            self
        }
    };
    (@ audience_claim) => {
        /// The claim that holds the audience. `aud` by default; Cognito's access tokens need `client_id`.
        pub fn audience_claim(mut self, audience_claim: impl Into<String>) -> Self {
            self.policy.audience_claim = audience_claim.into();
            self
        }
    };
    (@ accept_id_tokens) => {
        /// With `true`, also accepts ID tokens, and access tokens that look like them, as Dex's do.
        /// An ID token is meant for a client and may lie in its logs and URLs, so it is off by default.
        pub fn accept_id_tokens(mut self, accept_id_tokens: bool) -> Self {
            self.policy.accept_id_tokens = accept_id_tokens;
            self
        }
    };
    (@ required) => {
        /// Refuses a token that has none of these in `scope` or `scp`, and none of the
        /// [`required_roles`](Self::required_roles). At some providers, such as Microsoft Entra,
        /// any application can get a token for your API, but with no scope and no role.
        pub fn required_scopes(mut self, scopes: impl IntoIterator<Item: Into<String>>) -> Self {
            self.policy.required_scopes = Some(scopes.into_iter().map(Into::into).collect());
            self
        }

        /// Refuses a token that has none of these, and none of the
        /// [`required_scopes`](Self::required_scopes). They are the provider's own names, in the
        /// claim `roles` or in the `roles_claim` if one is set.
        pub fn required_roles(mut self, roles: impl IntoIterator<Item: Into<String>>) -> Self {
            self.policy.required_roles = Some(roles.into_iter().map(Into::into).collect());
            self
        }
    };
}

pub(crate) use policy_setters;

impl Policy {
    pub(crate) fn new(purpose: Purpose) -> Self {
        Self {
            purpose,
            issuers: None,
            audiences: None,
            audience_claim: "aud".to_owned(),
            allowed_time_drift: Duration::ZERO,
            accept_id_tokens: false,
            enforce_at_jwt_type: false,
            required_scopes: None,
            required_roles: None,
        }
    }

    /// `roles` is the claim that lists the provider's roles.
    pub(crate) fn check(
        &self,
        signed: &Signed,
        roles: Option<&Value>,
        now: i64,
    ) -> Result<(), Flaw> {
        let (media_type, claims) = (signed.media_type.as_deref(), &signed.claims);
        let fits = self.purpose.fits(media_type, claims)
            || self.accept_id_tokens && Purpose::Identity.fits(media_type, claims);
        if !fits || self.enforce_at_jwt_type && media_type != Some("at+jwt") {
            return Err(Flaw::Purpose);
        }
        if !claims.contains_key("exp") && self.purpose != Purpose::Logout {
            return Err(Flaw::Claim("exp".to_owned()));
        }
        self.check_claims(claims, roles, now)
    }

    /// Checks everything except the token's purpose. `exp` is optional here, because an
    /// introspection response need not have it.
    pub(crate) fn check_claims(
        &self,
        claims: &Claims,
        roles: Option<&Value>,
        now: i64,
    ) -> Result<(), Flaw> {
        // A token that is bound to a key (RFC 9449, RFC 8705) must not work without a proof of that
        // key.
        if self.purpose == Purpose::Access && claims.contains_key("cnf") {
            return Err(Flaw::Other(
                "it is bound to a key, and so is no bearer token",
            ));
        }
        if let Some(issuers) = &self.issuers {
            check_one_of(claims, "iss", issuers)?;
        }
        if let Some(audiences) = &self.audiences {
            self.check_audience(claims, audiences)?;
        }
        self.check_times(claims, now as f64)?;
        self.check_grants(claims, roles)
    }

    fn check_audience(&self, claims: &Claims, accepted: &[String]) -> Result<(), Flaw> {
        check_one_of(claims, &self.audience_claim, accepted)?;
        // An ID token with other audiences must say that it was issued to us.
        let has_others =
            texts(claims.get("aud")).any(|audience| !accepted.iter().any(|ours| ours == audience));
        if self.purpose == Purpose::Identity && (has_others || claims.contains_key("azp")) {
            check_one_of(claims, "azp", accepted)?;
        }
        Ok(())
    }

    fn check_times(&self, claims: &Claims, now: f64) -> Result<(), Flaw> {
        let required = |name: &str| {
            claims
                .get(name)
                .and_then(Value::as_f64)
                .ok_or_else(|| Flaw::Claim(name.to_owned()))
        };
        let optional = |name: &str| {
            claims
                .contains_key(name)
                .then(|| required(name))
                .transpose()
        };
        let (made, earliest) = match self.purpose {
            Purpose::Access => (None, ACCESS_TOKEN_LEEWAY),
            _ => (Some(required("iat")?), PROVIDER_TOKEN_LEEWAY),
        };
        let expires = optional("exp")?.or(made.map(|made| made + LOGOUT_TOKEN_SECONDS));
        if expires.is_some_and(|expires| expires <= now - self.allowed_time_drift.as_secs_f64()) {
            return Err(Flaw::Expired);
        }
        let latest_start = now + self.allowed_time_drift.max(earliest).as_secs_f64();
        if optional("nbf")?
            .into_iter()
            .chain(made)
            .any(|start| latest_start < start)
        {
            return Err(Flaw::NotYetValid);
        }
        Ok(())
    }

    fn check_grants(&self, claims: &Claims, roles: Option<&Value>) -> Result<(), Flaw> {
        let lists = |required: &Option<Vec<String>>, given: &str| {
            required.iter().flatten().any(|name| name == given)
        };
        let is_met = self.required_scopes.is_none() && self.required_roles.is_none()
            || scopes(claims).any(|scope| lists(&self.required_scopes, scope))
            || role_names(roles).any(|role| lists(&self.required_roles, role));
        is_met
            .then_some(())
            .ok_or(Flaw::Other("it has none of the required scopes or roles"))
    }
}
