//! Finds users and checks their passwords, without HTTP.
//!
//! Needs feature `authentication`, and a Tokio runtime.
//!
//! A [`UserProvider`] looks users up. A [`LoginPipeline`] takes the [`Credentials`] that someone
//! offers and, if they are right, returns a [`Token`](crate::Token), which says who is logged in.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::authentication::{Credentials, LoginPipeline, MemoryProvider, MemoryUser};
//! use assize::password::Hashers;
//! # use assize::password::{Algorithm, Hasher};
//!
//! let hashers = Hashers::builder().build()?;
//! # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
//! let hash = hashers.hash::<MemoryUser>("correct horse").await?;
//! let users = MemoryProvider::new([MemoryUser::new("admin").with_password_hash(hash)])?;
//! let pipeline = LoginPipeline::new(users, hashers);
//!
//! let token = pipeline.login(Credentials::password("admin", "correct horse")).await?;
//! assert!(token.user::<MemoryUser>().is_some());
//! assert!(pipeline.login(Credentials::password("admin", "a guess")).await.is_err());
//! # Ok(()) }
//! ```
//!
//! In a web application, the firewalls of the `http` module run the pipeline for you.

mod checker;
mod clock;
mod credentials;
mod failure;
mod listener;
mod pipeline;
pub(crate) mod provider;
pub(crate) mod signing;
mod store;
mod throttle;
#[cfg(any(feature = "ldap", feature = "oidc"))]
pub(crate) mod tls;

pub use checker::UserChecker;
pub use clock::Clock;
pub use credentials::{Credentials, PasswordCheck};
pub use failure::LoginFailure;
pub use listener::{LoginAttempt, LoginListener};
pub use pipeline::LoginPipeline;
#[cfg(feature = "oidc")]
pub use provider::ClaimsProvider;
#[doc(hidden)]
pub use provider::UserSource;
pub use provider::{
    AnyProvider, ChainProvider, FieldValue, MemoryProvider, MemoryUser, NewUser, PasswordUpgrade,
    ProvidedUser, TableNeed, UserChange, UserKey, UserProvider, UserRow, UserTable, Written,
};
pub use signing::{InvalidUrl, Secrets, UrlSigner};
pub use store::{
    Counter, CounterStore, Hits, MemoryCounters, MemoryRecords, MemoryRememberMe, Record,
    RecordStore, RememberMeStore, RememberedLogin,
};
pub use throttle::LoginThrottling;

#[cfg(feature = "oidc")]
pub(crate) use credentials::ClaimKind;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub(crate) use store::hit_in_turn;
#[cfg(feature = "http")]
pub(crate) use {pipeline::LONGEST_NAME, throttle::network};
