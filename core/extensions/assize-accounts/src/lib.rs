//! Account pages for assize.

#![warn(missing_docs, missing_debug_implementations)]
#![warn(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod error;
mod mail;
mod policy;
mod secret;
mod texts;
mod url;

pub use error::SetupError;
#[cfg(feature = "smtp")]
pub use mail::SmtpMailer;
pub use mail::{Mail, Mailer, PrintMailer};
#[cfg(feature = "breach-check")]
pub use policy::BreachCheck;
pub use policy::{PasswordFault, PasswordPolicy};
