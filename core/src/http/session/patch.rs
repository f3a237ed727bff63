//! What one request changed in its session.

use serde_json::Value;

use super::records::{Data, OWN_PREFIX};
use super::stored::StoredSession;

#[derive(Clone, Default)]
pub(super) struct Patch {
    /// Whether to remove every key, including those that this request never saw.
    pub(super) clears: bool,
    pub(super) fixed_expiry: Option<i64>,
    written: Data,
    /// The removed keys, with the values that they had.
    removed: Vec<(String, Value)>,
}

fn entries_not_in<'a>(data: &'a Data, other: &'a Data) -> impl Iterator<Item = (String, Value)> {
    data.iter()
        .filter(|(key, value)| other.get(*key) != Some(value))
        .map(|(key, value)| (key.clone(), value.clone()))
}

impl Patch {
    pub(super) fn between(before: &Data, after: &Data) -> Self {
        let removed = entries_not_in(before, after).filter(|(key, _)| !after.contains_key(key));
        Self {
            written: entries_not_in(after, before).collect(),
            removed: removed.collect(),
            ..Self::default()
        }
    }

    pub(super) fn replacing_all_with(data: Data) -> Self {
        Self {
            clears: true,
            written: data,
            ..Self::default()
        }
    }

    /// Also restores the entries of `lost`, except those that this patch removes or overwrites.
    pub(super) fn after_restoring(mut self, mut lost: Data) -> Self {
        lost.retain(|key, _| {
            !self.clears && self.removed.iter().all(|(removed, _)| removed != key)
        });
        lost.extend(self.written);
        self.written = lost;
        self
    }

    pub(super) fn writes_nothing(&self) -> bool {
        self.written.is_empty() && self.fixed_expiry.is_none()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.writes_nothing() && self.removed.is_empty() && !self.clears
    }

    /// Drops the layer's own keys, which could undo a later change of the session's user.
    pub(super) fn without_own_writes(mut self) -> Self {
        self.written.retain(|key, _| !key.starts_with(OWN_PREFIX));
        self
    }

    pub(super) fn apply(&self, session: &mut StoredSession, now: i64) {
        if self.clears {
            session.data.clear();
        }
        for (key, was) in &self.removed {
            // Removing a login that was found invalid must not remove a newer login under the same
            // key.
            if !key.starts_with(OWN_PREFIX) || session.data.get(key) == Some(was) {
                session.data.remove(key);
            }
        }
        session.data.extend(self.written.clone());
        session.fixed_expiry = self.fixed_expiry.or(session.fixed_expiry);
        session.last_active = now;
    }
}
