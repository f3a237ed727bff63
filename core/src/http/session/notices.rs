//! Notices that end logins, such as of a logout at an identity provider or of a credential's removal.
//!
//! A notice changes the text of a marker. A login records the text that each of its markers had
//! when it began, and ends when one of them changes.

use serde::{Deserialize, Serialize};
use tower_sessions::session_store::Result;

use super::storage::Storage;

const NAME: &str = "assize oidc logout v1";

/// A marker's name, and its text at a login.
pub(crate) type Watched = (String, Option<String>);

/// The markers that can end a single sign-on login, and any login from its remember-me cookie.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watch {
    #[serde(rename = "firewall")]
    pub(crate) provider: String,
    /// When the markers had these texts.
    pub(crate) since: i64,
    pub(crate) markers: Vec<Watched>,
}

impl Storage {
    pub(crate) fn expect_logout_notices(&self, watched: &[Watched]) {
        watched
            .iter()
            .for_each(|(name, _)| self.expect_marker(&[NAME, name]));
    }

    pub(crate) async fn logout_notice(&self, name: &str) -> Result<Option<String>> {
        self.marker(&[NAME, name]).await
    }

    pub(crate) async fn store_logout_notice(
        &self,
        name: &str,
        text: &str,
        expires: i64,
    ) -> Result<()> {
        self.replace_marker(&[NAME, name], super::Marker::required(text, expires))
            .await
    }

    pub(crate) async fn has_logout_notice(&self, watched: &[Watched]) -> Result<bool> {
        for (name, at_login) in watched {
            let today = self.logout_notice(name).await?;
            if today.is_some() && today != *at_login {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
