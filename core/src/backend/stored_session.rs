//! A session as every store keeps it.

use std::collections::HashMap;

use async_trait::async_trait;
use serde_json::Value;
use sha2::{Digest, Sha256};
use time::OffsetDateTime;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use crate::BoxError;
use crate::http::Edit;

/// Each lost race is another request's success, so this many requests would have to overlap.
const ATTEMPTS: usize = 200;

#[derive(PartialEq)]
pub(super) struct Row {
    pub(super) data: String,
    pub(super) expires: i64,
}

#[async_trait]
pub(super) trait SessionRows: Sync {
    /// `None` also if it has expired.
    async fn read(&self, id: &Id) -> Result<Option<Row>>;

    /// Writes `new` only if the row is still `old`.
    async fn swap(&self, id: &Id, old: &Row, new: &Row) -> Result<bool>;
}

pub(super) async fn load(rows: &impl SessionRows, id: &Id) -> Result<Option<Record>> {
    rows.read(id)
        .await?
        .map(|row| decode(*id, &row.data, row.expires))
        .transpose()
}

/// Holds no lock and no connection between the read and the write.
pub(super) async fn update(
    rows: &impl SessionRows,
    id: &Id,
    edit: Edit<'_>,
) -> Result<Option<Record>> {
    for _ in 0..ATTEMPTS {
        let Some(old) = rows.read(id).await? else {
            return Ok(None);
        };
        let found = decode(*id, &old.data, old.expires)?;
        let Some(edited) = edit(found.clone()) else {
            return Ok(Some(found));
        };
        let new = Row {
            data: encode(&edited)?,
            expires: edited.expiry_date.unix_timestamp(),
        };
        if new == old || rows.swap(id, &old, &new).await? {
            return Ok(Some(found));
        }
    }
    Err(Error::Backend(
        "other requests kept changing the session".to_owned(),
    ))
}

/// A digest, so that reading the store gives nobody a cookie.
pub(super) fn key(id: &Id) -> String {
    hex::encode(Sha256::digest(id.to_string()))
}

/// In ASCII, which a database of any encoding can hold.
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

fn decode(id: Id, data: &str, expires: i64) -> Result<Record> {
    // The parser's own message could quote the data.
    let damaged = || Error::Decode("the stored session is damaged".to_owned());
    let data: HashMap<String, Value> = serde_json::from_str(data).map_err(|_| damaged())?;
    Ok(Record {
        id,
        data,
        expiry_date: OffsetDateTime::from_unix_timestamp(expires).map_err(|_| damaged())?,
    })
}

pub(super) fn outage(error: BoxError) -> Error {
    Error::Backend(error.to_string())
}
