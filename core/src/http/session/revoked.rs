//! The remember-me cookies of one user that are revoked, and have no row that could be deleted.

use serde::{Deserialize, Serialize};
use tower_sessions::session_store::Result;

use super::markers::{Marker, from_json};
use super::storage::Storage;

const NAME: &str = "assize revoked cookies v1";
const MOST_TAGS: usize = 200;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct RevokedCookies {
    /// Each tag, with the time at which the last copy of its cookie expires. The oldest comes
    /// first.
    tags: Vec<(String, i64)>,
    /// Every cookie that expires by this time is revoked. This covers the tags dropped past
    /// `MOST_TAGS`.
    cutoff: i64,
}

impl RevokedCookies {
    pub(crate) fn contain(&self, tag: &str, expires: Option<i64>) -> bool {
        expires.is_some_and(|expires| expires <= self.cutoff)
            || self.tags.iter().any(|(own, _)| own == tag)
    }

    pub(crate) fn add(&mut self, tag: &str, expires: i64) {
        self.remove(tag);
        self.tags.push((tag.to_owned(), expires));
        if self.tags.len() > MOST_TAGS {
            self.cutoff = self.cutoff.max(self.tags.remove(0).1);
        }
    }

    pub(crate) fn remove(&mut self, tag: &str) {
        self.tags.retain(|(own, _)| own != tag);
    }
}

impl Storage {
    pub(crate) fn expect_revoked_cookies(&self, firewall: &str, user: &str) {
        self.expect_marker(&[NAME, firewall, user]);
    }

    pub(crate) async fn revoked_cookies(
        &self,
        firewall: &str,
        user: &str,
    ) -> Result<RevokedCookies> {
        from_json(self.marker(&[NAME, firewall, user]).await?.as_deref())
    }

    pub(crate) async fn edit_revoked_cookies(
        &self,
        firewall: &str,
        user: &str,
        edit: impl Fn(&mut RevokedCookies) + Sync,
    ) -> Result<()> {
        let edited = |text: Option<&str>| {
            let mut revoked: RevokedCookies = from_json(text).ok()?;
            revoked.tags.retain(|(_, expires)| self.now() < *expires);
            edit(&mut revoked);
            let expires = revoked
                .tags
                .iter()
                .map(|(_, expires)| *expires)
                .fold(revoked.cutoff, i64::max);
            Some(Marker::required(
                serde_json::to_string(&revoked).ok()?,
                expires,
            ))
        };
        let before = self.edit_marker(&[NAME, firewall, user], &edited).await?;
        from_json::<RevokedCookies>(before.as_deref()).map(drop)
    }
}
