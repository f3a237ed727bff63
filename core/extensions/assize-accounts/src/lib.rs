//! Account pages for assize.

#![warn(missing_docs, missing_debug_implementations)]
#![warn(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod error;
mod frame;
mod limits;
mod links;
mod mail;
mod mount;
mod options;
mod page;
mod pages;
mod policy;
mod records;
mod recovery;
mod request;
mod secret;
mod serve;
mod site;
mod templates;
mod texts;
mod time;
mod url;
mod users;
mod ways_in;

pub use error::SetupError;
#[cfg(feature = "smtp")]
pub use mail::SmtpMailer;
pub use mail::{Mail, Mailer, PrintMailer};
pub use mount::AccountPages;
pub use options::{Accounts, Field, Registration};
pub use page::Page;
#[cfg(feature = "breach-check")]
pub use policy::BreachCheck;
pub use policy::{PasswordFault, PasswordPolicy};
pub use texts::texts;
