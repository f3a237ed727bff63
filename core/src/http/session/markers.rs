//! Small facts that all servers must share, kept in the session store. No cookie can name one.

use tower_sessions::session::Record;
use tower_sessions::session_store::Result;

use super::records::{MARKER_KEY, derived_id};
use super::storage::Storage;
use super::stored::date;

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
    #[cfg(feature = "oidc")]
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

    pub(crate) async fn marker(&self, name: &[&str]) -> Result<Option<String>> {
        let record = self.store.load(&derived_id(name)).await?;
        let live = record.filter(|record| self.now() < record.expiry_date.unix_timestamp());
        Ok(live.and_then(|record| Some(record.data.get(MARKER_KEY)?.as_str()?.to_owned())))
    }
}
