use async_trait::async_trait;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result;

use super::SqlStore;
use super::pool::Bound::{Number, Text};
use crate::backend::stored_session::{decode, encode, key, outage};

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
        let (select, key) = (
            "SELECT data, expires FROM assize_sessions WHERE id = ? AND expires > ?",
            key(id),
        );
        let row = self
            .timed(
                self.pool
                    .fetch::<(String, i64)>(select, &[Text(&key), Number(self.clock.seconds())]),
            )
            .await;
        row.map_err(outage)?
            .map(|(data, expires)| decode(*id, &data, expires))
            .transpose()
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
