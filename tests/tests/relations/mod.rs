#[macro_use]
mod database;

mod published;
mod random;
