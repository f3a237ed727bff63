//! Replacing a session's id while other requests still use the old one.
//!
//! The old id keeps a record that leads to the new. That lets the requests in flight deliver their
//! writes, and tells them to set no cookie. It never logs anyone in.

use tower_sessions::session::Id;
use tower_sessions::session_store::{Error, Result};

use super::patch::Patch;
use super::records::Data;
use super::storage::Storage;
use super::stored::{Replaced, StoredSession};

const LONGEST_CHAIN: usize = 8;

/// The session that an old id has become.
pub(super) struct Successor {
    pub(super) id: Id,
    pub(super) session: StoredSession,
    /// Whether no other id lies between the two.
    pub(super) is_direct: bool,
}

impl Storage {
    /// Ends `old`, which was found to hold `before`, and stores `new` under its successor.
    /// `false` if another request has ended it first.
    pub(super) async fn replace(
        &self,
        (old, before): (Id, Option<&StoredSession>),
        replaced: &Replaced,
        new: Option<StoredSession>,
    ) -> Result<bool> {
        // Store the new record first, so that a request which follows the old record finds it.
        let new_id = replaced.successor(old);
        let new = new.map(|new| new.into_record(new_id, self.timeouts));
        if let Some(new) = new.as_ref().filter(|_| before.is_none()) {
            let ended = self.ended_by(replaced).into_record(old, self.timeouts);
            if self.store.insert_both([new, &ended]).await? {
                return Ok(true);
            }
        }
        if let Some(new) = new
            && !self.insert(new).await?
        {
            return Err(Error::Backend(
                "the session store changed a new record's id".to_owned(),
            ));
        }
        let is_ended = self.end(old, before, replaced).await?;
        if !is_ended {
            self.store.delete(&new_id).await?;
        }
        Ok(is_ended)
    }

    fn ended_by(&self, replaced: &Replaced) -> StoredSession {
        StoredSession {
            replaced: Some(replaced.clone()),
            ..StoredSession::new(self.now())
        }
    }

    async fn end(
        &self,
        old: Id,
        before: Option<&StoredSession>,
        replaced: &Replaced,
    ) -> Result<bool> {
        let ended = self.ended_by(replaced);
        let Some(before) = before else {
            if self
                .insert(ended.clone().into_record(old, self.timeouts))
                .await?
            {
                return Ok(true);
            }
            // The store may still hold a record that has passed this layer's timeouts.
            let overwrite = |record| match StoredSession::read(record, self.timeouts, self.now()) {
                Some(_) => None,
                None => Some(ended.clone().into_record(old, self.timeouts)),
            };
            return Ok(self
                .store
                .update(&old, &overwrite)
                .await?
                .and_then(overwrite)
                .is_some());
        };
        let swap = |session: &mut StoredSession| {
            std::mem::replace(session, ended.clone()).replaced == before.replaced
        };
        match self.update(old, swap).await? {
            Some(last) if last.replaced == before.replaced => {
                let meanwhile = Patch::between(&before.data, &last.data);
                self.forward(old, replaced.clone(), meanwhile).await?;
                Ok(true)
            }
            // The record may be this request's own write, if the store's reply was lost.
            last => Ok(last.is_some_and(|last| last.replaced.as_ref() == Some(replaced))),
        }
    }

    pub(super) async fn follow(
        &self,
        mut id: Id,
        mut replaced: Replaced,
    ) -> Result<Option<Successor>> {
        for step in 0..LONGEST_CHAIN {
            id = replaced.successor(id);
            let Some(session) = self.load(id).await? else {
                break;
            };
            match session.replaced {
                Some(again) => replaced = again,
                None => {
                    return Ok(Some(Successor {
                        id,
                        session,
                        is_direct: step == 0,
                    }));
                }
            }
        }
        Ok(None)
    }

    /// The live session that `id` is or has become, unless a logout lies between the two.
    pub(super) async fn follow_login(&self, mut id: Id) -> Result<Option<(Id, Data)>> {
        for _ in 0..LONGEST_CHAIN {
            match self.load(id).await? {
                Some(StoredSession {
                    replaced: None,
                    data,
                    ..
                }) => return Ok(Some((id, data))),
                Some(StoredSession {
                    replaced: Some(step),
                    ..
                }) if step.login_csrf.is_some() => id = step.successor(id),
                _ => break,
            }
        }
        Ok(None)
    }

    pub(super) async fn ended_guest_tokens(&self, mut id: Id, replaced: Replaced) -> Result<bool> {
        let mut next = Some(replaced);
        for _ in 0..LONGEST_CHAIN {
            let Some(step) = next else { break };
            if step.ended_guest_tokens {
                return Ok(true);
            }
            id = step.successor(id);
            next = self.load(id).await?.and_then(|session| session.replaced);
        }
        Ok(false)
    }

    /// Delivers a request's writes to wherever the data of its session has moved.
    pub(super) async fn forward(&self, id: Id, replaced: Replaced, patch: Patch) -> Result<()> {
        if patch.is_empty() {
            return Ok(());
        }
        let (patch, now) = (patch.without_own_writes(), self.now());
        // A guest's `clear` must not end the login that came after it.
        let may_pass =
            |step: &Replaced| step.kept_data && (!patch.clears || step.login_csrf.is_some());
        self.edit_successor(id, replaced, may_pass, |session| patch.apply(session, now))
            .await
            .map(drop)
    }

    /// Returns the live session as it was before the edit, if one was reached.
    pub(super) async fn edit_successor(
        &self,
        mut id: Id,
        mut step: Replaced,
        may_pass: impl Fn(&Replaced) -> bool,
        edit: impl Fn(&mut StoredSession) + Sync,
    ) -> Result<Option<StoredSession>> {
        for _ in 0..LONGEST_CHAIN {
            if !may_pass(&step) {
                break;
            }
            id = step.successor(id);
            let edit_if_live = |session: &mut StoredSession| {
                edit(session);
                session.replaced.is_none()
            };
            match self.update(id, edit_if_live).await? {
                Some(StoredSession {
                    replaced: Some(next),
                    ..
                }) => step = next,
                found => return Ok(found),
            }
        }
        Ok(None)
    }
}
