//! A token's signature.

use jsonwebtoken::{Header, Validation};

use super::keys::{JwtKeys, Key};
use crate::http::claims::{Claims, Flaw};

/// A token with a valid signature, whose claims have not been checked yet.
pub(crate) struct Signed {
    /// The `typ` header, in lower case and without `application/`.
    pub(crate) media_type: Option<String>,
    pub(crate) claims: Claims,
    #[cfg_attr(
        not(feature = "oidc"),
        expect(dead_code, reason = "only a login reads it")
    )]
    pub(crate) issuer_of_the_key: Option<String>,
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
        // `Policy` checks the claims instead, because jsonwebtoken always reads the system's clock.
        let mut validation = Validation::new(alg);
        validation.required_spec_claims.clear();
        (validation.validate_exp, validation.validate_aud) = (false, false);

        let suits = |key: &&Key| {
            key.algorithm == alg && (key.id.is_none() || kid.is_none() || key.id == kid)
        };
        let mut keys = self.0.iter().filter(suits).peekable();
        keys.peek().ok_or(Flaw::UnknownKey)?;
        let decoded = keys.find_map(|key| {
            Some((
                jsonwebtoken::decode(token, &key.key, &validation).ok()?,
                key,
            ))
        });
        let (decoded, key) = decoded.ok_or(Flaw::Signature)?;
        let media_type = typ.map(|typ| typ.to_ascii_lowercase());
        Ok(Signed {
            media_type: media_type
                .map(|typ| typ.strip_prefix("application/").unwrap_or(&typ).to_owned()),
            claims: decoded.claims,
            issuer_of_the_key: key.issuer.clone(),
        })
    }
}
