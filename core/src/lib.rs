//! Voter-based authorization: small structs decide who may do what.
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
//!
//! assert!(security.is_granted("EDIT", &Post { author: "author".into() }));
//! assert!(!security.is_granted("EDIT", &Post { author: "admin".into() }));
//! # Ok::<(), assize::BuildError>(())
//! ```
//!
//! # Terms
//!
//! - An *attribute* is the name of a permission, such as `"EDIT"` or `"ROLE_ADMIN"`.
//! - A [*subject*](trait@Subject) is the thing that the permission is about, such as a post. An
//!   attribute and a subject together make a *question*.
//! - A [*voter*](macro@voter) is a struct that answers some questions. It grants, denies or
//!   abstains.
//! - The [`Authorizer`] holds all the voters of your program. You build it once, at start-up.
//! - A [`Token`] says who is asking: a guest, or a [`User`](trait@User) and how they logged in.
//! - A [`Security`] is the authorizer together with one token. You ask it questions, and each such
//!   call is a *check*.
//! - A [*guard*](macro@is_granted) makes a check before the body of a function runs.
//!
//! A check that cannot be answered is refused, for instance when a voter returns an error.
//!
//! # Features
//!
//! No feature is on by default, and the default build has no async runtime and does no I/O.
//!
//! | feature | what it adds |
//! | --- | --- |
//! | `sql` | `Security::granted_rows`, which turns a [`Rule`] or a `Relation` into a `WHERE` clause |
//! | `uuid`, `time`, `chrono`, `rust_decimal` | those crates' types as [columns](Column) in rules |
//! | `serde` | serialization of [`Permissions`] and [`Redacted`], for a front end |
//! | `expression` | the module `expression`, for permissions that are written as text |
//! | `password` | the module `password`, which hashes and verifies passwords |
//! | `authentication` | the module `authentication`, which finds users and logs them in without HTTP |
//! | `http` | the module `http`: firewalls, access rules, logins and sessions, as a tower layer |
//! | `jwt` | logins with JSON Web Tokens |
//! | `oidc` | logins and tokens from an OpenID Connect provider, and the JWTs of a Symfony application |
//! | `passkeys` | logging in with a passkey; includes `two-factor` |
//! | `two-factor` | codes from an authenticator app, and recovery codes |
//! | `profiler` | a page that explains recent decisions |
//! | `sqlite`, `postgres`, `mysql`, `ldap`, `redis` | the module `backend`, with users or stores on those servers; the first three also answer relations |
//! | `axum`, `actix-web`, `tonic`, `minijinja` | the module `integration`, with checks and guards for those crates |
//! | `actix-firewalls` | firewalls and logins in actix-web; includes `actix-web` and `axum` |
//! | `yaml` | the module `config`, which reads a `security.yaml` file |
//! | `console` | the module `console`, with commands to add to your own program |
//! | `cli` | the `assize` command |
//! | `testing` | the module `testing`, with helpers for your tests |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod authorization;
#[cfg(any(feature = "http", feature = "sql"))]
#[cfg_attr(
    not(feature = "http"),
    allow(dead_code, reason = "lists need only `boxed`")
)]
mod erased;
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

// The examples of the macros are here because `assize-macros` cannot depend on this crate.
// Rustdoc shows each above the macro's own reference.

/// Makes a struct a voter, whose methods decide who may do what.
///
/// ```standalone_crate
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
///
/// #[voter(attrs = ["VIEW", "EDIT"], subject = Post)]
/// struct PostVoter;
///
/// impl PostVoter {
///     // With `Option`, the method is called for guests too.
///     fn can_view(&self, _user: Option<&Account>) -> bool {
///         true
///     }
///
///     fn can_edit(&self, user: &Account, post: &Post) -> bool {
///         user.name == post.author
///     }
/// }
///
/// #[derive(Clone)]
/// struct BannedNames(Vec<String>);
///
/// // This voter is asked every question, and its denial overrules the other voters.
/// #[voter(any, veto)]
/// struct BanVoter {
///     banned: BannedNames,
/// }
///
/// impl BanVoter {
///     fn decide(&self, user: Option<&Account>) -> Vote {
///         match user {
///             Some(user) if self.banned.0.contains(&user.name) => Vote::deny(),
///             _ => Vote::abstain(),
///         }
///     }
/// }
///
/// let authorizer = Authorizer::builder().provide(BannedNames(vec!["reader".into()])).build()?;
/// let user = |name: &str| authorizer.security(Token::authenticated(Account { name: name.into() }));
/// let post = Post { author: "author".into() };
///
/// assert!(user("author").is_granted(PostVoter::EDIT, &post));
/// assert!(!user("reader").is_granted("VIEW", &post));
/// assert!(authorizer.security(Token::anonymous()).is_granted("VIEW", &post));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[doc(inline)]
pub use assize_macros::voter;

/// Makes a struct a voter, for those who prefer a derive to [`#[voter]`](macro@voter) alone.
///
/// ```
/// use assize::prelude::*;
///
/// #[derive(Subject)]
/// struct Page {
///     published: bool,
/// }
///
/// #[derive(Voter)]
/// #[voter(attrs = ["VIEW"], subject = Page)]
/// struct PageVoter;
///
/// impl PageVoter {
///     fn can_view(&self, _user: Option<&dyn User>, page: &Page) -> bool {
///         page.published
///     }
/// }
///
/// let guest = Authorizer::builder().build()?.security(Token::anonymous());
/// assert!(guest.is_granted("VIEW", &Page { published: true }));
/// assert!(!guest.is_granted("VIEW", &Page { published: false }));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[doc(inline)]
pub use assize_macros::Voter;

/// Guards a function: checks a permission before the body runs.
///
/// ```standalone_crate
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String, title: String }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// #[is_granted(any("EDIT", "ROLE_ADMIN"), subject = post, message = "This is not your post.")]
/// fn rename(security: &Security, post: &mut Post, title: &str) -> Result<(), AccessDenied> {
///     post.title = title.to_owned();
///     Ok(())
/// }
///
/// let authorizer = Authorizer::builder().build()?;
/// let user = |name: &str| authorizer.security(Token::authenticated(Account { name: name.into() }));
/// let mut post = Post { author: "author".into(), title: "Draft".into() };
///
/// rename(&user("author"), &mut post, "Final")?;
///
/// let denied = rename(&user("reader"), &mut post, "Defaced").unwrap_err();
/// assert_eq!(denied.to_string(), "This is not your post.");
/// assert_eq!(post.title, "Final");
/// # Ok::<(), assize::BoxError>(())
/// ```
#[doc(inline)]
pub use assize_macros::is_granted;

/// Implements [`User`](trait@User) for a struct, from marks on its fields.
///
/// ```
/// use assize::User;
///
/// #[derive(User)]
/// struct Account {
///     #[user(identifier)]
///     id: u64,
///     #[user(roles)]
///     roles: Vec<String>,
///     #[user(enabled)]
///     active: bool,
/// }
///
/// let account = Account { id: 7, roles: vec!["ROLE_EDITOR".into()], active: false };
/// assert_eq!(account.identifier(), "7");
/// assert_eq!(account.roles(), ["ROLE_EDITOR"]);
/// assert!(!account.is_enabled());
/// ```
#[doc(inline)]
pub use assize_macros::User;

/// Implements [`Subject`](trait@Subject) for a type, so that checks can be about its values.
///
/// In this example, one voter answers for every subject that is marked with a trait.
///
/// ```
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
///
/// trait Owned {
///     fn owner(&self) -> &str;
/// }
///
/// #[derive(Subject)]
/// #[subject(is(Owned))]
/// struct Photo {
///     taken_by: String,
/// }
///
/// impl Owned for Photo {
///     fn owner(&self) -> &str {
///         &self.taken_by
///     }
/// }
///
/// #[voter(attrs = ["DELETE"], subject = dyn Owned)]
/// struct OwnerVoter;
///
/// impl OwnerVoter {
///     fn can_delete(&self, user: &Account, thing: &dyn Owned) -> bool {
///         thing.owner() == user.name
///     }
/// }
///
/// let authorizer = Authorizer::builder().build()?;
/// let security = authorizer.security(Token::authenticated(Account { name: "author".into() }));
/// assert!(security.is_granted("DELETE", &Photo { taken_by: "author".into() }));
/// assert!(!security.is_granted("DELETE", &Photo { taken_by: "reader".into() }));
/// # Ok::<(), assize::BuildError>(())
/// ```
#[doc(inline)]
pub use assize_macros::Subject;

/// Implements [`Attribute`](trait@Attribute) for an enum, so that its variants name permissions or
/// roles.
///
/// ```
/// use assize::Attribute;
///
/// #[derive(Attribute)]
/// #[attribute(prefix = "ROLE_")]
/// enum Role {
///     SuperAdmin,
///     #[attribute(name = "ROLE_STAFF")]
///     Employee,
/// }
///
/// assert_eq!(Role::SuperAdmin.name(), "ROLE_SUPER_ADMIN");
/// assert_eq!(Role::Employee.name(), "ROLE_STAFF");
/// ```
#[doc(inline)]
pub use assize_macros::Attribute;

pub use async_trait::async_trait;

pub use crate::authorization::{
    AccessDenied, AnyVoter, AsyncVoter, AttributeFor, Authorizer, AuthorizerBuilder, BatchLoader,
    BuildError, CastVote, Cause, Changeable, Column, ColumnValue, Context, CountVotes, Decision,
    Filtered, Foreign, GuardInfo, LoadError, Observer, Ordered, Permissions, Redact, Redacted,
    RefusalKind, Rule, Scalar, Security, Strategy, Subject, Support, Tally, TypeOf, TypedAttribute,
    Vote, Voter, VoterInfo,
};
#[cfg(feature = "sql")]
pub use crate::authorization::{Relation, SqlDialect};
pub use crate::identity::{InvalidRequester, Requester, RoleHierarchy, Token, User};
pub use crate::name::Attribute;
#[cfg(feature = "sql")]
pub use crate::query::GrantedRows;

/// Any error that can be sent between threads. Voters, loaders and user providers fail with it.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// The macros and the types that most files need.
///
/// ```
/// use assize::prelude::*;
///
/// #[derive(User)]
/// struct Account {
///     #[user(identifier)]
///     name: String,
/// }
///
/// let authorizer = Authorizer::builder().build()?;
/// let security = authorizer.security(Token::authenticated(Account { name: "reader".into() }));
/// assert!(security.is_granted("IS_AUTHENTICATED", &()));
/// # Ok::<(), assize::BuildError>(())
/// ```
pub mod prelude {
    #[doc(no_inline)]
    pub use assize_macros::{Attribute, Voter, is_granted, voter};

    #[doc(no_inline)]
    pub use crate::{AccessDenied, Authorizer, Context, Security, Subject, Token, User, Vote};
}
