//! Small facts that all servers must share, kept in the session store. No cookie can name one.

use tower_sessions::session::Record;
use tower_sessions::session_store::Result;

use super::records::{MARKER_KEY, derived_id};
use super::storage::Storage;
use super::stored::date;
use super::tracker::{ATTEMPTS, too_contended};

fn record(name: &[&str], text: &str, expires: i64) -> Record {
    Record {
        id: derived_id(name),
        data: [(MARKER_KEY.to_owned(), text.into())].into(),
        expiry_date: date(expires),
    }
}

impl Storage {
    /// The first field of `name` says what it is for. A marker that exists stays as it is.
    pub(crate) async fn set_marker(&self, name: &[&str], text: &str, expires: i64) -> Result<()> {
        self.insert(record(name, text, expires)).await.map(drop)
    }

    /// Also if it exists.
    pub(crate) async fn replace_marker(
        &self,
        name: &[&str],
        text: &str,
        expires: i64,
    ) -> Result<()> {
        let record = record(name, text, expires);
        if !self.insert(record.clone()).await? {
            self.store.save(&record).await?;
        }
        Ok(())
    }

    /// Atomically. `edit` gives the new text, or `None` to leave it. Returns the text as it was.
    pub(super) async fn edit_marker(
        &self,
        name: &[&str],
        expires: i64,
        edit: &(dyn Fn(Option<&str>) -> Option<String> + Sync),
    ) -> Result<Option<String>> {
        let now = self.now();
        let text = |old: &Record| {
            let text = old.data.get(MARKER_KEY)?.as_str().map(str::to_owned);
            text.filter(|_| now < old.expiry_date.unix_timestamp())
        };
        let change = |old: Record| Some(record(name, &edit(text(&old).as_deref())?, expires));
        for _ in 0..ATTEMPTS {
            if let Some(before) = self.store.update(&derived_id(name), &change).await? {
                return Ok(text(&before));
            }
            match edit(None) {
                Some(first) if !self.insert(record(name, &first, expires)).await? => {}
                _ => return Ok(None),
            }
        }
        Err(too_contended())
    }

    pub(crate) async fn marker(&self, name: &[&str]) -> Result<Option<String>> {
        let record = self.store.load(&derived_id(name)).await?;
        let live = record.filter(|record| self.now() < record.expiry_date.unix_timestamp());
        Ok(live.and_then(|record| Some(record.data.get(MARKER_KEY)?.as_str()?.to_owned())))
    }
}
