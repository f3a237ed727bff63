use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use hashlink::LinkedHashMap;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use super::atomic::{AtomicStore, Edit, UpdateSessions};
use super::notes::Notes;
use super::records::{LOGIN_PREFIX, PENDING_PREFIX};
use crate::authentication::Clock;

const MOST_PER_USER: usize = 256;

/// Sessions for one process. The clones share them.
///
/// Guests and logged-in users have separate capacities, so a flood of visitors logs nobody out.
/// When there are too many guests, the session that was written longest ago is evicted. A user
/// keeps their latest 256 sessions. When there are too many logins, a further login is an error.
/// Records that keep a login ended, such as a user's list of sessions or a provider's logout
/// notice, have a third capacity, and are never evicted.
#[derive(Clone)]
#[must_use]
pub struct MemorySessions {
    tables: Arc<Mutex<Tables>>,
    capacity: usize,
    clock: Clock,
}

type Owner = (String, String);

/// `guests` and `users` are in order of last write.
#[derive(Default)]
struct Tables {
    guests: LinkedHashMap<Id, Arc<Record>>,
    users: LinkedHashMap<Id, Arc<Record>>,
    by_user: HashMap<Owner, VecDeque<Id>>,
    swept_at: i64,
    notes: Notes,
}

/// The login's session key and the user's identifier. The key tells apart users of the same name on
/// two firewalls. Pending logins have their own keys, so someone who has only the password cannot
/// evict the user's sessions.
fn user_of(record: &Record) -> Option<Owner> {
    let first = |prefix: &str, pointer: &str| {
        let found = record
            .data
            .iter()
            .filter(|(key, _)| key.starts_with(prefix));
        found
            .filter_map(|(key, value)| {
                Some((key.clone(), value.pointer(pointer)?.as_str()?.to_owned()))
            })
            .min()
    };
    first(LOGIN_PREFIX, "/identifier").or_else(|| first(PENDING_PREFIX, "/login/identifier"))
}

impl Tables {
    fn get(&self, id: &Id) -> Option<&Arc<Record>> {
        self.users
            .get(id)
            .or_else(|| self.guests.get(id))
            .or_else(|| self.notes.get(id))
    }

    fn remove(&mut self, id: Id) {
        self.guests.remove(&id);
        self.notes.remove(id);
        if let Some(user) = self.users.remove(&id).as_deref().and_then(user_of)
            && let Some(own) = self.by_user.get_mut(&user)
        {
            own.retain(|&other| other != id);
            if own.is_empty() {
                self.by_user.remove(&user);
            }
        }
    }

    fn put(&mut self, record: &Record, capacity: usize, now: i64) -> Result<()> {
        self.remove(record.id);
        if Notes::takes(record) {
            return self.notes.put(record, capacity, now);
        }
        let has_expired = |(&id, stalest): (&Id, &Arc<Record>)| {
            (stalest.expiry_date.unix_timestamp() <= now).then_some(id)
        };
        while let Some(id) = self
            .users
            .front()
            .and_then(has_expired)
            .or_else(|| self.guests.front().and_then(has_expired))
        {
            self.remove(id);
        }
        let Some(user) = user_of(record) else {
            if self.guests.len() >= capacity {
                self.guests.pop_front();
            }
            self.guests.insert(record.id, record.clone().into());
            return Ok(());
        };
        if let Some(&stalest) = self
            .by_user
            .get(&user)
            .filter(|own| own.len() >= MOST_PER_USER)
            .and_then(VecDeque::front)
        {
            self.remove(stalest);
        }
        // One long-lived session at the front hides the expired ones behind it.
        if self.users.len() >= capacity && std::mem::replace(&mut self.swept_at, now) != now {
            Vec::from_iter(self.users.iter().filter_map(has_expired))
                .into_iter()
                .for_each(|id| self.remove(id));
        }
        if self.users.len() >= capacity {
            return Err(Error::Backend("the in-memory sessions are full".to_owned()));
        }
        self.by_user.entry(user).or_default().push_back(record.id);
        self.users.insert(record.id, record.clone().into());
        Ok(())
    }
}

impl MemorySessions {
    /// Room for `capacity` guests, and as many logins.
    pub fn with_capacity(capacity: usize) -> Self {
        Self {
            tables: Arc::default(),
            capacity,
            clock: Clock::default(),
        }
    }

    /// The clock, for tests.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// How many sessions are held.
    pub fn count(&self) -> usize {
        let tables = self.tables();
        tables.guests.len() + tables.users.len()
    }

    fn live(&self, id: &Id) -> Option<Arc<Record>> {
        let now = self.clock.seconds();
        self.tables()
            .get(id)
            .filter(|record| now < record.expiry_date.unix_timestamp())
            .cloned()
    }

    fn tables(&self) -> MutexGuard<'_, Tables> {
        self.tables.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A capacity of 50,000.
impl Default for MemorySessions {
    fn default() -> Self {
        Self::with_capacity(50_000)
    }
}

#[async_trait]
impl SessionStore for MemorySessions {
    async fn create(&self, record: &mut Record) -> Result<()> {
        let mut tables = self.tables();
        while tables.get(&record.id).is_some() {
            record.id = Id::default();
        }
        tables.put(record, self.capacity, self.clock.seconds())
    }

    async fn save(&self, record: &Record) -> Result<()> {
        let mut tables = self.tables();
        match tables.get(&record.id) {
            Some(_) => tables.put(record, self.capacity, self.clock.seconds()),
            None => Ok(()),
        }
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        Ok(self.live(id).map(Arc::unwrap_or_clone))
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.tables().remove(*id);
        Ok(())
    }
}

#[async_trait]
impl UpdateSessions for MemorySessions {
    async fn update(&self, id: &Id, edit: Edit<'_>) -> Result<Option<Record>> {
        let (mut tables, now) = (self.tables(), self.clock.seconds());
        let live = tables
            .get(id)
            .filter(|record| now < record.expiry_date.unix_timestamp());
        let found = live.map(|record| Record::clone(record));
        if let Some(edited) = found.clone().and_then(edit) {
            tables.put(&edited, self.capacity, now)?;
        }
        Ok(found)
    }

    async fn load_shared(&self, id: &Id) -> Result<Option<Arc<Record>>> {
        Ok(self.live(id))
    }
}

inventory::submit!(AtomicStore::of::<MemorySessions>());

impl fmt::Debug for MemorySessions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemorySessions")
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
