//! Who manages an account's ways of logging in.

use assize::__private::NO_PASSWORD;
use assize::User;
use assize::authentication::{LoginFailure, Record, UserRow};
use assize::http::CredentialKind;
use serde::{Deserialize, Serialize};

use crate::records::{decode, encode};
use crate::secret::random_hex;
use crate::site::Site;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Management {
    /// The user. A mailed link can log them in or reset their password.
    Own,
    /// The user, who signed up through an identity provider. A mailed link alone cannot log them in.
    ByProvider,
    /// A directory, or the application itself.
    Elsewhere,
}

/// The record of an account that a provider has made without a password.
#[derive(Serialize, Deserialize)]
struct MadeByProvider {
    /// Whether its table took the mark of [`no_password`]. If so, an empty hash means that the
    /// application has handed the account over.
    is_marked: bool,
}

/// The mark to store as the hash of a user without a password. It tells them from a directory's user,
/// whose hash is empty. It is random because logins and links are tied to the hash, and those from an
/// earlier time without a password must stay invalid. It fits a column of 32 characters.
pub(crate) fn no_password() -> Result<String, LoginFailure> {
    Ok(format!("{NO_PASSWORD}{}", random_hex::<13>()?))
}

/// A password's hash, or the mark of [`no_password`].
fn stored_hash(row: &UserRow) -> Option<&str> {
    row.user.password_hash().filter(|hash| !hash.is_empty())
}

pub(crate) fn has_password(row: &UserRow) -> bool {
    stored_hash(row).is_some_and(|hash| !hash.starts_with(NO_PASSWORD))
}

impl Site {
    fn made_by_provider_id(&self, user: &dyn User) -> String {
        Record::owner_of("made by provider", &self.firewall.context, user)
    }

    async fn made_by_provider(
        &self,
        user: &dyn User,
    ) -> Result<Option<MadeByProvider>, LoginFailure> {
        let record = self.records().load(&self.made_by_provider_id(user)).await?;
        record.map(|it| decode(&it)).transpose()
    }

    async fn has_an_identity(&self, user: &dyn User) -> Result<bool, LoginFailure> {
        let own = self
            .layer
            .credentials_of(&self.options.firewall, user)
            .await?;
        Ok(own
            .iter()
            .any(|it| matches!(it.kind, CredentialKind::Identity { .. })))
    }

    pub(crate) async fn management(&self, row: &UserRow) -> Result<Management, LoginFailure> {
        let user = &*row.user;
        let said_elsewhere = self.options.is_managed.as_ref().map(|it| it(user));
        let by_provider = match said_elsewhere == Some(true) || has_password(row) {
            true => None,
            false => self.made_by_provider(user).await?,
        };
        let lacks_the_mark =
            stored_hash(row).is_none() && by_provider.as_ref().is_none_or(|it| it.is_marked);
        if said_elsewhere.unwrap_or(lacks_the_mark) {
            return Ok(Management::Elsewhere);
        }
        // Without a linked provider, mailed links are allowed, or a user who loses their passkey
        // would be locked out.
        if by_provider.is_some() && self.has_an_identity(user).await? {
            return Ok(Management::ByProvider);
        }
        Ok(
            match said_elsewhere.unwrap_or(self.firewall.has_password_check) {
                true => Management::Elsewhere,
                false => Management::Own,
            },
        )
    }

    pub(crate) async fn set_made_by_provider(
        &self,
        row: &UserRow,
        is_so: bool,
    ) -> Result<(), LoginFailure> {
        let id = self.made_by_provider_id(&*row.user);
        let is_marked = stored_hash(row).is_some();
        let state = is_so
            .then(|| encode(&MadeByProvider { is_marked }))
            .transpose()?;
        let record = state.map(|state| Record::new(id.clone(), id.clone(), state, Record::FOREVER));
        self.records().set(&id, record.as_ref()).await
    }

    /// Whether this account may be sent login links and reset links.
    pub(crate) async fn mails_links_to(&self, row: &UserRow) -> Result<bool, LoginFailure> {
        Ok(row.user.is_enabled()
            && row.is_verified != Some(false)
            && self.management(row).await? == Management::Own)
    }
}
