//! Symfony's `security.yaml`, read into the builders that code uses.
//!
//! ```
//! use assize::Authorizer;
//! use assize::config::{Bindings, Loader};
//!
//! let yaml = "
//! security:
//!     access_control:
//!         - { path: ^/admin, roles: ROLE_ADMIN }
//! ";
//! let config = Loader::new().load("security.yaml", yaml)?;
//! let layer = config.layer(Authorizer::builder(), &Bindings::new())?.build()?;
//! # Ok::<(), assize::BoxError>(())
//! ```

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
