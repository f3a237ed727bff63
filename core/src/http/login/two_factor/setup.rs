//! Giving a user a time-based factor.

use std::fmt;

use qrcode::QrCode;
use qrcode::render::svg;

use crate::authentication::LoginFailure;
use crate::http::Visit;
use crate::http::factor::{Answer, Factors, Totp};
use crate::identity::User;

/// What a page shows so that the user can add a secret to their authenticator app.
///
/// Needs feature `two-factor`.
#[derive(Clone)]
#[non_exhaustive]
pub struct TotpSetup {
    /// The `otpauth://` address.
    pub url: String,
    /// That address as a QR code: an `<svg>` element, which holds none of the user's text.
    pub qr_code: String,
}

impl TotpSetup {
    /// 160 random bits in Base32, as [`User::totp_secret`](crate::User::totp_secret) gives them.
    pub fn new_secret() -> Result<String, LoginFailure> {
        let mut bytes = [0; 20];
        getrandom::fill(&mut bytes).map_err(LoginFailure::failed)?;
        Ok(totp_rs::Secret::new_stack(bytes).to_base32())
    }
}

impl Visit {
    /// The URL and the QR code that add `secret` to an authenticator app, which will list it under
    /// `issuer` and `account`.
    ///
    /// Needs feature `two-factor`.
    pub fn totp_setup(
        &self,
        secret: &str,
        issuer: &str,
        account: &str,
    ) -> Result<TotpSetup, LoginFailure> {
        let url = self
            .factors_for_a_new(secret)?
            .totp
            .url(secret, issuer, account);
        let code = QrCode::new(&url).map_err(|_| LoginFailure::TooLong)?;
        let image = code
            .render::<svg::Color<'_>>()
            .min_dimensions(200, 200)
            .build();
        // An XML declaration has no place inside HTML.
        let qr_code = image.find("<svg").and_then(|start| image.get(start..));
        Ok(TotpSetup {
            qr_code: qr_code.unwrap_or(&image).to_owned(),
            url,
        })
    }

    /// Checks the first code of a new `secret`. After `Ok`, store the secret with the user: this
    /// session then counts as having passed it. It checks no CSRF token.
    ///
    /// Needs feature `two-factor`.
    ///
    /// A user who has a second factor must have passed it in this session.
    pub async fn confirm_totp(&self, secret: &str, code: &str) -> Result<(), LoginFailure> {
        let factors = self.factors_for_a_new(secret)?;
        self.flow()?
            .confirm_totp(factors, secret, Answer::for_any_factor(code))
            .await
    }

    /// The names of the factors that the pending login's user can choose among: `"totp"`, the
    /// [names of your own](crate::http::SecondFactor::name), and `"recovery_code"`. It is empty if no
    /// login is pending.
    ///
    /// Needs feature `two-factor`.
    pub async fn pending_factors(&self) -> Result<Vec<&'static str>, LoginFailure> {
        self.flow()?.pending_factors().await
    }

    /// Has every browser that the user has [trusted](crate::http::SecondFactors::trust_browsers_for) ask
    /// for a code at its next login. It checks no CSRF token.
    ///
    /// Needs feature `two-factor`.
    pub async fn forget_trusted_browsers(&self) -> Result<(), LoginFailure> {
        self.flow()?.forget_trusted_browsers().await
    }

    /// Whether the user has an authenticator app or a [`SecondFactor`](crate::http::SecondFactor)
    /// of yours.
    ///
    /// Needs feature `two-factor`.
    pub fn has_second_factor(&self, user: &dyn User) -> bool {
        let mut factors = self.shared().factors.iter();
        factors.any(|it| it.stamps(user).next().is_some())
    }

    /// Whether one of the user's second factors [goes by mail](crate::http::SecondFactor::goes_by_mail).
    /// If so, a password reset alone would give both factors to whoever reads that mail, and must
    /// also call [`check_factor_beside_mail`](Self::check_factor_beside_mail).
    ///
    /// Needs feature `two-factor`.
    pub fn has_factor_by_mail(&self, user: &dyn User) -> bool {
        self.shared()
            .factors
            .iter()
            .any(|it| it.has_one_by_mail(user))
    }

    /// Checks a recovery code, or the code of one of the user's factors that does not go by mail, and
    /// uses it up. A wrong one counts as a guess. It logs nobody in.
    ///
    /// Needs feature `two-factor`.
    pub async fn check_factor_beside_mail(
        &self,
        user: &dyn User,
        code: &str,
    ) -> Result<(), LoginFailure> {
        self.flow()?.check_factor_beside_mail(user, code).await
    }

    fn factors_for_a_new(&self, secret: &str) -> Result<&Factors, LoginFailure> {
        Totp::check_new_secret(secret)?;
        let factors = self.shared().factors.as_ref();
        factors.ok_or_else(|| LoginFailure::miswired("no firewall has `two_factor`"))
    }
}

impl fmt::Debug for TotpSetup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TotpSetup").finish_non_exhaustive()
    }
}
