//! The checks of OpenID Connect Core, 3.1.3.7, which logout tokens share in part.

use std::time::Duration;

use serde_json::Value;

use super::OidcLogin;
use super::attempt::Attempt;
use crate::authentication::LoginFailure;
use crate::authentication::signing::is_same;
use crate::http::login::token::jwt::verify::{
    Claims, Flaw, Signed, check_one_of, check_times, identifier, texts,
};

/// A token arrives within a second of its making, when clocks seldom agree to the second.
const EARLIEST: Duration = Duration::from_secs(60);

pub(super) fn require(holds: bool, claim: &str) -> Result<(), Flaw> {
    if holds {
        Ok(())
    } else {
        Err(Flaw::Claim(claim.to_owned()))
    }
}

impl OidcLogin {
    /// A token that the provider has signed for this client.
    pub(super) async fn signed_for_us(
        &self,
        token: &str,
        now: i64,
    ) -> Result<Signed, LoginFailure> {
        let metadata = self.provider.own_metadata().await?;
        let signed = self.provider.verify(token, &self.algorithms).await??;
        let claims = &signed.claims;
        require(
            claims
                .get("iss")
                .is_some_and(|issuer| issuer == &*metadata.issuer),
            "iss",
        )?;
        check_one_of(claims, "aud", &[&self.client_id])?;
        let latest = now as f64 + self.allowed_time_drift.max(EARLIEST).as_secs_f64();
        require(
            claims
                .get("iat")
                .and_then(Value::as_f64)
                .is_some_and(|made| made <= latest),
            "iat",
        )?;
        Ok(signed)
    }

    pub(super) async fn id_token_claims(
        &self,
        token: &str,
        attempt: &Attempt,
        now: i64,
    ) -> Result<Claims, LoginFailure> {
        let Signed {
            media_type,
            mut claims,
        } = self.signed_for_us(token, now).await?;
        if !matches!(media_type.as_deref(), None | Some("jwt" | "id_token+jwt"))
            || claims.contains_key("events")
        {
            return Err(Flaw::Purpose.into());
        }
        // With other audiences, it must say that it was issued to us.
        if claims.contains_key("azp")
            || texts(claims.get("aud")).any(|audience| audience != self.client_id)
        {
            check_one_of(&claims, "azp", &[&self.client_id])?;
        }
        // Some providers set `nbf` to `iat`, which has been given more room.
        if claims.get("nbf") == claims.get("iat") {
            claims.remove("nbf");
        }
        check_times(&claims, now, self.allowed_time_drift)?;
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
