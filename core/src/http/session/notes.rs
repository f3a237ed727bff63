//! The records in [`MemorySessions`](super::MemorySessions) that hold no session: markers, and ids
//! that have been replaced.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashlink::LinkedHashMap;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use super::records::{MARKER_KEY, REPLACED_KEY, REQUIRED_KEY, TIMES_KEY};

const DAY: i64 = 86_400;

/// Each kind has its own capacity, so that a flood of one kind evicts none of another.
#[derive(Default)]
pub(super) struct Notes {
    /// Replaced ids, and markers that last a day at most. Any visitor can create these.
    brief: Room,
    lasting: Room,
    /// Markers that keep a login ended. They are never evicted.
    required: Room,
}

#[derive(Default)]
struct Room {
    /// In order of last write.
    records: LinkedHashMap<Id, Arc<Record>>,
    by_expiry: BTreeSet<(i64, i128)>,
}

impl Room {
    fn remove(&mut self, id: Id) {
        if let Some(record) = self.records.remove(&id) {
            self.by_expiry
                .remove(&(record.expiry_date.unix_timestamp(), id.0));
        }
    }

    fn remove_expired(&mut self, now: i64) {
        while let Some(&(expiry, id)) = self.by_expiry.first()
            && expiry <= now
        {
            self.remove(Id(id));
        }
    }
}

impl Notes {
    pub(super) fn takes(record: &Record) -> bool {
        let is_replaced_id = record.data.contains_key(REPLACED_KEY)
            && record
                .data
                .keys()
                .all(|key| key == REPLACED_KEY || key == TIMES_KEY);
        is_replaced_id || record.data.contains_key(MARKER_KEY)
    }

    pub(super) fn get(&self, id: &Id) -> Option<&Arc<Record>> {
        [&self.required, &self.brief, &self.lasting]
            .into_iter()
            .find_map(|room| room.records.get(id))
    }

    pub(super) fn remove(&mut self, id: Id) {
        for room in [&mut self.required, &mut self.brief, &mut self.lasting] {
            room.remove(id);
        }
    }

    pub(super) fn put(&mut self, record: &Record, capacity: usize, now: i64) -> Result<()> {
        let (expiry, is_required) = (
            record.expiry_date.unix_timestamp(),
            record.data.contains_key(REQUIRED_KEY),
        );
        let is_lasting = record.data.contains_key(MARKER_KEY) && expiry.saturating_sub(now) > DAY;
        let room = match (is_required, is_lasting) {
            (true, _) => &mut self.required,
            (false, true) => &mut self.lasting,
            (false, false) => &mut self.brief,
        };
        room.remove_expired(now);
        if room.records.len() >= capacity {
            if is_required {
                return Err(Error::Backend(
                    "the in-memory sessions have no room to note that a login has ended".to_owned(),
                ));
            }
            if let Some((&oldest, _)) = room.records.front() {
                room.remove(oldest);
            }
        }
        room.by_expiry.insert((expiry, record.id.0));
        room.records.insert(record.id, record.clone().into());
        Ok(())
    }
}
