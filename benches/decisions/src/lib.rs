//! What one decision costs. `docs/performance.md` describes the workload and holds the figures.

pub mod by_hand;
pub mod chart;
pub mod ours;
pub mod own_rules;
#[cfg(feature = "peers")]
pub mod peers;
pub mod rules;
pub mod scaling;
pub mod workload;
