//! Hashes and verifies passwords. Needs feature `password`.
//!
//! A [`Hasher`] describes one way to hash: an [`Algorithm`] and its costs. [`Hashers`] holds all
//! the hashers of your application, and does the work.
//!
//! ```
//! use assize::User;
//! use assize::password::{Hasher, Hashers};
//!
//! #[derive(User)]
//! struct Account {
//!     #[user(identifier)]
//!     name: String,
//!     #[user(password)]
//!     hash: String,
//! }
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! // This low cost keeps the example quick. In an application, keep the default.
//! let hashers = Hashers::builder().default(Hasher::default().memory_cost(64)).build()?;
//!
//! let hash = hashers.hash::<Account>("correct horse").await?;
//! let account = Account { name: "reader".into(), hash };
//!
//! assert!(hashers.verify(&account, "correct horse").await?);
//! assert!(!hashers.verify(&account, "wrong horse").await?);
//! # Ok(())
//! # }
//! ```
//!
//! The hashes of a Symfony or PHP application can be verified as they are, and
//! [replaced](Hasher::migrate_from) as users log in.
//!
//! In a build without optimisation, one hash takes seconds. Put this in the `Cargo.toml` of your
//! workspace:
//!
//! ```toml
//! [profile.dev.package]
//! argon2.opt-level = 3
//! blowfish.opt-level = 3
//! ```

mod algorithm;
mod chain;
mod digest;
mod error;
mod hasher;
pub(crate) mod hashers;
mod native;
mod workers;

pub use algorithm::Algorithm;
pub use error::HashError;
pub use hasher::{Hasher, PasswordHasher};
pub use hashers::{Hashers, HashersBuilder};

/// The longest password, in bytes.
pub(crate) const LONGEST_PASSWORD: usize = 4096;
