//! What voters read from a database, gathered into few calls.

mod batches;
mod list;
mod loader;
mod memory;
mod origin;
mod shared_load;
mod turns;

pub(crate) use batches::Loads;
pub use loader::{BatchLoader, LoadError};
pub(crate) use memory::Memory;
pub use origin::{Extents, Field, OwnsNothing};

/// The most keys in one call of a loader.
const MOST_KEYS: usize = 1000;
