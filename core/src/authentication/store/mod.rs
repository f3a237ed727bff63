//! What must be kept between requests, apart from sessions.
//!
//! Times are Unix seconds and come from the caller, so a store needs no clock.

mod counters;
mod records;
mod remember_me;

#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub(crate) use counters::hit_in_turn;
pub use counters::{Counter, CounterStore, Hits, MemoryCounters};
pub use records::{MemoryRecords, Record, RecordStore};
pub use remember_me::{MemoryRememberMe, RememberMeStore, RememberedLogin};
