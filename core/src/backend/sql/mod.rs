//! SQLite, PostgreSQL and MySQL, through sqlx.

mod database;
mod provider;

pub use database::Database;
pub use provider::SqlProvider;
