//! Voters and guards in actix-web, behind the application's own login.
//!
//! [`SecurityMiddleware`] makes [`Security`](crate::Security) an extractor, and the ambient one in
//! handlers. A guarded handler may return `HttpResponse`, `actix_web::Result<T>` or
//! `Result<T, AccessDenied>`.

mod middleware;
mod respond;

pub use middleware::{SecurityMiddleware, SecurityService};
