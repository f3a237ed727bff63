//! The guards of [assize] on the resolvers, fields and subscriptions of [async_graphql].
//!
//! Add [`Authorization`] to the schema, and a [`Security`](assize::Security) to each request.
//!
//! ```
//! use assize::prelude::*;
//! use assize_graphql::Authorization;
//! use async_graphql::{EmptyMutation, EmptySubscription, Object, Request, Result, Schema};
//!
//! struct Query;
//!
//! #[Object]
//! impl Query {
//!     #[is_granted("ROLE_ACCOUNTANT")]
//!     async fn revenue(&self) -> Result<u64> {
//!         Ok(1_000)
//!     }
//! }
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BuildError> {
//! let schema = Schema::build(Query, EmptyMutation, EmptySubscription).extension(Authorization).finish();
//!
//! let guest = Authorizer::builder().build()?.security(Token::anonymous());
//! let response = schema.execute(Request::new("{ revenue }").data(guest)).await;
//! assert_eq!(response.errors[0].message, "You must log in.");
//! # Ok(())
//! # }
//! ```
//!
//! [`Granted`] guards a field of a `SimpleObject`, and [`PerUser`] lets one `DataLoader` serve
//! several users.

mod errors;
mod extension;
mod granted;
mod per_user;

pub use extension::Authorization;
pub use granted::Granted;
pub use per_user::{LoadAsUser, PerUser, UsersKey};
