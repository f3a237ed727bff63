//! API keys in `assize_api_keys`. A key that was never used has 0 as its `last_used`.

use async_trait::async_trait;

use super::SqlStore;
use super::pool::Bound::{Number, Text};
use crate::BoxError;
use crate::http::{ApiKeyStore, StoredApiKey};

fn time(last_used: i64) -> Option<i64> {
    (last_used != 0).then_some(last_used)
}

#[async_trait]
impl ApiKeyStore for SqlStore {
    async fn create_key(&self, key: &StoredApiKey) -> Result<(), BoxError> {
        let insert =
            "INSERT INTO assize_api_keys (id, owner, state, last_used) VALUES (?, ?, ?, ?)";
        let values = [
            Text(&key.id),
            Text(&key.owner),
            Text(&key.state),
            Number(key.last_used.unwrap_or(0)),
        ];
        self.execute(insert, &values).await.map(drop)
    }

    async fn load_key(&self, id: &str) -> Result<Option<StoredApiKey>, BoxError> {
        let select = "SELECT owner, state, last_used FROM assize_api_keys WHERE id = ?";
        let row = self.timed(self.pool.fetch(select, &[Text(id)])).await?;
        Ok(row.map(|(owner, state, last_used)| {
            StoredApiKey::new(id.to_owned(), owner, state, time(last_used))
        }))
    }

    async fn list_keys(&self, owner: &str) -> Result<Vec<StoredApiKey>, BoxError> {
        let select = "SELECT id, state, last_used FROM assize_api_keys WHERE owner = ?";
        let rows = self
            .timed(self.pool.fetch_all(select, &[Text(owner)]))
            .await?;
        let key = |(id, state, last_used)| {
            StoredApiKey::new(id, owner.to_owned(), state, time(last_used))
        };
        Ok(rows.into_iter().map(key).collect())
    }

    async fn delete_key(&self, owner: &str, id: &str) -> Result<bool, BoxError> {
        let delete = "DELETE FROM assize_api_keys WHERE id = ? AND owner = ?";
        Ok(self.execute(delete, &[Text(id), Text(owner)]).await? > 0)
    }

    async fn note_key_use(&self, id: &str, now: i64) -> Result<(), BoxError> {
        let update = "UPDATE assize_api_keys SET last_used = ? WHERE id = ?";
        self.execute(update, &[Number(now), Text(id)])
            .await
            .map(drop)
    }
}
