//! A built firewall, and one request's visit to it.

mod built;
mod handler;
mod refusal;
mod visit;

pub(super) use built::{BuiltFirewall, EntryPoint, LayerDefaults};
pub(crate) use handler::Handler;
pub(super) use refusal::treat;
#[cfg(feature = "testing")]
pub(crate) use visit::Assumed;
pub use visit::{LastLogin, Visit};
