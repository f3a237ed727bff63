//! The run-time half of `#[is_granted]`.

mod check;
mod probe;
mod site;
mod source;

#[cfg(any(feature = "actix-web", feature = "axum"))]
pub(crate) use check::Refusal;
pub use check::{check, check_async, refuse};
pub use probe::{OtherParameter, Probe, no_security};
pub use site::{Combine, GuardInfo, GuardSite, LinkedGuard};
pub use source::{Parameter, PlainParameter, Source, given};
