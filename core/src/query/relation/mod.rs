//! The SQL of relations.
//!
//! A check starts at its row and follows references, so its cost does not grow with what the user
//! can see. A list starts at the user and builds sets of keys. `who_can` and the path of a grant
//! join all the rows that can be reached from the subject.

mod checks;
mod condition;
mod join;
mod keys;
mod lists;
#[cfg(feature = "console")]
mod outline;
mod path;
mod reach;
mod recursion;
mod recursive;
mod sample;
mod sets;
mod users;
mod writer;

pub(crate) use checks::SqlDatabase;
pub use checks::{Connection, Reuse};
pub(super) use lists::list;
#[cfg(feature = "console")]
pub(crate) use outline::{Outline, outlines};
pub(super) use users::{UsersTable, users};
