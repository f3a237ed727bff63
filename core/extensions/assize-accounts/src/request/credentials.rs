//! The passkeys and the linked identities of the user who is logged in.

use assize::authentication::{LoginFailure, UserRow};
use assize::http::{CredentialKind, StoredCredential};
use axum::http::StatusCode;
use serde_json::{Value, json};

use super::{Message, Outcome, PageRequest, Problem, Reply};
use crate::Page;
use crate::management::has_password;
use crate::texts::{Text, text};
use crate::time::rfc_3339;

pub(crate) fn describe(credential: &StoredCredential, name: &str) -> Value {
    json!({
        "id": credential.id,
        "name": name,
        "created": rfc_3339(credential.created),
        "last_used": credential.last_used.map(rfc_3339),
        "is_synced": matches!(credential.kind, CredentialKind::Passkey { is_synced: true, .. }),
    })
}

pub(crate) fn last_way_in() -> Problem {
    Problem::new(StatusCode::CONFLICT, text::LAST_WAY_IN)
}

impl PageRequest {
    /// The row of a user who may change their credentials now.
    pub(crate) async fn row_for_credentials(&self) -> Outcome<UserRow> {
        let row = self.unmanaged_row().await?;
        self.require_factor_of(&row).await?;
        Ok(row)
    }

    pub(crate) async fn credentials(
        &self,
        row: &UserRow,
    ) -> Result<Vec<StoredCredential>, LoginFailure> {
        self.site
            .layer
            .credentials_of(&self.site.options.firewall, &*row.user)
            .await
    }

    /// Whether the user has a credential, other than the one with this id, that the firewall still takes.
    pub(crate) async fn has_credential_other_than(
        &self,
        row: &UserRow,
        id: &str,
    ) -> Result<bool, LoginFailure> {
        let firewall = &self.site.firewall;
        let works = |credential: &StoredCredential| match &credential.kind {
            CredentialKind::Identity { provider, .. } => {
                firewall.providers.iter().any(|it| it.name == provider)
            }
            _ => firewall.passkey_form.is_some(),
        };
        Ok(self
            .credentials(row)
            .await?
            .iter()
            .any(|it| it.id != id && works(it)))
    }

    /// Runs `remove` under a lock for this user, so that parallel requests cannot together remove every
    /// way to log in. `remove` must read the user's row again.
    pub(crate) async fn removing_a_way_in<T>(
        &self,
        remove: impl Future<Output = Outcome<T>>,
    ) -> Outcome<T> {
        let name = [
            "ways in",
            &self.site.firewall.context,
            &self.user()?.identifier(),
        ];
        self.site.records().exclusively(&name, remove).await
    }

    /// Removes the credential that the form names, unless it is the user's last way in.
    pub(crate) async fn remove_credential(&self, title: Text) -> Outcome {
        let (site, id) = (&self.site, self.form.text("id"));
        let remove = async {
            let row = self.row_for_credentials().await?;
            let Some(credential) = self
                .credentials(&row)
                .await?
                .into_iter()
                .find(|it| it.id == id)
            else {
                return Ok(());
            };
            if !has_password(&row) && !self.has_credential_other_than(&row, id).await? {
                return Err(last_way_in().into());
            }
            site.layer
                .remove_credential(&site.options.firewall, &*row.user, id)
                .await?;
            let news = match credential.kind {
                CredentialKind::Passkey { .. } => text::MAIL_PASSKEY_REMOVED,
                _ => text::MAIL_IDENTITY_UNLINKED,
            };
            self.notify(
                &row,
                news.with("credential", site.full_name_of(&credential)),
            );
            Ok(())
        };
        self.removing_a_way_in(remove).await?;
        if self.visit.recheck().await?.is_some() {
            return Ok(self.back_to_the_page(Message::new(title, text::CREDENTIAL_REMOVED, None)));
        }
        self.visit.logout().await?;
        Ok(Reply::Message(Message::new(
            title,
            text::CREDENTIAL_REMOVED_LOGGED_OUT,
            (Page::Login, text::LOGIN_TITLE),
        )))
    }
}
