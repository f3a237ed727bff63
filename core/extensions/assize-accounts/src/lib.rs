//! The pages that a site with passwords needs: logging in, registration, a password reset, a second
//! factor, sessions and API keys. You keep your own table of users.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::Authorizer;
//! use assize::backend::sql::{SqlProvider, SqlStore};
//! use assize::integration::axum::routing::{AuditMode, get};
//! use assize_accounts::{Accounts, PrintMailer, Registration};
//!
//! #[derive(assize::User, sqlx::FromRow)]
//! struct Account {
//!     #[user(identifier)]
//!     name: String,
//!     #[user(password)]
//!     password_hash: String,
//! }
//!
//! # let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
//! let users = SqlProvider::<_, Account>::new(pool.clone(), "users", "name")
//!     .address_column("email")
//!     .password_column("password_hash");
//! let store = SqlStore::new(pool);
//! store.migrate().await?;
//!
//! let accounts = Accounts::new("https://example.com", users, store, PrintMailer)
//!     .registration(Registration::new())
//!     .password_reset();
//! let layer = accounts.layer(Authorizer::builder().build()?).firewall(accounts.firewall()).build()?;
//!
//! let routes = accounts.build(&layer)?.routes().route("/", get(async || "Welcome").public());
//! let router: axum::Router = routes.into_router(layer, AuditMode::Strict)?;
//! # Ok(()) }
//! ```
//!
//! [`Accounts`] has a method for each feature, and [`Page`] lists the pages. The manual's page
//! "Account pages" says what each does.
//!
//! | feature | what it adds |
//! | --- | --- |
//! | `passkeys` | `Accounts::passkeys` |
//! | `smtp` | `SmtpMailer`, which sends mail through lettre |
//! | `breach-check` | `BreachCheck`, which asks a service whether a password has been in a breach |

mod error;
mod frame;
mod limits;
mod links;
mod mail;
mod management;
mod mount;
mod needs;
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
