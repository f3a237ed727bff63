//! SQLite, PostgreSQL and MySQL, through sqlx.

mod database;
mod failure;
mod lease;
#[cfg(feature = "postgres")]
mod postgres;
mod provider;
mod reply;
mod runner;
mod store;

pub use database::Database;
pub use provider::SqlProvider;
pub use store::SqlStore;
