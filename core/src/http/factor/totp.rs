//! Time-based codes (RFC 6238).

use async_trait::async_trait;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use totp_rs::{Algorithm, Builder, Secret};

use super::{Counters, Factor, Guess, stamp_of_secret};
use crate::authentication::LoginFailure;
use crate::identity::User;
use crate::name::Quoted;

/// RFC 4226 asks for 128 bits. The upper bound keeps the QR code readable.
const NEW_SECRET_BYTES: std::ops::RangeInclusive<usize> = 16..=64;

/// The hash of time-based codes. Many apps know only `Sha1`.
///
/// Needs feature `two-factor`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TotpAlgorithm {
    /// HMAC-SHA-1
    Sha1,
    /// HMAC-SHA-256
    Sha256,
    /// HMAC-SHA-512
    Sha512,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Totp {
    pub(super) algorithm: TotpAlgorithm,
    pub(super) digits: u8,
    /// In seconds.
    pub(super) period: u64,
}

/// Normalizes a secret, which other programs may store in lower case, in groups, or padded.
fn tidied(secret: &str) -> String {
    let kept = secret
        .chars()
        .filter(|&sign| !sign.is_whitespace() && sign != '=');
    kept.map(|sign| sign.to_ascii_uppercase()).collect()
}

fn decoded(secret: &str) -> Option<Secret> {
    Secret::try_from_base32(tidied(secret))
        .ok()
        .filter(|key| !key.as_bytes().is_empty())
}

/// A right code, and the number of its period.
pub(super) struct Found(String, u64);

pub(super) fn stamp(user: &dyn User, secret: &str) -> String {
    stamp_of_secret(user, &tidied(secret))
}

fn secret_of(user: &dyn User) -> Option<&str> {
    user.totp_secret().filter(|secret| !secret.is_empty())
}

#[async_trait]
impl Factor for Totp {
    fn name(&self) -> &'static str {
        "totp"
    }

    fn stamp(&self, user: &dyn User) -> Option<String> {
        secret_of(user).map(|secret| stamp(user, secret))
    }

    async fn verify(&self, guess: Guess<'_>) -> Result<bool, LoginFailure> {
        let (user, counters) = (guess.user, guess.counters);
        let Some(secret) = secret_of(user).filter(|secret| decoded(secret).is_some()) else {
            tracing::error!(target: "assize", user = %Quoted(&user.identifier()), "the user's TOTP secret is not Base32, so no code fits it");
            return Ok(false);
        };
        match self.find(secret, guess.code, counters.now) {
            Some(found) => {
                self.use_up(user, &stamp(user, secret), found, counters)
                    .await
            }
            None => Ok(false),
        }
    }
}

impl Totp {
    pub(crate) fn check_new_secret(secret: &str) -> Result<(), LoginFailure> {
        match decoded(secret) {
            Some(key) if NEW_SECRET_BYTES.contains(&key.as_bytes().len()) => Ok(()),
            _ => Err(LoginFailure::malformed(
                "A new secret is 16 to 64 bytes in Base32.",
            )),
        }
    }

    /// Marks the code as used, and those of earlier periods too. A code that an attacker saw and
    /// the user never sent then stops working.
    pub(super) async fn use_up(
        &self,
        user: &dyn User,
        stamp: &str,
        Found(code, period): Found,
        counters: Counters<'_>,
    ) -> Result<bool, LoginFailure> {
        let lifetime = 3 * self.period.cast_signed();
        let use_up_period = async |period: u64| {
            counters
                .use_up(
                    &["assize used period v1", stamp, &period.to_string()],
                    lifetime,
                )
                .await
        };
        if !(counters.use_up_code(user, &code, lifetime).await? && use_up_period(period).await?) {
            return Ok(false);
        }
        for earlier in period.saturating_sub(2)..period {
            use_up_period(earlier).await?;
        }
        Ok(true)
    }

    fn named_algorithm(&self) -> (Algorithm, &'static str) {
        match self.algorithm {
            TotpAlgorithm::Sha1 => (Algorithm::SHA1, "SHA1"),
            TotpAlgorithm::Sha256 => (Algorithm::SHA256, "SHA256"),
            TotpAlgorithm::Sha512 => (Algorithm::SHA512, "SHA512"),
        }
    }

    /// Looks for `code` in the period at `now`, and in the ones before and after.
    pub(super) fn find(&self, secret: &str, code: &str, now: i64) -> Option<Found> {
        // Stored secrets are often of 80 bits, which the checked builder refuses.
        let totp = Builder::new()
            .with_algorithm(self.named_algorithm().0)
            .with_digits(self.digits)
            .with_step_duration(self.period)
            .with_skew(1)
            .with_secret(decoded(secret)?)
            .build_noncompliant();
        if !code.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let period = totp.check(code, now.try_into().ok()?)?;
        Some(Found(code.to_owned(), period))
    }

    pub(crate) fn url(&self, secret: &str, issuer: &str, account: &str) -> String {
        // Apps split the label at its first colon, also an encoded one.
        let [issuer, account] = [issuer, account]
            .map(|text| utf8_percent_encode(&text.replace(':', " "), NON_ALPHANUMERIC).to_string());
        format!(
            "otpauth://totp/{issuer}:{account}?secret={}&issuer={issuer}&algorithm={}&digits={}&period={}",
            tidied(secret),
            self.named_algorithm().1,
            self.digits,
            self.period
        )
    }
}
