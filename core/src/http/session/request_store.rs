//! The store that one request's `tower_sessions::Session` talks to. It saves patches.

use std::fmt;

use async_trait::async_trait;
use tokio::sync::Mutex;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result;

use super::patch::Patch;
use super::records::Data;
use super::renewal::Renewal;
use super::seen::Seen;
use super::stored::date;
use super::tracker::Tracker;

/// In the `Session`'s copy alone, where its absence shows that the application called `clear`.
pub(super) const INTACT_KEY: &str = "assize.intact";

pub(super) struct RequestStore {
    pub(super) state: Mutex<State>,
    /// What the `Session` asks for unless the application sets an expiry.
    pub(super) usual_expiry: i64,
}

pub(super) struct State {
    pub(super) tracker: Tracker,
    /// What the next `cycle_id` and `save` are to do. Only they can change a `Session`'s id.
    pub(super) renewal: Option<Renewal>,
    /// The `Session`'s first load gets what the layer has read. Only a later one asks the store.
    pub(super) has_given_a_copy: bool,
}

impl RequestStore {
    /// The record's data, and how it differs from what the request last saw.
    fn changes(&self, tracker: &Tracker, record: &Record) -> (Data, Patch) {
        let mut data = record.data.clone();
        let is_intact = data.remove(INTACT_KEY).is_some();
        let mut patch = match &tracker.seen {
            Some(seen) if is_intact => Patch::between(&seen.data(), &data),
            _ => Patch::replacing_all_with(data.clone()),
        };
        let expiry = record.expiry_date.unix_timestamp();
        patch.fixed_expiry = (expiry != self.usual_expiry).then_some(expiry);
        (data, patch)
    }
}

fn intact(mut data: Data) -> Data {
    data.insert(INTACT_KEY.to_owned(), true.into());
    data
}

/// The tracker knows which id is meant. The `Session` can still hold one that a client made up.
#[async_trait]
impl SessionStore for RequestStore {
    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        let State {
            tracker,
            has_given_a_copy,
            ..
        } = &mut *self.state.lock().await;
        if tracker.suspended.is_some() {
            return Ok(None);
        }
        if std::mem::replace(has_given_a_copy, true) || tracker.seen.is_none() {
            tracker.load().await?;
        }
        Ok(tracker.id.and(tracker.copy_of_data()).map(|data| Record {
            id: *id,
            data: intact(data),
            expiry_date: date(self.usual_expiry),
        }))
    }

    async fn create(&self, record: &mut Record) -> Result<()> {
        let State {
            tracker, renewal, ..
        } = &mut *self.state.lock().await;
        let (mut data, patch) = self.changes(tracker, record);
        match renewal.take() {
            Some(renewal) => data = tracker.renew(&renewal, patch).await?,
            None => tracker.write(patch).await?,
        }
        tracker.seen = Some(Seen::Own(data.clone()));
        record.id = tracker.id.unwrap_or_default();
        record.data = intact(data);
        Ok(())
    }

    async fn save(&self, record: &Record) -> Result<()> {
        let tracker = &mut self.state.lock().await.tracker;
        // A session that the application has deleted stays deleted.
        if tracker.suspended.is_none() {
            let (data, patch) = self.changes(tracker, record);
            tracker.write(patch).await?;
            tracker.seen = Some(Seen::Own(data));
        }
        Ok(())
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        let mut state = self.state.lock().await;
        match state.renewal {
            Some(_) => Ok(()),
            None => state.tracker.delete(*id).await,
        }
    }
}

impl fmt::Debug for RequestStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("RequestStore")
    }
}
