#[macro_use]
mod database;
mod drive;

mod checks;
mod failures;
mod lists;
mod mistakes;
mod published;
mod random;
