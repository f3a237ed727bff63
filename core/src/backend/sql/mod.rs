//! SQLite, PostgreSQL and MySQL, through sqlx.

mod database;
mod lease;
mod provider;
mod reply;
mod store;

pub use database::Database;
pub use provider::SqlProvider;
pub use store::SqlStore;
