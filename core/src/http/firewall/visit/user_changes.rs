//! Whom a request has become, by logins and logouts.

use std::sync::OnceLock;

use crate::authorization::Security;

/// A list that only grows, so that a guard can borrow its last entry without a lock.
#[derive(Default)]
pub(super) struct UserChanges(OnceLock<Box<(Security, Self)>>);

impl UserChanges {
    pub(super) fn last(&self) -> Option<&Security> {
        let entries = std::iter::successors(self.0.get(), |entry| entry.1.0.get());
        entries.last().map(|entry| &entry.0)
    }

    pub(super) fn push(&self, security: Security) {
        let (mut place, mut entry) = (self, Some(Box::new((security, Self::default()))));
        while let Some(Err(refused)) = entry.take().map(|entry| place.0.set(entry)) {
            entry = Some(refused);
            place = place.0.get().map_or(place, |earlier| &earlier.1);
        }
    }
}
