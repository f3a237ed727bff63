//! The filtered lists and the relations of [assize] on [diesel] and diesel-async.
//!
//! [`ForDiesel`] turns the result of `granted_rows` or `who_can` into an argument for `filter`.
//!
//! ```
//! # #[cfg(not(feature = "sqlite"))] fn main() {}
//! # #[cfg(feature = "sqlite")]
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::Rule;
//! use assize::prelude::*;
//! use assize_diesel::ForDiesel;
//! use diesel::prelude::*;
//! # use diesel::connection::SimpleConnection;
//!
//! diesel::table! { posts { id -> BigInt, private -> Bool } }
//!
//! #[derive(Subject)]
//! #[subject(table = "posts")]
//! struct Post { private: bool }
//!
//! #[voter(attrs = ["VIEW"], subject = Post)]
//! struct PostVoter;
//!
//! impl PostVoter {
//!     fn can_view(&self, _: Option<&dyn User>) -> Rule<Post> {
//!         Post::PRIVATE.eq(false)
//!     }
//! }
//! # let connection = &mut SqliteConnection::establish(":memory:")?;
//! # connection.batch_execute("CREATE TABLE posts (id, private); INSERT INTO posts VALUES (1, TRUE), (2, FALSE)")?;
//!
//! let guest = Authorizer::builder().build()?.security(Token::anonymous());
//! let visible = guest.granted_rows::<Post>("VIEW").await?.for_diesel(posts::table)?;
//! assert_eq!(posts::table.filter(visible).select(posts::id).load::<i64>(connection)?, [2]);
//! # Ok(()) }
//! ```
//!
//! | feature | what it adds |
//! | --- | --- |
//! | `sqlite`, `postgres`, `mysql`, `mariadb` | conditions for that backend of Diesel; turn on at least one |
//! | `bb8`, `deadpool` | `DieselDatabase`, which answers relations through such a pool of diesel-async |
//!
//! Only `sqlite` links a C library. Times, decimals and UUIDs need their feature in assize, and none
//! here.

mod backend;
mod condition;
#[cfg(any(feature = "bb8", feature = "deadpool"))]
mod pool;
#[cfg(any(feature = "bb8", feature = "deadpool"))]
mod query;
mod statement_cache;
mod table;

pub use condition::{Condition, ForDiesel};
#[cfg(any(feature = "bb8", feature = "deadpool"))]
pub use pool::DieselDatabase;
