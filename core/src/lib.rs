//! Voter-based authorization.
//!
//! Small structs called voters each answer a few questions. An [`Authorizer`] asks the voters that
//! a question concerns and counts their votes. A [`Security`] is an authorizer together with the
//! [`Token`] of whoever is asking.
//!
//! ```
//! use assize::prelude::*;
//!
//! #[derive(User)]
//! struct Account {
//!     #[user(identifier)]
//!     name: String,
//! }
//!
//! #[derive(Subject)]
//! struct Post {
//!     author: String,
//! }
//!
//! #[voter(attrs = ["EDIT"], subject = Post)]
//! struct PostVoter;
//!
//! impl PostVoter {
//!     fn can_edit(&self, user: &Account, post: &Post) -> bool {
//!         user.name == post.author
//!     }
//! }
//!
//! let authorizer = Authorizer::builder().build()?;
//! let security = authorizer.security(Token::authenticated(Account { name: "author".into() }));
//! assert!(security.is_granted("EDIT", &Post { author: "author".into() }));
//! # Ok::<(), assize::BuildError>(())
//! ```
//!
//! # Features
//!
//! None is on by default, and the default build has no runtime and no I/O.
//!
//! | feature | adds |
//! | --- | --- |
//! | `sql`, `uuid` | a [`Rule`] as a sea-query condition; `Uuid` columns in rules |
//! | `time`, `chrono`, `rust_decimal` | those crates' types in rules |
//! | `expression` | permissions written as text, also in guards |
//! | `serde` | [`Permissions`] as JSON for a front end |
//! | `password`, `authentication` | hashers; user providers and the login pipeline |
//! | `http` | firewalls, access rules, logins and sessions, as a tower layer |
//! | `jwt`, `profiler` | JSON Web Tokens; a page that explains recent decisions |
//! | `oidc` | tokens and logins of an OpenID Connect provider; the JWTs of a Symfony application |
//! | `sqlite`, `postgres`, `mysql`, `ldap`, `redis` | users and stores on those servers |
//! | `yaml`, `console`, `cli` | `security.yaml`; commands for your program; the `assize` command |
//! | `axum`, `actix-web`, `tonic`, `minijinja` | glue for each |
//! | `testing` | the test kit |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations)]
#![warn(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod authorization;
mod identity;
mod name;

#[cfg(feature = "authentication")]
pub mod authentication;
#[cfg(any(
    feature = "sqlite",
    feature = "postgres",
    feature = "mysql",
    feature = "ldap",
    feature = "redis"
))]
pub mod backend;
#[cfg(feature = "yaml")]
pub mod config;
#[cfg(feature = "console")]
pub mod console;
#[cfg(feature = "expression")]
pub mod expression;
#[cfg(feature = "http")]
pub mod http;
#[cfg(any(
    feature = "actix-web",
    feature = "axum",
    feature = "minijinja",
    feature = "tonic"
))]
pub mod integration;
#[cfg(feature = "password")]
pub mod password;
#[cfg(feature = "sql")]
mod query;
#[cfg(feature = "testing")]
pub mod testing;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use assize_macros::{Attribute, Subject, User, Voter, is_granted, voter};
pub use async_trait::async_trait;

#[cfg(feature = "sql")]
pub use crate::authorization::SqlDialect;
pub use crate::authorization::{
    AccessDenied, AnyVoter, AsyncVoter, AttributeFor, Authorizer, AuthorizerBuilder, BatchLoader,
    BuildError, CastVote, Cause, Column, ColumnValue, Context, CountVotes, Decision, Filtered,
    Foreign, GuardInfo, LoadError, Observer, Ordered, Permissions, Rule, Scalar, Security,
    Strategy, Subject, Support, Tally, TypeOf, TypedAttribute, Vote, Voter, VoterInfo,
};
pub use crate::identity::{RoleHierarchy, Token, User};
pub use crate::name::Attribute;

/// Any error that can cross threads: what a voter fails with.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// The macros and the types that most files need.
pub mod prelude {
    pub use assize_macros::{Attribute, Voter, is_granted, voter};

    pub use crate::{AccessDenied, Authorizer, Context, Security, Subject, Token, User, Vote};
}
