//! The browsers in which one user is not asked for a second factor.

use serde::{Deserialize, Serialize};
use tower_sessions::session_store::Result;

use super::markers::{Marker, from_json};
use super::notices::Watched;
use super::storage::Storage;

const NAME: &str = "assize trusted browsers v1";
const MOST_BROWSERS: usize = 20;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TrustedBrowser {
    /// A digest of the browser's cookie, the login's fingerprint and the factor's stamp.
    pub(crate) digest: String,
    pub(crate) since: i64,
    pub(crate) until: i64,
    /// The ids of the browser's logins in the session list, the latest first. Logins with a copy of
    /// its cookie are included.
    pub(crate) logins: Vec<String>,
    /// The removal markers of the passkeys and identities that the browser has logged in with.
    #[serde(default)]
    pub(crate) proven_by: Vec<Watched>,
}

/// `owner` is the key of the firewall's logins, and the user's identifier.
impl Storage {
    pub(crate) async fn trusted_browsers(&self, owner: [&str; 2]) -> Result<Vec<TrustedBrowser>> {
        from_json(self.marker(&[NAME, owner[0], owner[1]]).await?.as_deref())
    }

    /// Edits the list, and drops its first entries if it then has more than `MOST_BROWSERS`.
    pub(crate) async fn edit_trusted_browsers(
        &self,
        owner: [&str; 2],
        edit: impl Fn(&mut Vec<TrustedBrowser>) + Sync,
    ) -> Result<()> {
        let edited = |text: Option<&str>| {
            let mut browsers: Vec<TrustedBrowser> = from_json(text).ok()?;
            edit(&mut browsers);
            browsers.drain(..browsers.len().saturating_sub(MOST_BROWSERS));
            let last = browsers.iter().map(|browser| browser.until).max();
            let expires = last.or(text.map(|_| self.now()))?;
            Some(Marker::new(serde_json::to_string(&browsers).ok()?, expires))
        };
        self.edit_marker(&[NAME, owner[0], owner[1]], &edited)
            .await
            .map(drop)
    }
}
