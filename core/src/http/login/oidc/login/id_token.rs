//! The checks of OpenID Connect Core, 3.1.3.7, which logout tokens share in part.

use serde_json::Value;

use super::OidcLogin;
use super::attempt::Attempt;
use super::presets::Preset;
use crate::authentication::LoginFailure;
use crate::authentication::signing::is_same;
use crate::http::claims::{Claims, Flaw, check_one_of, identifier};
use crate::http::login::oidc::provider::ANY_TENANT;
use crate::http::login::token::jwt::policy::Policy;
use crate::http::login::token::jwt::purpose::Purpose;
use crate::http::login::token::jwt::verify::Signed;

pub(super) fn require(holds: bool, claim: &str) -> Result<(), Flaw> {
    if holds {
        Ok(())
    } else {
        Err(Flaw::Claim(claim.to_owned()))
    }
}

/// The issuer that a Microsoft Entra token must have. Entra signs for every tenant, so the token's
/// tenant must be in `allowed`, and the signing key must be valid for that tenant.
fn issuer_of_the_tenant(
    published: &str,
    allowed: &[String],
    signed: &Signed,
) -> Result<String, Flaw> {
    let tenant = identifier(&signed.claims, "tid")?;
    require(allowed.contains(&tenant), "tid")?;
    let issuer = published.replace(ANY_TENANT, &tenant);
    let of_the_key = signed
        .issuer_of_the_key
        .as_ref()
        .map(|it| it.replace(ANY_TENANT, &tenant));
    require(
        of_the_key.is_none_or(|of_the_key| of_the_key == issuer),
        "iss",
    )?;
    Ok(issuer)
}

impl OidcLogin {
    /// The claims of a token that the provider has signed for this client and this purpose.
    pub(super) async fn verified(
        &self,
        token: &str,
        purpose: Purpose,
        now: i64,
    ) -> Result<Claims, LoginFailure> {
        let mut policy = Policy::new(purpose);
        let metadata = self.provider.verified_metadata().await?;
        let mut signed = self.provider.verify(token, &self.algorithms).await??;
        let issuer = match &self.preset {
            Some(Preset::Microsoft { tenants }) => {
                issuer_of_the_tenant(&metadata.issuer, tenants, &signed)?
            }
            _ => metadata.issuer.clone(),
        };
        policy.issuers = Some(
            self.issuer_aliases
                .iter()
                .chain([&issuer])
                .cloned()
                .collect(),
        );
        policy.audiences = Some(vec![self.client_id.clone()]);
        policy.allowed_time_drift = self.allowed_time_drift;
        policy.check(&signed, None, now)?;
        // `iss` is part of the names of the logout markers, so it must be one string and not a
        // list.
        require(
            signed.claims.get("iss").is_some_and(Value::is_string),
            "iss",
        )?;
        signed.claims.insert("iss".to_owned(), issuer.into());
        Ok(signed.claims)
    }

    /// Verifies a signed userinfo response (OpenID Connect Core, 5.3.2). Its `iss` and `aud` are
    /// optional, but must match if present.
    pub(super) async fn signed_user_info(
        &self,
        token: &str,
        of_id_token: &Claims,
    ) -> Result<Claims, LoginFailure> {
        let claims = self.provider.verify(token, &self.algorithms).await??.claims;
        require(
            claims
                .get("iss")
                .is_none_or(|issuer| Some(issuer) == of_id_token.get("iss")),
            "iss",
        )?;
        if claims.contains_key("aud") {
            check_one_of(&claims, "aud", &[&self.client_id])?;
        }
        Ok(claims)
    }

    pub(super) async fn id_token_claims(
        &self,
        token: &str,
        attempt: &Attempt,
        now: i64,
    ) -> Result<Claims, LoginFailure> {
        let claims = self.verified(token, Purpose::Identity, now).await?;
        let nonce = claims.get("nonce").and_then(Value::as_str);
        require(
            nonce.is_some_and(|nonce| is_same(nonce, &attempt.nonce())),
            "nonce",
        )?;
        if let Some(max_age) = self.max_age {
            // The age counts from the request, since the user may have lingered at the provider.
            let oldest = attempt.began() as f64
                - max_age
                    .saturating_add(self.allowed_time_drift)
                    .as_secs_f64();
            require(
                claims
                    .get("auth_time")
                    .and_then(Value::as_f64)
                    .is_some_and(|time| oldest <= time),
                "auth_time",
            )?;
        }
        identifier(&claims, "sub")?;
        Ok(claims)
    }
}
