//! What must be kept between requests, apart from sessions.
//!
//! Times are Unix seconds and come from the caller, so a store needs no clock.

mod counters;
mod remember_me;

pub use counters::{Counter, CounterStore, Hits, MemoryCounters};
pub use remember_me::{MemoryRememberMe, RememberMeStore, RememberedLogin};
