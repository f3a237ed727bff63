//! The list of one user's sessions. It is one record in the session store, changed atomically, and a
//! login or a remember-me cookie counts only while the list admits it.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use tower_sessions::session_store::Result;

use super::markers::{Marker, from_json};
use super::notices::Watched;
use super::records::{CookieId, FactorProof};
use super::storage::Storage;

const NAME: &str = "assize session list v1";
/// Browsers keep no cookie for longer, so no ended login or cookie outlasts the list.
const LASTS: i64 = 400 * 86_400;
pub(crate) const MOST_SESSIONS: usize = 100;
const MOST_ENDED: usize = 200;
const MOST_COOKIES: usize = 4;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SessionList {
    /// From the least to the most recently used.
    pub(crate) entries: Vec<Entry>,
    /// The ids and cookies that were ended one by one.
    ended: Vec<String>,
    /// Whether logins and cookies that the list has never seen are refused.
    is_closed: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) id: String,
    /// Changes with the password. A new password ends a session without editing the list.
    pub(crate) stamp: String,
    pub(crate) began: i64,
    pub(crate) last_used: i64,
    pub(crate) address: Option<IpAddr>,
    pub(crate) browser: Option<String>,
    /// The tags of the browser's remember-me cookies.
    pub(crate) cookies: Vec<String>,
    /// `None` in an entry that version 1.1 wrote.
    #[serde(default)]
    pub(crate) details: Option<Details>,
}

/// What is needed to tell whether a listed login still works, and to end it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Details {
    pub(crate) method: Option<String>,
    /// The time that the absolute timeout counts from.
    pub(crate) logged_in: i64,
    /// Whether the session began with a remember-me cookie, and so ends with that cookie.
    pub(crate) is_remembered: bool,
    pub(crate) factor: FactorProof,
    pub(crate) notices: Vec<Watched>,
    pub(crate) cookies: Vec<CookieId>,
}

impl Entry {
    pub(crate) fn cookie_ids(&self) -> impl Iterator<Item = CookieId> {
        self.cookies.iter().map(|tag| {
            let mut known = self.details.iter().flat_map(|details| &details.cookies);
            known
                .find(|id| id.tag == *tag)
                .cloned()
                .unwrap_or(CookieId {
                    tag: tag.clone(),
                    firewall: None,
                    series: None,
                })
        })
    }
}

impl SessionList {
    pub(crate) fn find(&self, id: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.id == id)
    }

    /// Whether to accept a login id or a cookie tag that dates from before sessions were listed.
    pub(crate) fn admits_unseen(&self, id: &str) -> bool {
        !self.is_closed && !self.ended.iter().any(|ended| ended == id)
    }

    /// The entry that the cookie with this tag belongs to.
    pub(crate) fn holder(&self, tag: &str) -> Option<&Entry> {
        self.entries
            .iter()
            .rfind(|entry| entry.cookies.iter().any(|own| own == tag))
    }

    /// Whether to accept the cookie with this tag. A new password ends the cookie, even if a custom
    /// handler would still accept it.
    pub(crate) fn admits_cookie(&self, tag: &str, stamp: &str) -> bool {
        self.holder(tag)
            .map_or_else(|| self.admits_unseen(tag), |entry| entry.stamp == stamp)
    }

    /// Adds or renews an entry. With more than `limit` browsers, the least recently used are ended.
    pub(crate) fn put(&mut self, mut new: Entry, limit: usize, idle_timeout: i64) {
        let old = self.find(&new.id);
        new.began = old.map_or(new.began, |old| old.began);
        let others = old.into_iter().flat_map(Entry::cookie_ids);
        let mut cookies = Vec::from_iter(
            new.cookie_ids()
                .chain(others.filter(|id| !new.cookies.contains(&id.tag))),
        );
        let outdated = cookies.split_off(cookies.len().min(MOST_COOKIES));
        self.note_ended(outdated.into_iter().map(|id| id.tag).collect());
        new.cookies = cookies.iter().map(|id| id.tag.clone()).collect();
        if let Some(details) = &mut new.details {
            details.cookies = cookies;
        }
        let oldest = new.last_used.saturating_sub(idle_timeout);
        self.entries
            .retain(|old| old.id != new.id && (old.last_used > oldest || !old.cookies.is_empty()));
        self.entries.push(new);

        // Version 1.1 gave a restarted browser a second entry, which shares a cookie with the first.
        let (mut browsers, mut kept, mut stalest) = (0, Vec::<Entry>::new(), Vec::new());
        for entry in self.entries.drain(..).rev() {
            let is_counted = kept
                .iter()
                .flat_map(|other| &other.cookies)
                .any(|tag| entry.cookies.contains(tag));
            browsers += usize::from(!is_counted);
            match (is_counted || browsers <= limit) && kept.len() < 2 * MOST_SESSIONS {
                true => kept.push(entry),
                false => stalest.push(entry),
            }
        }
        self.entries.extend(kept.into_iter().rev());
        for entry in stalest {
            let own = entry
                .cookies
                .into_iter()
                .filter(|tag| self.holder(tag).is_none());
            self.note_ended(own.chain([entry.id]).collect());
        }
    }

    /// Moves the entry to the end, with the time and the client of `used`.
    pub(crate) fn note_use(&mut self, used: &Entry) {
        if let Some(index) = self.entries.iter().position(|entry| entry.id == used.id) {
            let old = self.entries.remove(index);
            let logged_in = |entry: &Entry| entry.details.as_ref().map(|details| details.logged_in);
            let is_remembered =
                |entry: &Entry| entry.details.as_ref().is_some_and(|it| it.is_remembered);
            // Take the details from `used` in two cases. The store may have failed while the login
            // was given new proofs, which left the entry outdated. Or the entry is of a remember-me
            // login, while the original session is still in use and may outlast the cookie.
            let is_outdated = logged_in(used) > logged_in(&old)
                || is_remembered(&old) && !is_remembered(used) && used.stamp == old.stamp;
            let cookies = Vec::from_iter(old.cookie_ids());
            let (stamp, details) = match is_outdated {
                true => (
                    used.stamp.clone(),
                    used.details
                        .clone()
                        .map(|details| Details { cookies, ..details }),
                ),
                false => (old.stamp, old.details),
            };
            self.entries.push(Entry {
                stamp,
                began: old.began,
                cookies: old.cookies,
                details,
                ..used.clone()
            });
        }
    }

    /// Removes the entries of a browser that has logged out or in again. The caller revokes its
    /// cookies.
    pub(crate) fn remove(&mut self, id: Option<&str>, cookies: &[String]) {
        self.entries.retain(|entry| {
            Some(&*entry.id) != id && !entry.cookies.iter().any(|tag| cookies.contains(tag))
        });
    }

    /// Ends the cookies of the login `id`, and the other entries that share them, before new ones
    /// are issued.
    pub(crate) fn end_cookies_of(&mut self, id: &str) {
        let entry = self.entries.iter_mut().find(|entry| entry.id == id);
        let tags = entry
            .map(|entry| std::mem::take(&mut entry.cookies))
            .unwrap_or_default();
        self.remove(None, &tags);
        self.note_ended(tags);
    }

    /// Ends the login `id`, and the other logins that share a cookie with it, except for `spared`.
    pub(crate) fn end(&mut self, id: &str, spared: Option<&str>) {
        let Some(cookies) = self.find(id).map(|entry| entry.cookies.clone()) else {
            return;
        };
        let shares = |entry: &Entry| entry.cookies.iter().any(|tag| cookies.contains(tag));
        let is_ended =
            |entry: &mut Entry| entry.id == id || Some(&*entry.id) != spared && shares(entry);
        let ended = self.entries.extract_if(.., is_ended);
        let names =
            Vec::from_iter(ended.flat_map(|entry| entry.cookies.into_iter().chain([entry.id])));
        for entry in &mut self.entries {
            entry.cookies.retain(|tag| !names.contains(tag));
        }
        self.note_ended(names);
    }

    pub(crate) fn end_all(&mut self) {
        self.entries.clear();
        (self.is_closed, self.ended) = (true, Vec::new());
    }

    fn note_ended(&mut self, names: Vec<String>) {
        self.ended.extend(names);
        if self.is_closed || self.ended.len() > MOST_ENDED {
            (self.is_closed, self.ended) = (true, Vec::new());
        }
    }
}

/// `owner` is the key of the firewall's logins, and the user's identifier.
impl Storage {
    pub(crate) fn expect_list(&self, owner: [&str; 2]) {
        self.expect_marker(&[NAME, owner[0], owner[1]]);
    }

    pub(crate) async fn list(&self, owner: [&str; 2]) -> Result<SessionList> {
        from_json(self.marker(&[NAME, owner[0], owner[1]]).await?.as_deref())
    }

    /// Returns the list before and after. `edit` may be called several times.
    pub(crate) async fn edit_list(
        &self,
        owner: [&str; 2],
        edit: impl Fn(&mut SessionList) + Sync,
    ) -> Result<[SessionList; 2]> {
        let edited = |mut list: SessionList| {
            edit(&mut list);
            list
        };
        let as_marker = |text: Option<&str>| {
            let text = serde_json::to_string(&edited(from_json(text).ok()?)).ok()?;
            Some(Marker::required(text, self.now().saturating_add(LASTS)))
        };
        let before = self
            .edit_marker(&[NAME, owner[0], owner[1]], &as_marker)
            .await?;
        let before: SessionList = from_json(before.as_deref())?;
        Ok([before.clone(), edited(before)])
    }
}
