//! What a handler can do with an identity that has no user yet. The work is in `flow`.

use super::Visit;
use crate::authentication::{LoginFailure, ProvidedUser};
use crate::authorization::Security;
use crate::http::StoredCredential;
use crate::http::firewall::NewIdentity;

impl Visit {
    /// The identity that this browser has proven in the last hour, and that waits for a user.
    ///
    /// A guest has one after logging in at a named provider whose identity is linked to nobody. A user has
    /// one after following a provider's [`start_path`](crate::http::ProviderInfo::start_path) with `?link`.
    /// Neither kind ever counts as the other.
    pub async fn new_identity(&self) -> Result<Option<NewIdentity>, LoginFailure> {
        Ok(self.flow()?.kept_identity().await?.map(|kept| kept.shown))
    }

    /// Drops the [`new_identity`](Self::new_identity).
    pub async fn forget_new_identity(&self) -> Result<(), LoginFailure> {
        self.flow()?.forget_identity().await.map(drop)
    }

    /// Links the [`new_identity`](Self::new_identity) with this `id` to the logged-in user.
    ///
    /// Check a CSRF token first. Guard the handler with `IS_AUTHENTICATED_VERY_RECENTLY`, and with
    /// `IS_AUTHENTICATED_2FA` for a user who has a second factor.
    pub async fn link_identity(&self, id: &str) -> Result<StoredCredential, LoginFailure> {
        self.flow()?.link_identity(id).await
    }

    /// Links a guest's [`new_identity`](Self::new_identity) with this `id` to `user`, and logs in
    /// as [`login`](Self::login) does. **It does not check that the account belongs to the guest.**
    /// Pass only a user whom you know to be theirs, such as one that you have just created. It
    /// refuses an identity that was proven before the user's sessions were last ended, as they are
    /// at a password reset.
    pub async fn login_with_new_identity(
        &self,
        id: &str,
        user: impl ProvidedUser,
    ) -> Result<Security, LoginFailure> {
        self.flow()?
            .log_in_with_identity(id, user.into_shared())
            .await
    }
}
