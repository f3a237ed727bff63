//! Which firewall and which rule a request falls under.

mod allow_if;
mod conditions;
mod map;
mod pattern;
mod prefixes;
mod rule;

pub(crate) use conditions::{Conditions, Matcher};
pub use map::Access;
pub(super) use map::{AccessMap, Route};
pub use rule::{AccessRule, Channel};
