use std::net::IpAddr;

use async_trait::async_trait;

use super::LoginFailure;
use crate::identity::Token;

/// Is told of every login and every failed attempt, for example to keep an audit log.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use std::sync::mpsc::{Sender, channel};
///
/// use assize::authentication::{
///     Credentials, LoginAttempt, LoginFailure, LoginListener, LoginPipeline,
/// };
///
/// struct AuditLog(Sender<String>);
///
/// #[assize::async_trait]
/// impl LoginListener for AuditLog {
///     async fn on_failure(&self, attempt: &LoginAttempt, failure: &LoginFailure) {
///         self.0.send(format!("{}: {failure}", attempt.name())).ok();
///     }
/// }
///
/// let (sender, log) = channel();
/// let pipeline = LoginPipeline::new(users, hashers).listener(AuditLog(sender));
///
/// assert!(pipeline.login(Credentials::password("nobody", "a guess")).await.is_err());
/// assert_eq!(log.try_recv()?, "nobody: There is no such user.");
/// # Ok(()) }
/// ```
///
/// A listener cannot change the outcome. To refuse a login, use a
/// [`UserChecker`](super::UserChecker).
#[async_trait]
pub trait LoginListener: Send + Sync + 'static {
    /// A login has succeeded.
    async fn on_success(&self, attempt: &LoginAttempt, token: &Token) {
        let _ = (attempt, token);
    }

    /// A login has failed. This is the real reason, whatever the client is told.
    async fn on_failure(&self, attempt: &LoginAttempt, failure: &LoginFailure) {
        let _ = (attempt, failure);
    }
}

/// What is known of a login apart from its secret.
#[derive(Clone, Debug)]
pub struct LoginAttempt {
    pub(super) name: String,
    pub(super) address: Option<IpAddr>,
    /// The proxy, under whose address a client without one is throttled.
    pub(super) peer: Option<IpAddr>,
    pub(super) method: &'static str,
}

impl LoginAttempt {
    /// The name as it was given. Empty if it was too long.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The client's address, if it is known.
    pub fn client_ip(&self) -> Option<IpAddr> {
        self.address
    }

    /// The way in, such as `"form_login"`. See [`Credentials::method`](super::Credentials::method).
    pub fn method(&self) -> &str {
        self.method
    }
}
