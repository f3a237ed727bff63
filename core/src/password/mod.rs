//! Password hashing that can keep the hashes of a Symfony or PHP application, and migrate them.
//!
//! ```
//! use assize::password::{Algorithm, Hasher, Hashers};
//!
//! let legacy = Hasher::new(Algorithm::Sha512);
//! let hashers = Hashers::builder().default(Hasher::default().migrate_from(legacy)).build()?;
//! # Ok::<(), assize::BuildError>(())
//! ```

mod algorithm;
mod chain;
mod digest;
mod error;
mod hasher;
mod hashers;
mod native;
mod workers;

pub use algorithm::Algorithm;
pub use error::HashError;
pub use hasher::{Hasher, PasswordHasher};
pub use hashers::{Hashers, HashersBuilder};

/// The longest password, in bytes.
pub(crate) const LONGEST_PASSWORD: usize = 4096;
