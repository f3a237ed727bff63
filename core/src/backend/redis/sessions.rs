//! A session is the string `{expires}:{data}`.

use async_trait::async_trait;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::{Error, Result};

use super::{RedisStore, time_to_live};
use crate::backend::stored_session::{decode, encode, key, outage};

impl RedisStore {
    /// `condition` is `NX` to insert or `XX` to update.
    async fn write_session(&self, record: &Record, condition: &str) -> Result<bool> {
        let expires = record.expiry_date.unix_timestamp();
        let mut command = redis::cmd("SET");
        command
            .arg(self.key("session", &key(&record.id)))
            .arg(format!("{expires}:{}", encode(record)?));
        command
            .arg(condition)
            .arg("EX")
            .arg(time_to_live(expires, self.clock.seconds()));
        self.run(&command).await.map_err(outage)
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
        let stored: Option<String> = self
            .run(redis::cmd("GET").arg(self.key("session", &key(id))))
            .await
            .map_err(outage)?;
        let Some(stored) = stored else {
            return Ok(None);
        };
        let parts = stored
            .split_once(':')
            .and_then(|(expires, data)| Some((expires.parse().ok()?, data)));
        let (expires, data) =
            parts.ok_or_else(|| Error::Decode("the stored session has no expiry".to_owned()))?;
        (self.clock.seconds() < expires)
            .then(|| decode(*id, data, expires))
            .transpose()
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.run(redis::cmd("DEL").arg(self.key("session", &key(id))))
            .await
            .map_err(outage)
    }
}
