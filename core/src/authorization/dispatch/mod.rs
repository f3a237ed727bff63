//! From a question to the voters that it concerns, and from their replies to a verdict.

mod call;
mod count;
mod coverage;
mod fallback;
mod list;
mod method;
#[cfg(any(feature = "console", feature = "profiler"))]
mod overlaps;
mod panel;
mod question;
mod shared;
mod table;
mod waiting;
mod whole_rule;
mod wrapped;

pub(crate) use call::Call;
pub(crate) use count::{Count, Verdict};
pub(crate) use coverage::{Coverage, Survey};
pub(crate) use list::{Item, OnFailure, Repeated, verdicts};
pub(crate) use method::{AsyncMethod, BoxFuture, Method, Reply, SyncMethod};
#[cfg(any(feature = "console", feature = "profiler"))]
pub(crate) use overlaps::Overlap;
pub(crate) use panel::{Route, Seat};
pub(crate) use question::{Progress, Question};
use shared::SharedReplies;
pub(crate) use table::Table;
pub(crate) use waiting::Eventual;
