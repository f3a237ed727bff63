//! Reads firewalls, access rules and the rest of the set-up from a YAML file.
//!
//! Needs feature `yaml`.
//!
//! The format is that of `security.yaml` in the PHP framework Symfony. A [`Loader`] reads and
//! checks the file. [`Bindings`] supply the Rust values that the file refers to by name. The result
//! is the same builder that you would set up in code.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::config::{Bindings, Loader};
//! use assize::{Authorizer, Token};
//! use axum::http::Request;
//!
//! let yaml = "
//! security:
//!     access_control:
//!         - { path: ^/admin, roles: ROLE_ADMIN }
//! ";
//! let config = Loader::new().load("security.yaml", yaml)?;
//! let voters = Authorizer::builder();
//! # let voters = Authorizer::manual();
//! let layer = config.layer(voters, &Bindings::new())?.build()?;
//!
//! let guest = layer.authorizer().security(Token::anonymous());
//! assert!(!layer.access(&guest, &Request::get("/admin").body(())?).await?.is_granted());
//! # Ok(()) }
//! ```
//!
//! The command `assize reference` prints every option with its default.
//!
//! # Placeholders
//!
//! `%name%` stands for a *parameter*. Its value comes from [`Loader::parameter`], or else from the
//! file's `parameters` block. Write `%%` for a percent sign.
//!
//! `%env(NAME)%` stands for an environment variable. To give it a default, define a parameter named
//! `env(NAME)`.
//!
//! Steps before the variable's name change its value, from right to left. For example,
//! `%env(trim:file:SECRET_FILE)%` reads the file that the variable names, and then trims its text.
//! The steps are `base64`, `bool`, `csv`, `default`, `defined`, `file`, `float`, `int`, `json`,
//! `key`, `not`, `query_string`, `resolve`, `string`, `trim`, `url` and `urlencode`.
//!
//! A value that is given from outside the file may itself hold a `%name%`. That is expanded only if
//! the parameter is defined, and never inside a secret or a password.
//!
//! # Environments
//!
//! A top-level block `when@name` is merged over the rest of the file when [`Loader::environment`]
//! is `name`. The environment is `prod` by default.
//!
//! - The block cannot add a firewall, and it cannot replace or add to an existing `access_control`.
//! - It adds to a provider, and to lists such as `custom_authenticators`, as it does in Symfony. A
//!   warning names the entries that stay.
//! - It replaces `trusted_proxies` and `group_roles`.
//!
//! # Lists
//!
//! Where a list is expected, you may also write one value, or several values separated by commas.
//!
//! An empty value is an error, because an unset variable must not open a rule. For the same reason,
//! `ips: []` is an error, and so is a parameter that is null where the option protects something.
//! `roles: []` and `methods: []` get a warning.
//!
//! # Files for older versions of Symfony
//!
//! The keys `encoders`, `guard`, `anonymous` and `logout_on_user_change` mark a file as written for
//! Symfony's older security system, unless it has `enable_authenticator_manager: true`. Setting
//! that option to `false` marks it too. In such a file, a firewall without `anonymous` refuses
//! every guest.
//!
//! # Mistakes and limits
//!
//! An unknown key, or a Symfony option that assize lacks, is an error that gives its line and
//! column. A rule or a firewall gets a [warning](Config::warnings) if an earlier one plainly takes
//! all of its requests.
//!
//! The file may be UTF-8 or UTF-16, with any line endings. It may be up to 1 MiB long and 64 levels
//! deep, and have up to 256 firewalls. YAML aliases may repeat up to 100,000 values, and parameters
//! may expand to 16 MiB in all.

mod bindings;
mod error;
mod loaded;
mod loader;
mod read;
mod text;

pub use bindings::Bindings;
pub use error::{ConfigError, Finding};
pub use loaded::Config;
pub use loader::Loader;

/// Every option with its default.
#[cfg(any(feature = "console", test))]
pub(crate) const REFERENCE: &str = include_str!("reference.yaml");
