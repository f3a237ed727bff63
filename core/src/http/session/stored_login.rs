//! Reads and changes a session's login directly in the store, without waiting for the request's
//! save.

use serde::de::DeserializeOwned;
use serde_json::json;

use super::handle::SessionHandle;
use super::records::{CSRF_KEY, Data, Keys, OWN_PREFIX, PendingLogin, StoredLogin, has_identity};
use super::seen::Seen;
use crate::authentication::LoginFailure;

impl SessionHandle {
    /// Removes a login that is no longer valid. The CSRF secret is removed with the last login.
    pub(crate) async fn remove_login(
        &self,
        keys: &Keys,
        keeps_data: bool,
        keeps_pending: bool,
    ) -> Result<(), LoginFailure> {
        let remove = |data: &mut Data| {
            if !keeps_pending {
                data.remove(&keys.pending);
            }
            for key in [&keys.login, &keys.switch, &keys.reauthentication] {
                data.remove(key);
            }
            if !has_identity(data) {
                data.remove(CSRF_KEY);
            }
            data.retain(|key, _| keeps_data || key.starts_with(OWN_PREFIX));
        };
        self.edit_at_once(keys, remove).await.map(drop)
    }

    /// Stores `login`. `false` if the stored login is no longer the one that this request has seen.
    pub(crate) async fn update_login(
        &self,
        keys: &Keys,
        login: &StoredLogin,
    ) -> Result<bool, LoginFailure> {
        self.edit_at_once(keys, |data| {
            drop(data.insert(keys.login.clone(), json!(login)))
        })
        .await
    }

    pub(crate) async fn store_pending(
        &self,
        keys: &Keys,
        pending: &PendingLogin,
    ) -> Result<(), LoginFailure> {
        self.edit_at_once(keys, |data| {
            drop(data.insert(keys.pending.clone(), json!(pending)))
        })
        .await
        .map(drop)
    }

    /// Unlike a saved change, this edit never follows the session to a newer id.
    async fn edit_at_once(
        &self,
        keys: &Keys,
        edit: impl Fn(&mut Data) + Sync,
    ) -> Result<bool, LoginFailure> {
        let is_stored = self
            .tracker()
            .await
            .edit_if_unchanged(&keys.login, &edit)
            .await;
        let is_stored = is_stored.map_err(LoginFailure::failed)?;
        let before = self.tracker().await.copy_of_data().unwrap_or_default();
        let mut after = before.clone();
        edit(&mut after);
        for key in before.keys().chain(after.keys()) {
            let changed = match after.get(key) {
                value if value == before.get(key) => continue,
                Some(value) => self.session.insert_value(key, value.clone()).await,
                None => self.session.remove_value(key).await,
            };
            changed.map_err(LoginFailure::failed)?;
        }
        let mut tracker = self.tracker().await;
        tracker.first_seen = Some(Seen::Own(after));
        tracker.seen = tracker.first_seen.clone();
        Ok(is_stored)
    }

    /// Reads a value from the store, under whichever id the session's login has moved to.
    pub(crate) async fn read_anew<T: DeserializeOwned>(
        &self,
        key: &str,
    ) -> Result<Option<T>, LoginFailure> {
        let mut tracker = self.tracker().await;
        let Some(id) = tracker.moved_to.or(tracker.id) else {
            return Ok(None);
        };
        let found = tracker.storage.follow_login(id).await;
        let Some((id, data)) = found.map_err(LoginFailure::failed)? else {
            return Ok(None);
        };
        tracker.moved_to = Some(id);
        Ok(data.get(key).and_then(|value| T::deserialize(value).ok()))
    }

    /// The login that this request came with, if the request has since removed it or deleted the
    /// session.
    pub(crate) async fn dropped_login(&self, keys: &Keys) -> Option<StoredLogin> {
        let tracker = self.tracker().await;
        let is_kept =
            tracker.id.is_some() && tracker.seen.as_ref()?.values().contains_key(&keys.login);
        let login = tracker.first_seen.as_ref()?.values().get(&keys.login);
        serde::Deserialize::deserialize(login.filter(|_| !is_kept && !tracker.is_behind)?).ok()
    }
}
