//! Showing, naming and removing any user's passkeys and linked identities.

use super::SecurityLayer;
use crate::authentication::LoginFailure;
use crate::http::StoredCredential;
use crate::http::credential::{CredentialStore, Stored};
use crate::http::session::{Entry, SessionList};
use crate::identity::User;
use crate::name::Quoted;

/// Browsers keep no cookie for longer, so no login outlasts the marker.
const REMOVAL_LASTS: i64 = 400 * 86_400;
const LONGEST_NAME: usize = 100;

pub(in crate::http) fn checked_name(name: &str) -> Result<String, LoginFailure> {
    let name = name.trim();
    match (1..=LONGEST_NAME).contains(&name.chars().count()) && !name.contains(char::is_control) {
        true => Ok(name.to_owned()),
        false => Err(LoginFailure::malformed(format!(
            "A name is one line of 1 to {LONGEST_NAME} characters."
        ))),
    }
}

impl SecurityLayer {
    /// The user's passkeys and linked identities on the named firewall, the oldest first. There are
    /// none without a [`record_store`](crate::http::SecurityLayerBuilder::record_store).
    ///
    /// This and the next two methods check no permission, so guard the handler that calls them.
    pub async fn credentials_of(
        &self,
        firewall: &str,
        user: &dyn User,
    ) -> Result<Vec<StoredCredential>, LoginFailure> {
        let Some(store) = self.store_of(firewall)? else {
            return Ok(Vec::new());
        };
        Ok(store
            .list(user)
            .await?
            .into_iter()
            .map(Stored::shown)
            .collect())
    }

    /// Renames a passkey or a linked identity. The name has 1 to 100 characters. Returns `false` if
    /// the user has no credential with this `id`.
    pub async fn rename_credential(
        &self,
        firewall: &str,
        user: &dyn User,
        id: &str,
        name: &str,
    ) -> Result<bool, LoginFailure> {
        let name = checked_name(name)?;
        let Some((store, stored)) = self.own_credential(firewall, user, id).await? else {
            return Ok(false);
        };
        let renamed = store.edit(&stored, |mut state| {
            state.name.clone_from(&name);
            Ok(Some(state))
        });
        renamed.await
    }

    /// Removes a passkey or a linked identity, even if the user has no other way to log in, and
    /// ends the logins that used it. Returns `false` if the user has no credential with this `id`.
    pub async fn remove_credential(
        &self,
        firewall: &str,
        user: &dyn User,
        id: &str,
    ) -> Result<bool, LoginFailure> {
        let Some((store, stored)) = self.own_credential(firewall, user, id).await? else {
            return Ok(false);
        };
        let (identifier, marker) = (user.identifier(), stored.removal_marker());
        let logins = self.logins_of(firewall, &identifier);
        // This one write removes the credential and ends its logins, even if a later step fails.
        let noted =
            store
                .sessions
                .store_logout_notice(&marker.0, "removed", store.now + REMOVAL_LASTS);
        noted.await.map_err(LoginFailure::failed)?;
        // Ending the list's entries revokes their cookies, which would work again if the session
        // store were lost.
        if let Ok(logins) = logins {
            let is_proved = |entry: &&Entry| {
                entry
                    .details
                    .as_ref()
                    .is_some_and(|it| it.notices.contains(&marker))
            };
            let end = |list: &mut SessionList| {
                for id in Vec::from_iter(
                    list.entries
                        .iter()
                        .filter(is_proved)
                        .map(|entry| entry.id.clone()),
                ) {
                    list.end(&id, None);
                }
            };
            logins.edit(&[], end).await?;
        }
        tracing::info!(target: "assize", user = %Quoted(&identifier), id, "credential removed");
        store.edit(&stored, |_| Ok(None)).await.map(|_| true)
    }

    fn store_of(&self, name: &str) -> Result<Option<CredentialStore<'_>>, LoginFailure> {
        let unknown = || LoginFailure::miswired(format!("there is no firewall {}", Quoted(name)));
        Ok(self
            .0
            .credentials(self.0.firewall_named(name).ok_or_else(unknown)?))
    }

    async fn own_credential(
        &self,
        firewall: &str,
        user: &dyn User,
        id: &str,
    ) -> Result<Option<(CredentialStore<'_>, Stored)>, LoginFailure> {
        let Some(store) = self.store_of(firewall)? else {
            return Ok(None);
        };
        let found = store
            .list(user)
            .await?
            .into_iter()
            .find(|stored| stored.id() == id);
        Ok(found.map(|stored| (store, stored)))
    }
}
