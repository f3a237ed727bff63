use async_trait::async_trait;

use super::LoginFailure;
use crate::identity::User;

/// Refuses accounts that exist but may not log in: locked, expired, not yet verified.
///
/// Both methods run on every way in, and on every request of a logged-in user.
/// [`User::is_enabled`] is checked without a checker.
#[async_trait]
pub trait UserChecker: Send + Sync + 'static {
    /// Runs before the credentials count.
    /// With `hide_user_not_found`, someone who gives a password is only told that it is wrong.
    async fn check_pre_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        let _ = user;
        Ok(())
    }

    /// Runs once the credentials are proven, so its refusal is shown as it is.
    async fn check_post_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        let _ = user;
        Ok(())
    }
}
