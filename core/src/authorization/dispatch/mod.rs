//! From a question to the voters that it concerns, and from their replies to a verdict.

mod count;
mod coverage;
mod method;
mod panel;
mod question;
mod table;
mod wrapped;

#[cfg(any(feature = "http", feature = "sql"))]
pub(crate) use count::Count;
pub(crate) use count::Verdict;
pub(crate) use coverage::{Coverage, Survey};
pub(crate) use method::{AsyncMethod, BoxFuture, Method, Reply, SyncMethod};
pub(crate) use panel::Seat;
pub(crate) use question::{Eventual, Progress, Question};
pub(crate) use table::{Route, Table};
