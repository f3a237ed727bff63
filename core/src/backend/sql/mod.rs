//! Users and stored state in SQLite, PostgreSQL or MySQL, through a sqlx pool.
//!
//! Needs feature `sqlite`, `postgres` or `mysql`.
//!
//! [`SqlProvider`] reads users from a table of yours. [`SqlStore`] keeps sessions, remember-me
//! logins and counters in tables of its own.
//!
//! ```
//! # #[cfg(not(feature = "sqlite"))] fn main() {}
//! # #[cfg(feature = "sqlite")]
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::authentication::UserProvider;
//! use assize::backend::sql::SqlProvider;
//!
//! #[derive(assize::User)] // Derive `sqlx::FromRow` too.
//! struct Account {
//!     #[user(identifier)]
//!     name: String,
//! }
//! # impl sqlx::FromRow<'_, sqlx::sqlite::SqliteRow> for Account {
//! #     fn from_row(row: &sqlx::sqlite::SqliteRow) -> sqlx::Result<Self> {
//! #         use sqlx::Row;
//! #         Ok(Self { name: row.try_get("name")? })
//! #     }
//! # }
//!
//! let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
//! let schema = "CREATE TABLE users (name TEXT); INSERT INTO users VALUES ('reader')";
//! sqlx::raw_sql(schema).execute(&pool).await?;
//!
//! let users = SqlProvider::<_, Account>::new(pool, "users", "name");
//! assert!(users.load("reader").await?.is_some());
//! # Ok(()) }
//! ```

mod database;
mod failure;
mod lease;
#[cfg(feature = "postgres")]
mod postgres;
mod provider;
mod relations;
mod reply;
mod runner;
mod store;
mod transaction;
mod values;

pub use database::Database;
pub use provider::SqlProvider;
pub use store::SqlStore;
pub use transaction::OnConnection;
