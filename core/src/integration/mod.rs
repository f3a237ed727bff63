//! Connects assize to web frameworks and to a template engine.
//!
//! Needs feature `axum`, `actix-web`, `tonic` or `minijinja`. Each enables the module of its name.
//!
//! With a framework's feature, an [`AccessDenied`](crate::AccessDenied) converts into that
//! framework's error or response, so a handler can use `?` on a check:
//!
//! ```
//! # #[cfg(not(feature = "axum"))] fn main() {}
//! # #[cfg(feature = "axum")]
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::prelude::*;
//! use axum::response::Response;
//!
//! async fn dashboard(security: Security) -> Result<&'static str, Response> {
//!     security.deny_unless_granted("ROLE_ADMIN", &())?;
//!     Ok("Welcome.")
//! }
//!
//! # let authorizer = Authorizer::manual().build()?;
//! let guest = authorizer.security(Token::anonymous());
//! assert_eq!(dashboard(guest).await.unwrap_err().status(), 403);
//! # Ok(()) }
//! ```

#[cfg(feature = "actix-web")]
pub mod actix_web;
#[cfg(feature = "axum")]
pub mod axum;
#[cfg(feature = "minijinja")]
pub mod minijinja;
#[cfg(feature = "tonic")]
pub mod tonic;
