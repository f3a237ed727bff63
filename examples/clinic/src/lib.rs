//! A clinic's GraphQL API, and a worker that runs the exports which its users ask for.

pub mod api;
pub mod database;
pub mod permissions;
pub mod worker;
