//! Feeds any bytes to the readers of untrusted text. A panic is a finding.

mod accounts;
mod logins;
mod requests;
mod site;
mod texts;

pub use accounts::account_pages;
pub use logins::{body, passkey, token};
pub use requests::{certificate, cookie, headers, path};
pub use texts::{configuration, expression, password_hash, placeholders, routes};
