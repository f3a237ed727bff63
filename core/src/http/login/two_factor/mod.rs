//! The form for a second factor, and setting one up.

mod form;
mod setup;

pub use form::TwoFactor;
pub use setup::TotpSetup;
