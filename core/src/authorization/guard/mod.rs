//! The run-time half of `#[is_granted]`.

mod check;
mod site;

pub use check::{Ambient, check, check_async, given, refuse};
pub use site::{Combine, GuardInfo, GuardSite, LinkedGuard};
