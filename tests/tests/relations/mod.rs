#[macro_use]
pub(crate) mod database;
mod drive;

mod checks;
mod failures;
mod lists;
mod long_lists;
mod many_tables;
mod mistakes;
mod ports;
mod published;
mod random;
mod together;
pub(crate) mod with_diesel;
