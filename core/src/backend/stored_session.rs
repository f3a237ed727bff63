//! A session as every store keeps it.

use std::collections::HashMap;

use serde_json::Value;
use sha2::{Digest, Sha256};
use time::OffsetDateTime;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use crate::BoxError;

/// A digest, so that reading the store gives nobody a cookie.
pub(super) fn key(id: &Id) -> String {
    hex::encode(Sha256::digest(id.to_string()))
}

pub(super) fn encode(record: &Record) -> Result<String> {
    serde_json::to_string(&record.data).map_err(|error| Error::Encode(error.to_string()))
}

pub(super) fn decode(id: Id, data: &str, expires: i64) -> Result<Record> {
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
