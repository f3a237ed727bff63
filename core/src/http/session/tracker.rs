//! Where one request's session is stored, and what the request last saw of it.

use std::sync::Arc;

use tower_sessions::session::Id;
use tower_sessions::session_store::{Error, Result};

use super::cookie::{RequestContext, has_full_login};
use super::patch::Patch;
use super::records::{
    CSRF_KEY, Data, LOGIN_PREFIX, StoredLogin, csrf_secret, has_identity, is_identity,
};
use super::seen::Seen;
use super::storage::Storage;
use super::stored::{Replaced, StoredSession};
use crate::erased::boxed;

/// How often a request starts again after losing a race to replace an id.
pub(super) const ATTEMPTS: usize = 8;

pub(super) fn too_contended() -> Error {
    Error::Backend("other requests kept replacing the session".to_owned())
}

pub(super) struct Tracker {
    pub(super) storage: Arc<Storage>,
    pub(super) context: RequestContext,
    pub(super) id: Option<Id>,
    /// The data as this request last read or wrote it. `None` until then.
    pub(super) seen: Option<Seen>,
    /// The record's `replaced` when it was read, if the id had already been replaced.
    pub(super) replaced: Option<Replaced>,
    /// Whether the browser may hold a session cookie that this request does not know. This request
    /// must not replace that cookie.
    pub(super) is_behind: bool,
    /// The id that this request ended last.
    pub(super) ended: Option<(Id, Replaced)>,
    /// The logins of a session that the application has deleted. `id` then names a copy without
    /// them. They are put back if the deletion turns out to be the first half of `cycle_id`.
    pub(super) suspended: Option<Data>,
    /// The data as this request first read it.
    pub(super) first_seen: Option<Seen>,
    /// The id under which `read_anew` last found the session. It is kept because the records that
    /// lead there from the old id expire.
    pub(super) moved_to: Option<Id>,
    /// The login that this request's logout has removed from a newer id of its session.
    pub(super) logged_out_elsewhere: Option<StoredLogin>,
}

impl Tracker {
    pub(super) fn new(storage: Arc<Storage>, context: RequestContext, id: Option<Id>) -> Self {
        Self {
            is_behind: context.may_miss_a_cookie,
            storage,
            context,
            id,
            seen: None,
            replaced: None,
            ended: None,
            suspended: None,
            first_seen: None,
            moved_to: None,
            logged_out_elsewhere: None,
        }
    }

    pub(super) fn replaced_now(&self, kept_data: bool, login_csrf: Option<String>) -> Replaced {
        let (at, salt) = (self.storage.now(), Id::default().to_string());
        Replaced {
            at,
            salt,
            kept_data,
            login_csrf,
            browser: Vec::new(),
            ended_guest_tokens: false,
            guest_csrf: None,
        }
        .by(&self.context.stand_ins())
    }

    pub(super) fn recent(&self, session: Option<&StoredSession>) -> Option<Replaced> {
        let replaced = session?.replaced.clone();
        replaced.filter(|replaced| replaced.is_recent(self.context.at))
    }

    pub(super) async fn load(&mut self) -> Result<()> {
        self.read().await?;
        if self.first_seen.is_none() {
            self.first_seen.clone_from(&self.seen);
        }
        Ok(())
    }

    async fn read(&mut self) -> Result<()> {
        let Some(id) = self.id else { return Ok(()) };
        if self.seen.is_none() {
            self.storage.expect_companions_of(id);
        }
        let record = self.storage.store.load_shared(&id).await?;
        let (timeouts, now) = (self.storage.timeouts, self.storage.now());
        let last_active = record
            .as_ref()
            .and_then(|record| StoredSession::last_active_if_usual(record, timeouts, now));
        if last_active.is_some_and(|time| !self.storage.is_due_at(time, now)) {
            (self.replaced, self.seen) = (None, record.map(Seen::Shared));
            return Ok(());
        }
        let Some(session) = record
            .and_then(|record| StoredSession::read(Arc::unwrap_or_clone(record), timeouts, now))
        else {
            (self.id, self.seen) = (None, Some(Seen::Own(Data::new())));
            return Ok(());
        };
        boxed(self.storage.note_activity(id, &session)).await;
        self.is_behind |= self.recent(Some(&session)).is_some();
        (self.replaced, self.seen) = (session.replaced, Some(Seen::Own(session.data)));
        Ok(())
    }

    pub(super) async fn load_once(&mut self) -> Result<()> {
        if self.seen.is_none() {
            self.load().await?;
        }
        Ok(())
    }

    pub(super) fn copy_of_data(&self) -> Option<Data> {
        Some(self.seen.as_ref()?.data().into_owned())
    }

    pub(super) fn move_to(&mut self, id: Option<Id>) {
        (self.id, self.replaced) = (id, None);
    }

    /// Edits the stored session if the value under `key` is still what this request has seen.
    pub(super) async fn edit_if_unchanged(
        &self,
        key: &str,
        edit: &(impl Fn(&mut Data) + Sync),
    ) -> Result<bool> {
        let Some((id, seen)) = self.id.zip(self.seen.as_ref()) else {
            return Ok(false);
        };
        let edit = |session: &mut StoredSession| {
            let is_unchanged = session.replaced == self.replaced
                && session.data.get(key) == seen.values().get(key);
            edit(&mut session.data);
            is_unchanged
        };
        let before = self.storage.update(id, edit).await?;
        Ok(before.is_some_and(|mut before| edit(&mut before)))
    }

    /// Whether a login that this request has seen is missing from `stored`.
    pub(super) fn has_lost_a_login(&self, stored: &Data) -> bool {
        let mut keys = self.seen.iter().flat_map(|seen| seen.values().keys());
        keys.any(|key| key.starts_with(LOGIN_PREFIX) && !stored.contains_key(key))
    }

    pub(super) async fn write(&mut self, patch: Patch) -> Result<()> {
        self.load_once().await?;
        if patch.clears {
            self.drop_copy().await?;
        }
        let logins = self.suspended.take().unwrap_or_default();
        let Some(id) = self.id else {
            return self.start(patch).await;
        };
        if patch.is_empty() && logins.is_empty() {
            return Ok(());
        }
        let now = self.storage.now();
        let edit = |session: &mut StoredSession| {
            session.data.extend(logins.clone());
            // Data written for a login that has ended must not reach the browser's next user.
            let is_outdated = !patch.clears && self.has_lost_a_login(&session.data);
            patch.apply(session, now);
            session.replaced == self.replaced && !is_outdated
        };
        let found = self.storage.update(id, edit).await?;
        match found.map(|found| found.replaced) {
            Some(None) if self.replaced.is_none() => return Ok(()),
            // The write is kept under the old id too, in case the new cookie never arrives.
            Some(Some(replaced)) if self.replaced.as_ref() == Some(&replaced) => {
                if replaced.is_recent(self.context.at) && replaced.was_by(&self.context.stand_ins())
                {
                    self.storage.forward(id, replaced, patch).await?;
                }
                return Ok(());
            }
            Some(Some(replaced)) => self.storage.forward(id, replaced, patch).await?,
            _ => {}
        }
        self.is_behind = true;
        Ok(())
    }

    /// A guest's first write. A parallel request of the same browser may have started a session.
    async fn start(&mut self, patch: Patch) -> Result<()> {
        if patch.writes_nothing() {
            return Ok(());
        }
        // After an idle timeout, the records that would show a parallel session have expired.
        self.is_behind |=
            self.storage.now().saturating_sub(self.context.at) >= self.storage.timeouts.idle;
        if self.is_behind {
            tracing::debug!(target: "assize", "no session was started, because the browser may have one that this request did not show");
            return Ok(());
        }
        let mut session = StoredSession::new(self.storage.now());
        patch.apply(&mut session, self.storage.now());
        // After `flush`, the request must not join an earlier session.
        let stand_ins = self.context.stand_ins();
        let Some(&first) = stand_ins.first().filter(|_| self.ended.is_none()) else {
            self.id = Some(self.storage.create(session).await?);
            return Ok(());
        };
        for _ in 0..ATTEMPTS {
            let before = self.storage.load(first).await?;
            for &stand_in in &stand_ins {
                if self.join(stand_in, &patch).await? {
                    return Ok(());
                }
            }
            let replaced = self.replaced_now(true, None);
            let (old, new) = ((first, before.as_ref()), Some(session.clone()));
            if self.storage.replace(old, &replaced, new).await? {
                self.id = Some(replaced.successor(first));
                return Ok(());
            }
        }
        Err(too_contended())
    }

    async fn join(&mut self, stand_in: Id, patch: &Patch) -> Result<bool> {
        let Some(replaced) = self.recent(self.storage.load(stand_in).await?.as_ref()) else {
            return Ok(false);
        };
        let Some(live) = self.storage.follow(stand_in, replaced.clone()).await? else {
            self.is_behind = self.storage.ended_guest_tokens(stand_in, replaced).await?;
            return Ok(self.is_behind);
        };
        let mut patch = patch.clone();
        patch.clears = false;
        self.storage.forward(stand_in, replaced, patch).await?;
        if live.is_direct && !has_identity(&live.session.data) {
            self.id = Some(live.id);
        } else {
            self.is_behind = true;
        }
        Ok(true)
    }

    /// The application's `delete`, `flush` or `cycle_id`. The id ends at once in each case.
    pub(super) async fn delete(&mut self, named: Id) -> Result<()> {
        if let Some(logins) = &mut self.suspended {
            // `cycle_id` after `delete` does not bring a login back.
            if self.ended.as_ref().is_some_and(|(id, _)| *id == named) {
                logins.clear();
            }
            return Ok(());
        }
        self.load_once().await?;
        let Some(id) = self.id.filter(|_| !self.is_behind) else {
            return Ok(());
        };
        let found = self.storage.load(id).await?;
        if let Some(before) = found.filter(|found| found.replaced == self.replaced) {
            let mut copy = StoredSession {
                replaced: None,
                ..before.clone()
            };
            let logins = copy.data.extract_if(|key, _| is_identity(key)).collect();
            let csrf = csrf_secret(id, &before.data).filter(|_| has_identity(&before.data));
            // The CSRF secret may have been derived from the old id.
            copy.data.extend(
                csrf.clone()
                    .map(|secret| (CSRF_KEY.to_owned(), secret.into())),
            );
            let replaced = self.replaced_now(true, csrf);
            if self
                .storage
                .replace((id, Some(&before)), &replaced, Some(copy))
                .await?
            {
                self.move_to(Some(replaced.successor(id)));
                (self.ended, self.suspended) = (Some((id, replaced)), Some(logins));
                return Ok(());
            }
        }
        self.is_behind = true;
        Ok(())
    }

    /// Completes the application's deletion by removing the copy that was kept for `cycle_id`.
    pub(super) async fn drop_copy(&mut self) -> Result<()> {
        if self.suspended.take().is_some()
            && let Some(copy) = self.id.take()
        {
            self.storage.store.delete(&copy).await?;
        }
        Ok(())
    }

    /// Whether another request of this browser has logged in, logged out or switched meanwhile.
    pub(super) async fn is_overtaken(&self) -> Result<bool> {
        if self.is_behind {
            return Ok(true);
        }
        self.id.inspect(|&id| self.storage.expect(id));
        if let Some((id, ours)) = &self.ended {
            let found = self.storage.load(*id).await?;
            if found.is_some_and(|found| found.replaced.as_ref() != Some(ours)) {
                return Ok(true);
            }
        }
        if let Some(id) = self.id {
            let found = self.storage.load(id).await?;
            return Ok(found.is_none_or(|found| found.replaced != self.replaced));
        }
        for stand_in in self.context.stand_ins() {
            let replaced = self
                .storage
                .load(stand_in)
                .await?
                .and_then(|found| found.replaced);
            if let Some(replaced) = replaced.filter(|replaced| replaced.at >= self.context.at)
                && let Some(live) = self.storage.follow(stand_in, replaced).await?
                && has_full_login(&live.session)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
