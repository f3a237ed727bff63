//! Helpers for testing your voters and routes. Needs feature `testing`, which you turn on in your
//! dev-dependencies.
//!
//! ```
//! use assize::prelude::*;
//! use assize::testing::{assert_denied, assert_granted};
//! # #[derive(User)]
//! # struct Account { #[user(identifier)] name: String }
//! # #[derive(Subject)]
//! # struct Post { author: String }
//! # #[voter(attrs = ["EDIT"], subject = Post)]
//! # struct PostVoter;
//! # impl PostVoter {
//! #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
//! # }
//!
//! // A voter grants "EDIT" on a post to its author.
//! let authorizer = Authorizer::builder().build()?;
//! let author = authorizer.security(Token::authenticated(Account { name: "author".into() }));
//!
//! assert_granted!(author, "EDIT", &Post { author: "author".into() });
//! assert_denied!(author, "EDIT", &Post { author: "admin".into() });
//! # Ok::<(), assize::BuildError>(())
//! ```
//!
//! When one of these assertions fails, it prints how each voter voted. Use [`vote_of`] to test one
//! voter alone, and [`Matrix`] to see many users and subjects in one table.

#![allow(clippy::panic, reason = "a test fails by panicking")]

pub(crate) mod assertions;
mod matrix;
#[cfg(feature = "sql")]
mod sql;
mod stubs;
mod voter;

pub use matrix::Matrix;
#[cfg(feature = "sql")]
pub use sql::assert_sql_agrees;
pub use stubs::{granting_all, granting_nothing, refusal};
pub use voter::{vote_of, vote_of_async};

#[doc(inline)]
pub use crate::{__assert_denied as assert_denied, __assert_granted as assert_granted};

/// Makes `request` come from `token`, when you send it straight to a service behind a
/// [`SecurityLayer`](crate::http::SecurityLayer). Needs feature `http`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// use assize::Token;
/// use assize::authentication::MemoryUser;
/// use assize::testing::logged_in;
/// use axum::{body::Body, http::Request};
/// use tower::ServiceExt;
/// # use assize::http::{AccessRule, Firewall, SecurityLayer};
/// # let layer = SecurityLayer::builder(assize::Authorizer::manual().build()?)
/// #     .firewall(Firewall::new("main"))
/// #     .access_control(AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]))
/// #     .build()?;
/// # let app = axum::Router::new().route("/admin", axum::routing::get(async || "")).layer(layer);
///
/// // `app` is your router, in which `/admin` needs `ROLE_ADMIN`.
/// for (name, role, status) in [("admin", "ROLE_ADMIN", 200), ("reader", "ROLE_USER", 403)] {
///     let token = Token::authenticated(MemoryUser::new(name).with_roles([role]));
///     let request = logged_in(Request::get("/admin").body(Body::empty())?, token);
///     assert_eq!(app.clone().oneshot(request).await?.status(), status);
/// }
/// # Ok(()) }
/// ```
///
/// Access rules and guards apply as usual. No user provider or user checker is asked.
#[cfg(feature = "http")]
pub fn logged_in<B>(
    mut request: axum::http::Request<B>,
    token: crate::Token,
) -> axum::http::Request<B> {
    request.extensions_mut().insert(crate::http::Assumed(token));
    request
}

/// Asserts that the report of who can reach each route is still the same as `committed`.
/// Needs feature `axum`.
///
/// Write the report to a file with the command `security report`, and pass that file with
/// `include_str!`.
///
/// # Panics
///
/// It panics if the report has changed, and the message describes each change.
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
