//! Which firewall and which rule a request falls under.

mod conditions;
mod map;
mod pattern;
mod rule;

pub(super) use conditions::{Conditions, Matcher};
pub use map::Access;
pub(super) use map::{AccessMap, Route};
pub use rule::AccessRule;
