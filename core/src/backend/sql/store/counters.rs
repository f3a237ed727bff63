//! Keys are stored in hex, because MySQL compares text without regard to case.

use async_trait::async_trait;

use super::SqlStore;
use super::pool::Bound::{Number, Text};
use super::pool::Flavour;
use crate::BoxError;
use crate::authentication::{Counter, CounterStore, Hits};

#[async_trait]
impl CounterStore for SqlStore {
    async fn hit(&self, counter: &Counter) -> Result<Hits, BoxError> {
        let upsert = if self.pool.flavour() == Flavour::MySql {
            "INSERT INTO assize_counters (id, hits, expires) VALUES (?, 1, ?) ON DUPLICATE KEY UPDATE
             hits = IF(expires <= ?, 1, hits + 1), expires = IF(expires <= ?, ?, expires)"
        } else {
            "INSERT INTO assize_counters AS c (id, hits, expires) VALUES (?, 1, ?) ON CONFLICT (id) DO UPDATE SET
             hits = CASE WHEN c.expires <= ? THEN 1 ELSE c.hits + 1 END,
             expires = CASE WHEN c.expires <= ? THEN ? ELSE c.expires END"
        };
        let (key, now, ends) = (hex::encode(&counter.key), counter.now, counter.ends);
        let values = [
            Text(&key),
            Number(ends),
            Number(now),
            Number(now),
            Number(ends),
        ];
        let select = "SELECT hits, expires FROM assize_counters WHERE id = ?";
        let statements = [(upsert, &values[..]), (select, &[Text(&key)])];
        let row = self.timed(self.pool.fetch_last(&statements)).await?;
        let (count, ends) = row.ok_or("the counter was gone right after it was written")?;
        self.sweep_if_due().await;
        Ok(Hits::new(count, ends))
    }

    async fn refund(&self, key: &str) -> Result<(), BoxError> {
        self.execute(
            "UPDATE assize_counters SET hits = hits - 1 WHERE id = ? AND hits > 0",
            &[Text(&hex::encode(key))],
        )
        .await
        .map(drop)
    }

    async fn reset(&self, key: &str) -> Result<(), BoxError> {
        self.execute(
            "DELETE FROM assize_counters WHERE id = ?",
            &[Text(&hex::encode(key))],
        )
        .await
        .map(drop)
    }
}
