//! Extractors and per-route layers.
//!
//! [`Security`](crate::Security) and [`Visit`](crate::http::Visit) are extractors too. A guarded
//! handler may return `Response`, or a `Result` whose error responds as its
//! [`AccessDenied`](crate::AccessDenied) does.

mod csrf;
mod extract;
mod require;

pub use csrf::{CheckCsrf, CheckCsrfService};
pub use extract::CurrentUser;
pub use require::{Require, RequireService};
