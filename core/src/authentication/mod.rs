//! From credentials to a [`Token`](crate::Token), without HTTP.
//!
//! ```
//! use assize::authentication::{Credentials, LoginPipeline, MemoryProvider, MemoryUser};
//! use assize::password::Hashers;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! let hashers = Hashers::builder().build()?;
//! let hash = hashers.hash::<MemoryUser>("correct horse").await?;
//! let users = MemoryProvider::new([MemoryUser::new("admin").with_password_hash(hash).with_roles(["ROLE_ADMIN"])])?;
//!
//! let pipeline = LoginPipeline::new(users, hashers);
//! let token = pipeline.login(Credentials::password("admin", "correct horse")).await?;
//! assert!(token.user::<MemoryUser>().is_some());
//! # Ok(())
//! # }
//! ```

mod checker;
mod clock;
mod credentials;
mod failure;
mod listener;
mod pipeline;
mod provider;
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
pub use provider::{
    AnyProvider, ChainProvider, MemoryProvider, MemoryUser, PasswordUpgrade, ProvidedUser,
    UserProvider,
};
pub use signing::{InvalidUrl, Secrets, UrlSigner};
pub use store::{
    Counter, CounterStore, Hits, MemoryCounters, MemoryRememberMe, RememberMeStore, RememberedLogin,
};
pub use throttle::LoginThrottling;

#[cfg(feature = "oidc")]
pub(crate) use credentials::ClaimKind;
#[cfg(feature = "http")]
pub(crate) use pipeline::LONGEST_NAME;
