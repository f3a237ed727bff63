//! Helpers for your own tests.
//!
//! ```
//! use assize::prelude::*;
//! use assize::testing::{assert_denied, assert_granted};
//!
//! let guest = Authorizer::builder().build()?.security(Token::anonymous());
//! assert_granted!(guest, "PUBLIC_ACCESS", &());
//! assert_denied!(guest, "ROLE_ADMIN", &());
//! # Ok::<(), assize::BuildError>(())
//! ```

#![allow(clippy::panic, reason = "a test fails by panicking")]

pub(crate) mod assertions;
mod matrix;
#[cfg(feature = "sql")]
mod sql;
mod voter;

pub use matrix::Matrix;
#[cfg(feature = "sql")]
pub use sql::assert_sql_agrees;
pub use voter::{vote_of, vote_of_async};

#[doc(inline)]
pub use crate::{__assert_denied as assert_denied, __assert_granted as assert_granted};

/// Makes `request` come from `token` when it is sent straight to a service behind a
/// [`SecurityLayer`](crate::http::SecurityLayer). No provider or checker is asked; rules and guards are.
#[cfg(feature = "http")]
pub fn logged_in<B>(
    mut request: axum::http::Request<B>,
    token: crate::Token,
) -> axum::http::Request<B> {
    request.extensions_mut().insert(crate::http::Assumed(token));
    request
}

/// Fails, and says in words what has changed, unless the routes' report is `committed`. Write that
/// file with `security report`, and pass it with `include_str!`.
#[cfg(feature = "axum")]
#[track_caller]
pub fn assert_report(audit: &crate::http::routes::RouteAudit, committed: &str) {
    let changes = audit.changes_since(committed);
    assert!(
        changes.is_empty(),
        "the security report has changed:\n{}",
        changes.join("\n")
    );
}
