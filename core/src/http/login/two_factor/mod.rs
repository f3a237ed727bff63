//! Second factors.

mod factors;
mod form;
mod recovery;
mod setup;
mod totp;

pub use factors::{SecondFactor, SecondFactors};
pub use form::TwoFactor;
pub use recovery::{RecoveryCodeStore, RecoveryCodes};
pub use setup::TotpSetup;
pub use totp::TotpAlgorithm;
