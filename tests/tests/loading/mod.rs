//! Voters that ask a database.

mod app;
mod identity;
mod lists;
mod random;
mod remembering;
mod waiting;
