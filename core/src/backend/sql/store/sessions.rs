use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result;

use super::SqlStore;
use super::pool::Bound::{Number, Text};
use crate::authorization::SqlDialect;
use crate::backend::sql::failure::is_duplicate;
use crate::backend::stored_session::request_rows::RequestRows;
use crate::backend::stored_session::{
    self, MAX_IDS_PER_READ, Row, SessionRows, encode, key, outage,
};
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
            if !is_duplicate(&error) {
                return Err(outage(error));
            }
            record.id = Id::default();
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
    fn call_timeout(&self) -> Duration {
        self.timeout
    }

    async fn read(&self, ids: &[Id]) -> Result<Vec<Option<Row>>> {
        // Ids are repeated to fill the list, so that a few statements serve every count.
        let (select, places) = match ids.len() {
            1 => (
                "SELECT id, data, expires FROM assize_sessions WHERE id = ?",
                1,
            ),
            2 => (
                "SELECT id, data, expires FROM assize_sessions WHERE id IN (?, ?)",
                2,
            ),
            _ => (
                "SELECT id, data, expires FROM assize_sessions WHERE id IN (?, ?, ?, ?, ?, ?, ?, ?)",
                MAX_IDS_PER_READ,
            ),
        };
        let keys = Vec::from_iter(ids.iter().map(key));
        let values = Vec::from_iter(keys.iter().cycle().take(places).map(|key| Text(key)));
        let found = self
            .timed(
                self.pool
                    .fetch_all::<(String, String, i64)>(select, &values),
            )
            .await;
        let (mut found, now) = (found.map_err(outage)?, self.clock.seconds());
        let mut take = |key: &String| {
            let (_, data, expires) = found.swap_remove(found.iter().position(|row| row.0 == *key)?);
            (now < expires).then_some(Row { data, expires })
        };
        Ok(keys.iter().map(&mut take).collect())
    }

    async fn swap(&self, id: &Id, old: &Row, new: &Row) -> Result<bool> {
        let update = match self.pool.dialect() {
            // The column's own comparison ignores case.
            SqlDialect::MySql => {
                "UPDATE assize_sessions SET data = ?, expires = ? \
                 WHERE id = ? AND expires = ? AND CAST(data AS BINARY) = CAST(? AS BINARY)"
            }
            SqlDialect::Sqlite | SqlDialect::Postgres => {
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
        stored_session::update(self, id, edit, None).await
    }

    async fn insert_both(&self, [first, second]: [&Record; 2]) -> Result<bool> {
        let [(id, row), (other_id, other)] = [
            (key(&first.id), Row::of(first)?),
            (key(&second.id), Row::of(second)?),
        ];
        let values = [
            Text(&id),
            Text(&row.data),
            Number(row.expires),
            Text(&other_id),
            Text(&other.data),
            Number(other.expires),
        ];
        let insert = "INSERT INTO assize_sessions (id, data, expires) VALUES (?, ?, ?), (?, ?, ?)";
        match self.execute(insert, &values).await {
            Ok(_) => self.sweep_if_due().await,
            Err(error) if is_duplicate(&error) => return Ok(false),
            Err(error) => return Err(outage(error)),
        }
        Ok(true)
    }

    fn for_one_request(&self) -> Option<Arc<dyn UpdateSessions>> {
        Some(Arc::new(RequestRows::new(self.clone())))
    }
}

inventory::submit!(AtomicStore::of::<SqlStore>());
