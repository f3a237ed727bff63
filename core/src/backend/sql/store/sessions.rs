use async_trait::async_trait;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result;

use super::SqlStore;
use super::pool::Bound::{Number, Text};
use super::pool::Flavour;
use crate::backend::stored_session::{self, Row, SessionRows, encode, key, outage};
use crate::http::{AtomicStore, Edit, UpdateSessions};

#[async_trait]
impl SessionStore for SqlStore {
    async fn create(&self, record: &mut Record) -> Result<()> {
        let (data, expires) = (encode(record)?, record.expiry_date.unix_timestamp());
        let insert = "INSERT INTO assize_sessions (id, data, expires) VALUES (?, ?, ?)";
        while let Err(error) = self
            .execute(
                insert,
                &[Text(&key(&record.id)), Text(&data), Number(expires)],
            )
            .await
        {
            match error
                .downcast_ref()
                .and_then(sqlx::Error::as_database_error)
            {
                Some(refusal) if refusal.is_unique_violation() => record.id = Id::default(),
                _ => return Err(outage(error)),
            }
        }
        self.sweep_if_due().await;
        Ok(())
    }

    async fn save(&self, record: &Record) -> Result<()> {
        let (data, key) = (encode(record)?, key(&record.id));
        let values = [
            Text(&data),
            Number(record.expiry_date.unix_timestamp()),
            Text(&key),
        ];
        self.execute(
            "UPDATE assize_sessions SET data = ?, expires = ? WHERE id = ?",
            &values,
        )
        .await
        .map(drop)
        .map_err(outage)
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        stored_session::load(self, id).await
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.execute(
            "DELETE FROM assize_sessions WHERE id = ?",
            &[Text(&key(id))],
        )
        .await
        .map(drop)
        .map_err(outage)
    }
}

#[async_trait]
impl SessionRows for SqlStore {
    async fn read(&self, id: &Id) -> Result<Option<Row>> {
        let select = "SELECT data, expires FROM assize_sessions WHERE id = ? AND expires > ?";
        let values = [Text(&key(id)), Number(self.clock.seconds())];
        let row = self
            .timed(self.pool.fetch::<(String, i64)>(select, &values))
            .await;
        Ok(row
            .map_err(outage)?
            .map(|(data, expires)| Row { data, expires }))
    }

    async fn swap(&self, id: &Id, old: &Row, new: &Row) -> Result<bool> {
        let update = match self.pool.flavour() {
            // The column's own comparison ignores case.
            Flavour::MySql => {
                "UPDATE assize_sessions SET data = ?, expires = ? \
                 WHERE id = ? AND expires = ? AND CAST(data AS BINARY) = CAST(? AS BINARY)"
            }
            Flavour::Sqlite | Flavour::Postgres => {
                "UPDATE assize_sessions SET data = ?, expires = ? \
                 WHERE id = ? AND expires = ? AND data = ?"
            }
        };
        let values = [
            Text(&new.data),
            Number(new.expires),
            Text(&key(id)),
            Number(old.expires),
            Text(&old.data),
        ];
        Ok(self.execute(update, &values).await.map_err(outage)? == 1)
    }
}

#[async_trait]
impl UpdateSessions for SqlStore {
    async fn update(&self, id: &Id, edit: Edit<'_>) -> Result<Option<Record>> {
        stored_session::update(self, id, edit).await
    }
}

inventory::submit!(AtomicStore::of::<SqlStore>());
