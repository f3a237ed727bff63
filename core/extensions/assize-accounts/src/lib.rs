//! Account pages for assize.

#![warn(missing_docs, missing_debug_implementations)]
#![warn(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod error;
mod policy;
mod texts;
mod url;

pub use error::SetupError;
#[cfg(feature = "breach-check")]
pub use policy::BreachCheck;
pub use policy::{PasswordFault, PasswordPolicy};
