//! Keeps users, sessions and other login state in a database, an LDAP directory or Redis.
//!
//! Needs feature `sqlite`, `postgres`, `mysql`, `ldap` or `redis`.
//!
//! A *provider* looks users up. A *store* keeps what must outlast a request: sessions, remember-me
//! logins, and the counters that limit password guesses. Servers that share a store share that
//! state:
//!
//! ```
//! # #[cfg(not(feature = "sqlite"))] fn main() {}
//! # #[cfg(feature = "sqlite")]
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), assize::BoxError> {
//! use assize::authentication::{Credentials, LoginFailure, LoginPipeline, LoginThrottling};
//! use assize::backend::sql::SqlStore;
//! # use assize::authentication::{MemoryProvider, MemoryUser};
//! # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
//! # use assize::password::{Algorithm, Hasher, Hashers};
//! # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
//!
//! let store = SqlStore::new(sqlx::SqlitePool::connect("sqlite::memory:").await?);
//! store.migrate().await?;
//! let throttling = LoginThrottling::new().max_attempts(1).store(store);
//! let pipeline = LoginPipeline::new(users, hashers);
//! let one_server = pipeline.clone().login_throttling("main", throttling.clone());
//! let another = pipeline.login_throttling("main", throttling);
//!
//! # let address = Some("192.0.2.1".parse()?);
//! let guess = || Credentials::password("reader", "a guess").client_ip(address);
//! assert!(matches!(one_server.login(guess()).await, Err(LoginFailure::BadCredentials)));
//! assert!(matches!(another.login(guess()).await, Err(LoginFailure::Throttled(_))));
//! # Ok(()) }
//! ```
//!
//! | module | provider | store |
//! | --- | --- | --- |
//! | `sql` | `SqlProvider` | `SqlStore` |
//! | `ldap` | `LdapProvider` | none |
//! | `redis` | none | `RedisStore` |
//!
//! Each query or command fails after 3 seconds, unless you set another `timeout`.

#[cfg(feature = "ldap")]
pub mod ldap;
#[cfg(feature = "redis")]
pub mod redis;
#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub mod sql;

mod deadline;
#[cfg(any(feature = "ldap", feature = "redis"))]
mod kept;
#[cfg(all(
    feature = "http",
    any(
        feature = "sqlite",
        feature = "postgres",
        feature = "mysql",
        feature = "redis"
    )
))]
mod stored_session;
