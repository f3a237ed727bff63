//! Extractors and per-route layers.
//!
//! [`Security`](crate::Security) and [`Visit`](crate::http::Visit) are extractors too. A guarded
//! handler may return `impl IntoResponse`, `Response`, or a `Result` whose error is a `StatusCode`,
//! a `(StatusCode, String)` or anything else that converts from an [`AccessDenied`](crate::AccessDenied).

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
