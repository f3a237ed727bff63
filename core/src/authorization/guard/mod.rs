//! The run-time half of `#[is_granted]`.

mod check;
mod probe;
mod site;

#[cfg(any(feature = "actix-web", feature = "axum"))]
pub(crate) use check::Refusal;
pub use check::{Ambient, check, check_async, given, refuse};
pub use probe::{OtherParameter, Probe, no_security};
pub use site::{Combine, GuardInfo, GuardSite, LinkedGuard};
