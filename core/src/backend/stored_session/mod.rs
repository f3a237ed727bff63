//! A session as every store keeps it.

pub(super) mod request_rows;

use std::collections::HashMap;
use std::time::Duration;

use async_trait::async_trait;
use serde_json::Value;
use sha2::{Digest, Sha256};
use time::OffsetDateTime;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use crate::BoxError;
use crate::http::Edit;

/// The limit on compare-and-swap attempts. An attempt fails only if another request's succeeds, so
/// this many requests would have to overlap.
const ATTEMPTS: usize = 200;
/// The most sessions that one read fetches.
pub(super) const MAX_IDS_PER_READ: usize = 8;

#[derive(Clone, PartialEq)]
pub(super) struct Row {
    pub(super) data: String,
    pub(super) expires: i64,
}

#[async_trait]
pub(super) trait SessionRows: Sync {
    /// How long one call may take.
    fn call_timeout(&self) -> Duration;

    /// One answer for each id, of which there are at most [`MAX_IDS_PER_READ`]. An expired row is `None`.
    async fn read(&self, ids: &[Id]) -> Result<Vec<Option<Row>>>;

    /// Writes `new` if the row still is `old`.
    async fn swap(&self, id: &Id, old: &Row, new: &Row) -> Result<bool>;
}

pub(super) async fn load(rows: &impl SessionRows, id: &Id) -> Result<Option<Record>> {
    let row = rows.read(&[*id]).await?.pop().flatten();
    row.map(|row| row.decode(*id)).transpose()
}

/// `guess` is what the row probably holds. If it is wrong, the swap fails and the row is read.
pub(super) async fn update(
    rows: &impl SessionRows,
    id: &Id,
    edit: Edit<'_>,
    mut guess: Option<Row>,
) -> Result<Option<Record>> {
    for _ in 0..ATTEMPTS {
        let is_a_guess = guess.is_some();
        let old = match guess.take() {
            None => rows.read(&[*id]).await?.pop().flatten(),
            guessed => guessed,
        };
        let Some(old) = old else {
            return Ok(None);
        };
        let found = old.decode(*id)?;
        let new = edit(found.clone())
            .map(|edited| Row::of(&edited))
            .transpose()?;
        let is_done = match new.filter(|new| *new != old) {
            Some(new) => rows.swap(id, &old, &new).await?,
            None => !is_a_guess,
        };
        if is_done {
            return Ok(Some(found));
        }
    }
    Err(Error::Backend(
        "other requests kept changing the session".to_owned(),
    ))
}

/// The key under which a session is stored. It is a digest of the id, so that someone who reads the
/// store cannot make a cookie.
pub(super) fn key(id: &Id) -> String {
    hex::encode(Sha256::digest(id.to_string()))
}

/// The session's data as JSON in ASCII, which a database of any encoding can hold.
pub(super) fn encode(record: &Record) -> Result<String> {
    let json =
        serde_json::to_string(&record.data).map_err(|error| Error::Encode(error.to_string()))?;
    if json.is_ascii() {
        return Ok(json);
    }
    let escape = |unit| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    Ok(json.encode_utf16().map(escape).collect())
}

impl Row {
    pub(super) fn of(record: &Record) -> Result<Self> {
        Ok(Self {
            data: encode(record)?,
            expires: record.expiry_date.unix_timestamp(),
        })
    }

    pub(super) fn decode(&self, id: Id) -> Result<Record> {
        // The parser's own message could quote the data.
        let damaged = || Error::Decode("the stored session is damaged".to_owned());
        let data: HashMap<String, Value> =
            serde_json::from_str(&self.data).map_err(|_| damaged())?;
        let expiry_date =
            OffsetDateTime::from_unix_timestamp(self.expires).map_err(|_| damaged())?;
        Ok(Record {
            id,
            data,
            expiry_date,
        })
    }
}

pub(super) fn outage(error: BoxError) -> Error {
    Error::Backend(error.to_string())
}
