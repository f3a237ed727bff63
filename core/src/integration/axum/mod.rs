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

mod checking_layer;
mod csrf;
mod entity;
mod extract;
mod handlers;
mod require;
pub mod routing;

/// Derives an extractor that hands a handler its subject only if the user is granted an attribute.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # mod kit { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/doctests.rs")); }
/// # use kit::*;
/// # let builder = builder();
/// use assize::integration::axum::Granted;
/// use axum::{Router, routing::get};
/// # use assize::http::{Firewall, FormLogin};
/// # let layer = builder.firewall(Firewall::new("main").form_login(FormLogin::new())).build()?;
/// # #[derive(assize::Subject)]
/// # struct Invoice { id: u32 }
/// # impl assize::integration::axum::FromPath<()> for Invoice {
/// #     type Key = u32;
/// #     async fn find(id: u32, _: &()) -> Result<Option<Self>, assize::BoxError> {
/// #         Ok(Some(Invoice { id }))
/// #     }
/// # }
///
/// // `Invoice` implements `FromPath`. Guests are not told that an invoice exists.
/// #[derive(Granted)]
/// #[granted("ROLE_ADMIN", hide_unless = "IS_AUTHENTICATED")]
/// struct Managed(Invoice);
///
/// let show = async |Managed(invoice): Managed| format!("Invoice {}", invoice.id);
/// let mut browser = Browser::with_routes(Router::new().route("/invoices/{id}", get(show)), layer);
/// assert_eq!(browser.get("/invoices/7").await.status, 404);
/// browser.log_in("reader").await;
/// assert_eq!(browser.get("/invoices/7").await.status, 403);
/// browser.log_in("admin").await;
/// assert_eq!(browser.get("/invoices/7").await.body, "Invoice 7");
/// # Ok(()) }
/// ```
///
/// The [`http`](crate::http#about-the-examples) module explains the helpers in this example.
///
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
