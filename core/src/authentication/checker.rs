use async_trait::async_trait;

use super::LoginFailure;
use crate::identity::User;

/// Refuses an account that exists but may not log in, such as one that is locked or has expired.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), assize::BoxError> {
/// # use assize::authentication::{MemoryProvider, MemoryUser};
/// # let users = MemoryProvider::new([MemoryUser::new("reader").with_password_hash("secret")])?;
/// # use assize::password::{Algorithm, Hasher, Hashers};
/// # let hashers = Hashers::builder().default(Hasher::new(Algorithm::Plaintext)).build()?;
/// use assize::User;
/// use assize::authentication::{Credentials, LoginFailure, LoginPipeline, UserChecker};
///
/// struct Locks(Vec<String>);
///
/// #[assize::async_trait]
/// impl UserChecker for Locks {
///     async fn check_post_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
///         if self.0.contains(&user.identifier()) {
///             return Err(LoginFailure::Locked);
///         }
///         Ok(())
///     }
/// }
///
/// let pipeline = LoginPipeline::new(users, hashers).user_checker(Locks(vec!["reader".into()]));
/// let outcome = pipeline.login(Credentials::password("reader", "secret")).await;
/// assert!(matches!(outcome, Err(LoginFailure::Locked)));
/// # Ok(()) }
/// ```
///
/// Both methods run at every kind of login, and again at each request of a logged-in user. You need
/// no checker for [`User::is_enabled`], which is always checked.
#[async_trait]
pub trait UserChecker: Send + Sync + 'static {
    /// Runs before the password is checked. By default, a refusal here looks like a wrong password
    /// to whoever tried. See [`hide_user_not_found`](super::LoginPipeline::hide_user_not_found).
    async fn check_pre_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        let _ = user;
        Ok(())
    }

    /// Runs once the credentials are known to be right, so the user is shown the real reason for a
    /// refusal.
    async fn check_post_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        let _ = user;
        Ok(())
    }
}
