//! A session is the string `{expires}:{data}`.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use super::{RedisStore, time_to_live};
use crate::backend::stored_session::request_rows::RequestRows;
use crate::backend::stored_session::{self, Row, SessionRows, encode, key, outage};
use crate::http::{AtomicStore, Edit, UpdateSessions};

const SET: &str = "return redis.call('SET', KEYS[1], ARGV[1], ARGV[2], 'EX', ARGV[3]) and 1";

const SWAP: &str = "
    if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
    redis.call('SET', KEYS[1], ARGV[2], 'EX', ARGV[3])
    return 1";

impl RedisStore {
    /// `condition` is `NX` to insert or `XX` to update.
    async fn write_session(&self, record: &Record, condition: &str) -> Result<bool> {
        let expires = record.expiry_date.unix_timestamp();
        let stored = format!("{expires}:{}", encode(record)?);
        let arguments = [
            &stored,
            condition,
            &time_to_live(expires, self.clock.seconds()),
        ];
        let key = self.key("session", &key(&record.id));
        self.write(SET, &[&key], &arguments).await.map_err(outage)
    }
}

#[async_trait]
impl SessionStore for RedisStore {
    async fn create(&self, record: &mut Record) -> Result<()> {
        while !self.write_session(record, "NX").await? {
            record.id = Id::default();
        }
        Ok(())
    }

    async fn save(&self, record: &Record) -> Result<()> {
        self.write_session(record, "XX").await.map(drop)
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        stored_session::load(self, id).await
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.delete_key(&self.key("session", &key(id)))
            .await
            .map_err(outage)
    }
}

#[async_trait]
impl SessionRows for RedisStore {
    fn call_timeout(&self) -> Duration {
        self.timeout
    }

    async fn read(&self, ids: &[Id]) -> Result<Vec<Option<Row>>> {
        // Not `MGET`, which reports a key of the wrong type as missing.
        let script = "local rows = {} for i, key in ipairs(KEYS) do rows[i] = redis.call('GET', key) end return rows";
        let keys = Vec::from_iter(ids.iter().map(|id| self.key("session", &key(id))));
        let stored: Vec<Option<String>> = match &keys[..] {
            [one] => vec![
                self.query(redis::cmd("GET").arg(one))
                    .await
                    .map_err(outage)?,
            ],
            _ => self
                .query(redis::cmd("EVAL").arg(script).arg(keys.len()).arg(&keys))
                .await
                .map_err(outage)?,
        };
        let row = |stored: String| {
            let parts = stored
                .split_once(':')
                .and_then(|(expires, data)| Some((expires.parse().ok()?, data)));
            let (expires, data) = parts
                .ok_or_else(|| Error::Decode("the stored session has no expiry".to_owned()))?;
            Ok((self.clock.seconds() < expires).then(|| Row {
                data: data.to_owned(),
                expires,
            }))
        };
        stored
            .into_iter()
            .map(|stored| stored.map_or(Ok(None), row))
            .collect()
    }

    async fn swap(&self, id: &Id, old: &Row, new: &Row) -> Result<bool> {
        let lasts = time_to_live(new.expires, self.clock.seconds());
        let [old, new] = [old, new].map(|Row { data, expires }| format!("{expires}:{data}"));
        let key = self.key("session", &key(id));
        self.write(SWAP, &[&key], &[&old, &new, &lasts])
            .await
            .map_err(outage)
    }
}

#[async_trait]
impl UpdateSessions for RedisStore {
    async fn update(&self, id: &Id, edit: Edit<'_>) -> Result<Option<Record>> {
        stored_session::update(self, id, edit, None).await
    }

    fn for_one_request(&self) -> Option<Arc<dyn UpdateSessions>> {
        Some(Arc::new(RequestRows::new(self.clone())))
    }
}

inventory::submit!(AtomicStore::of::<RedisStore>());
