//! Who manages an account's ways of logging in.

use assize::__private::REMOVED_PASSWORD;
use assize::User;
use assize::authentication::{LoginFailure, Record, UserRow};
use assize::http::CredentialKind;
use serde::{Deserialize, Serialize};

use crate::records::{decode, encode};
use crate::secret::random_hex;
use crate::site::Site;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Management {
    /// The user. A mailed link can log them in or reset their password.
    Own,
    /// The user, who signed up through an identity provider. A mailed link alone cannot log them in.
    ByProvider,
    /// A directory, or the application itself.
    Elsewhere,
}

/// Stored for an account that these pages left without a password. Otherwise it would look like a
/// directory's account, which has no password either.
#[derive(Serialize, Deserialize)]
struct Passwordless {
    management: Management,
}

/// What to store in place of a removed password's hash. Logins and links are tied to the hash, so an
/// empty one would bring back those from an earlier time without a password. It fits a column that
/// was made for 32 characters.
pub(crate) fn removed_password() -> Result<String, LoginFailure> {
    Ok(format!("{REMOVED_PASSWORD}{}", random_hex::<11>()?))
}

pub(crate) fn has_password(row: &UserRow) -> bool {
    row.user
        .password_hash()
        .is_some_and(|hash| !hash.is_empty() && !hash.starts_with(REMOVED_PASSWORD))
}

impl Site {
    fn passwordless_record_id(&self, user: &dyn User) -> String {
        Record::owner_of("passwordless", &self.firewall.context, user)
    }

    async fn noted_management(&self, user: &dyn User) -> Result<Option<Management>, LoginFailure> {
        let record = self
            .records()
            .load(&self.passwordless_record_id(user))
            .await?;
        let noted = record.map(|it| decode::<Passwordless>(&it)).transpose()?;
        Ok(noted.map(|it| it.management))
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
        let noted = match said_elsewhere == Some(true) || has_password(row) {
            true => None,
            false => self.noted_management(user).await?,
        };
        // Without a linked provider, mailed links are allowed, or a user who loses their passkey
        // would be locked out.
        if noted == Some(Management::ByProvider) && self.has_an_identity(user).await? {
            return Ok(Management::ByProvider);
        }
        let by_default = self.firewall.has_password_check || !has_password(row) && noted.is_none();
        Ok(match said_elsewhere.unwrap_or(by_default) {
            true => Management::Elsewhere,
            false => Management::Own,
        })
    }

    /// Records that the pages are removing the user's password, or setting one. An account that a
    /// provider has made stays noted as such.
    pub(crate) async fn note_password(
        &self,
        user: &dyn User,
        has_one: bool,
    ) -> Result<(), LoginFailure> {
        match (self.noted_management(user).await?, has_one) {
            (Some(Management::Own), true) => self.note_passwordless(user, None).await,
            (None, false) => self.note_passwordless(user, Some(Management::Own)).await,
            _ => Ok(()),
        }
    }

    /// Stores the user's `Passwordless` record, or with `None` deletes it.
    pub(crate) async fn note_passwordless(
        &self,
        user: &dyn User,
        management: Option<Management>,
    ) -> Result<(), LoginFailure> {
        let id = self.passwordless_record_id(user);
        let state = management
            .map(|management| encode(&Passwordless { management }))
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
