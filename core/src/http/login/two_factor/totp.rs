//! Time-based codes (RFC 6238).

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use totp_rs::{Algorithm, Builder, Secret};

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
pub(super) struct Totp {
    pub(super) algorithm: TotpAlgorithm,
    pub(super) digits: u8,
    /// In seconds.
    pub(super) period: u64,
}

/// Other programs store it in lower case, in groups, or padded.
pub(super) fn tidied(secret: &str) -> String {
    let kept = secret
        .chars()
        .filter(|&sign| !sign.is_whitespace() && sign != '=');
    kept.map(|sign| sign.to_ascii_uppercase()).collect()
}

pub(super) fn decoded(secret: &str) -> Option<Secret> {
    Secret::try_from_base32(tidied(secret))
        .ok()
        .filter(|key| !key.as_bytes().is_empty())
}

impl Totp {
    fn named_algorithm(&self) -> (Algorithm, &'static str) {
        match self.algorithm {
            TotpAlgorithm::Sha1 => (Algorithm::SHA1, "SHA1"),
            TotpAlgorithm::Sha256 => (Algorithm::SHA256, "SHA256"),
            TotpAlgorithm::Sha512 => (Algorithm::SHA512, "SHA512"),
        }
    }

    /// Whether `code` is that of the period at `now`, or of the one before or after.
    pub(super) fn accepts(&self, key: Secret, code: &str, now: i64) -> bool {
        // Stored secrets are often of 80 bits, which the checked builder refuses.
        let totp = Builder::new()
            .with_algorithm(self.named_algorithm().0)
            .with_digits(self.digits)
            .with_step_duration(self.period)
            .with_skew(1)
            .with_secret(key)
            .build_noncompliant();
        code.bytes().all(|byte| byte.is_ascii_digit())
            && u64::try_from(now).is_ok_and(|now| totp.check(code, now).is_some())
    }

    pub(super) fn url(&self, secret: &str, issuer: &str, account: &str) -> String {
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
