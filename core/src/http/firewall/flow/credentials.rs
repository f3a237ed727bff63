//! Adding a credential to the account of the user who is logged in.

use super::Flow;
use crate::authentication::LoginFailure;
use crate::http::StoredCredential;
use crate::http::credential::Stored;
use crate::identity::User;
use crate::name::Quoted;

impl Flow<'_> {
    /// Removes the new credential again if the login has ended. A password reset that ran while the
    /// credential was being added may have missed it.
    pub(super) async fn keep_if_still_logged_in(
        self,
        user: &dyn User,
        added: Stored,
    ) -> Result<StoredCredential, LoginFailure> {
        let today = self
            .recheck()
            .await
            .and_then(|today| today.ok_or(LoginFailure::BadCredentials));
        if let Err(ended) = today {
            self.visit
                .layer()
                .remove_credential(&self.firewall.name, user, added.id())
                .await?;
            return Err(ended);
        }
        tracing::info!(target: "assize", user = %Quoted(&user.identifier()), id = added.id(), "credential added");
        Ok(added.shown())
    }
}
