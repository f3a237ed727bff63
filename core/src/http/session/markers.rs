//! Small facts that all servers must share, kept in the session store. No cookie can name one.

use tower_sessions::session::Record;
use tower_sessions::session_store::Result;

use super::records::{MARKER_KEY, REQUIRED_KEY, derived_id};
use super::storage::Storage;
use super::stored::date;
use super::tracker::{ATTEMPTS, too_contended};

#[derive(Clone)]
pub(crate) struct Marker {
    pub(crate) text: String,
    pub(crate) expires: i64,
    /// Whether losing the marker would revive a login. A full store must then fail, and not evict
    /// it.
    pub(crate) is_required: bool,
}

impl Marker {
    pub(crate) fn new(text: impl Into<String>, expires: i64) -> Self {
        Self {
            text: text.into(),
            expires,
            is_required: false,
        }
    }

    pub(crate) fn required(text: impl Into<String>, expires: i64) -> Self {
        Self {
            is_required: true,
            ..Self::new(text, expires)
        }
    }

    pub(super) fn into_record(self, name: &[&str]) -> Record {
        let required = self
            .is_required
            .then(|| (REQUIRED_KEY.to_owned(), true.into()));
        Record {
            id: derived_id(name),
            data: required
                .into_iter()
                .chain([(MARKER_KEY.to_owned(), self.text.into())])
                .collect(),
            expiry_date: date(self.expires),
        }
    }
}

/// The first field of a marker's `name` says what it is for.
impl Storage {
    /// `false` if the marker exists, in which case it stays as it is.
    pub(crate) async fn add_marker(&self, name: &[&str], marker: Marker) -> Result<bool> {
        self.insert(marker.into_record(name)).await
    }

    pub(crate) async fn replace_marker(&self, name: &[&str], marker: Marker) -> Result<()> {
        self.edit_marker(name, &|_| Some(marker.clone()))
            .await
            .map(drop)
    }

    /// Empties the marker and returns its text. Of several parallel calls, only one gets the text.
    pub(crate) async fn take_marker(&self, name: &[&str]) -> Result<Option<String>> {
        let empty = |text: Option<&str>| text.map(|_| Marker::new("", self.now() + 1));
        Ok(self
            .edit_marker(name, &empty)
            .await?
            .filter(|text| !text.is_empty()))
    }

    pub(crate) fn expect_marker(&self, name: &[&str]) {
        if self.reads_ahead() {
            self.expect(derived_id(name));
        }
    }

    /// Edits a marker atomically, and returns its previous text. `edit` returns the new marker, or
    /// `None` to leave it unchanged.
    pub(super) async fn edit_marker(
        &self,
        name: &[&str],
        edit: &(dyn Fn(Option<&str>) -> Option<Marker> + Sync),
    ) -> Result<Option<String>> {
        let now = self.now();
        let text = |old: &Record| {
            let text = old.data.get(MARKER_KEY)?.as_str().map(str::to_owned);
            text.filter(|_| now < old.expiry_date.unix_timestamp())
        };
        let change = |old: Record| Some(edit(text(&old).as_deref())?.into_record(name));
        for _ in 0..ATTEMPTS {
            if let Some(before) = self.store.update(&derived_id(name), &change).await? {
                return Ok(text(&before));
            }
            let Some(first) = edit(None) else {
                return Ok(None);
            };
            if self.add_marker(name, first).await? {
                return Ok(None);
            }
        }
        Err(too_contended())
    }

    pub(crate) async fn marker(&self, name: &[&str]) -> Result<Option<String>> {
        let record = self.store.load_shared(&derived_id(name)).await?;
        let live = record.filter(|record| self.now() < record.expiry_date.unix_timestamp());
        Ok(live.and_then(|record| Some(record.data.get(MARKER_KEY)?.as_str()?.to_owned())))
    }
}

/// A marker that does not exist reads as the default.
pub(super) fn from_json<T: Default + serde::de::DeserializeOwned>(text: Option<&str>) -> Result<T> {
    let damaged =
        |error: serde_json::Error| tower_sessions::session_store::Error::Decode(error.to_string());
    text.map_or_else(
        || Ok(T::default()),
        |text| serde_json::from_str(text).map_err(damaged),
    )
}
