//! One user's families of refresh tokens. They are one record in the session store, changed
//! atomically, and a token counts only while its family is there.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use tower_sessions::session_store::Result;

use super::markers::{Marker, from_json};
use super::records::FactorProof;
use super::storage::Storage;

const NAME: &str = "assize token families v1";

/// The refresh tokens that stem from one login. Only the newest of them works.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Family {
    pub(crate) id: String,
    /// The firewall that issued the family. No other firewall accepts its refresh tokens.
    pub(crate) firewall: String,
    /// The digest of the newest token.
    pub(crate) digest: String,
    /// Changes with the password.
    pub(crate) stamp: String,
    pub(crate) factor: FactorProof,
    /// The name that the user logged in as.
    pub(crate) name: String,
    pub(crate) began: i64,
    pub(crate) ends: i64,
    pub(crate) last_used: i64,
    pub(crate) address: Option<IpAddr>,
    pub(crate) browser: Option<String>,
}

/// `owner` is the key of the firewall's logins, and the user's identifier.
impl Storage {
    /// The user's families, from the least to the most recently used.
    pub(crate) async fn families(&self, owner: [&str; 2]) -> Result<Vec<Family>> {
        from_json(self.marker(&[NAME, owner[0], owner[1]]).await?.as_deref())
    }

    /// Returns the families as they were before the edit. `edit` may be called several times.
    pub(crate) async fn edit_families(
        &self,
        owner: [&str; 2],
        edit: impl Fn(&mut Vec<Family>) + Sync,
    ) -> Result<Vec<Family>> {
        let as_marker = |text: Option<&str>| {
            let before: Vec<Family> = from_json(text).ok()?;
            let mut after = before.clone();
            edit(&mut after);
            // A made-up token must not cost a write.
            if after == before {
                return None;
            }
            after.retain(|family| self.now() < family.ends);
            let ends = after.iter().map(|family| family.ends).max();
            let ends = ends.unwrap_or(self.now().saturating_add(1));
            Some(Marker::new(serde_json::to_string(&after).ok()?, ends))
        };
        let name = [NAME, owner[0], owner[1]];
        from_json(self.edit_marker(&name, &as_marker).await?.as_deref())
    }
}
