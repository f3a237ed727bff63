//! Extractors and per-route layers for axum. They work behind a
//! [`SecurityLayer`](crate::http::SecurityLayer).
//!
//! Needs feature `axum`.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
//! # use kit::*;
//! # let builder = builder();
//! use assize::http::{Firewall, FormLogin};
//! use assize::is_granted;
//! use axum::response::IntoResponse;
//! use axum::{Router, routing::get};
//!
//! #[is_granted("ROLE_ADMIN")]
//! async fn dashboard() -> impl IntoResponse {
//!     "Welcome."
//! }
//!
//! let routes = Router::new().route("/admin", get(dashboard));
//! let layer = builder.firewall(Firewall::new("main").form_login(FormLogin::new())).build()?;
//!
//! let mut browser = Browser::with_routes(routes, layer);
//! assert_eq!(browser.get("/admin").await.headers["location"], "/login");
//! browser.log_in("admin").await;
//! assert_eq!(browser.get("/admin").await.body, "Welcome.");
//! # Ok(()) }
//! ```
//!
//! The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
//!
//! A handler with `#[is_granted]` may return `impl IntoResponse`, a `Response`, or a `Result`. The
//! error of that `Result` may be a `StatusCode`, a `(StatusCode, String)`, or anything else that
//! converts from an [`AccessDenied`](crate::AccessDenied).
//!
//! Besides the extractors here, a handler can take a [`Security`](crate::Security) to make checks,
//! and a [`Visit`](crate::http::Visit) for CSRF tokens and logins.

mod csrf;
mod entity;
mod extract;
mod handlers;
mod require;
pub mod routing;

pub use assize_macros::Granted;
pub use csrf::{CheckCsrf, CheckCsrfService};
pub use entity::FromPath;
pub use extract::CurrentUser;
pub use require::{Require, RequireService};

/// This module's share of `__private`.
pub(crate) mod generated {
    pub use axum::extract::FromRequestParts;
    pub use axum::http::request::Parts;
    pub use axum::response::Response;

    pub use super::entity::{Hide, extract_granted};
    pub use super::handlers::{AnyErrorResponse, AnyResponse};
}
