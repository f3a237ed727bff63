//! The checks of OpenID Connect Core, 3.1.3.7, which logout tokens share in part.

use serde_json::Value;

use super::OidcLogin;
use super::attempt::Attempt;
use crate::authentication::LoginFailure;
use crate::authentication::signing::is_same;
use crate::http::claims::{Claims, Flaw, identifier};
use crate::http::login::token::jwt::policy::Policy;
use crate::http::login::token::jwt::purpose::Purpose;

pub(super) fn require(holds: bool, claim: &str) -> Result<(), Flaw> {
    if holds {
        Ok(())
    } else {
        Err(Flaw::Claim(claim.to_owned()))
    }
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
        policy.issuers = Some(vec![self.provider.own_metadata().await?.issuer.clone()]);
        policy.audiences = Some(vec![self.client_id.clone()]);
        policy.allowed_time_drift = self.allowed_time_drift;
        let signed = self.provider.verify(token, &self.algorithms).await??;
        policy.check(&signed, None, now)?;
        // It names the markers of this login's logouts, so it cannot be a list.
        require(
            signed.claims.get("iss").is_some_and(Value::is_string),
            "iss",
        )?;
        Ok(signed.claims)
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
