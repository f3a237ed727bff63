//! Who manages an account's ways of logging in.

use assize::User;
use assize::authentication::{LoginFailure, Record, UserRow};
use serde::{Deserialize, Serialize};

use crate::records::{decode, encode};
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

pub(crate) fn has_password(row: &UserRow) -> bool {
    row.user
        .password_hash()
        .is_some_and(|hash| !hash.is_empty())
}

impl Site {
    fn passwordless_record_id(&self, user: &dyn User) -> String {
        Record::owner_of("passwordless", &self.firewall.context, user)
    }

    pub(crate) async fn management(&self, row: &UserRow) -> Result<Management, LoginFailure> {
        let is_elsewhere = self.options.is_managed.as_ref().map(|it| it(&*row.user));
        if is_elsewhere != Some(true) && !has_password(row) {
            let id = self.passwordless_record_id(&*row.user);
            if let Some(record) = self.records().load(&id).await? {
                return Ok(decode::<Passwordless>(&record)?.management);
            }
        }
        let by_default = !has_password(row) || self.firewall.has_password_check;
        Ok(match is_elsewhere.unwrap_or(by_default) {
            true => Management::Elsewhere,
            false => Management::Own,
        })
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
