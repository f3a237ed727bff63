//! Keys are stored in hex, because MySQL compares text without regard to case.

use async_trait::async_trait;

use super::SqlStore;
use super::pool::Bound::{Number, Text};
use crate::BoxError;
use crate::authentication::{Counter, CounterStore, Hits, hit_in_turn};
use crate::authorization::SqlDialect;

/// Hits the first counter, and the second if the first is within its limit. It returns 0 hits for a
/// second counter that was not hit.
const HIT_IN_TURN: &str = "
    WITH earlier AS (
        INSERT INTO assize_counters AS c (id, hits, expires) VALUES (?, 1, ?) ON CONFLICT (id) DO UPDATE SET
        hits = CASE WHEN c.expires <= ? THEN 1 ELSE c.hits + 1 END,
        expires = CASE WHEN c.expires <= ? THEN EXCLUDED.expires ELSE c.expires END
        RETURNING hits, expires
    ), later AS (
        INSERT INTO assize_counters AS c (id, hits, expires) SELECT ?, 1, ? FROM earlier WHERE hits <= ?
        ON CONFLICT (id) DO UPDATE SET
        hits = CASE WHEN c.expires <= ? THEN 1 ELSE c.hits + 1 END,
        expires = CASE WHEN c.expires <= ? THEN EXCLUDED.expires ELSE c.expires END
        RETURNING hits, expires
    )
    SELECT earlier.hits, earlier.expires, COALESCE(later.hits, 0), COALESCE(later.expires, 0)
    FROM earlier LEFT JOIN later ON TRUE";

/// PostgreSQL runs the unread `DELETE` after the `UPDATE`. So this locks the refunded counter
/// first, in the same order as [`HIT_IN_TURN`], and the two cannot deadlock.
const RESET_AND_REFUND: &str = "
    WITH reset AS (DELETE FROM assize_counters WHERE id = ?)
    UPDATE assize_counters SET hits = hits - 1 WHERE id = ? AND hits > 0";

#[async_trait]
impl CounterStore for SqlStore {
    async fn hit(&self, counter: &Counter) -> Result<Hits, BoxError> {
        let upsert = if self.pool.dialect() == SqlDialect::MySql {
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

    async fn __hit_in_turn(
        &self,
        first: &Counter,
        second: &Counter,
    ) -> Result<(Hits, Option<Hits>), BoxError> {
        if self.pool.dialect() != SqlDialect::Postgres {
            return hit_in_turn(self, first, second).await;
        }
        let [one, two] = [first, second].map(|counter| hex::encode(&counter.key));
        let values = [
            Text(&one),
            Number(first.ends),
            Number(first.now),
            Number(first.now),
            Text(&two),
            Number(second.ends),
            Number(first.limit.into()),
            Number(second.now),
            Number(second.now),
        ];
        let row = self.timed(self.pool.fetch(HIT_IN_TURN, &values)).await?;
        let (count, ends, second_count, second_ends) = row.ok_or("the counter was not written")?;
        self.sweep_if_due().await;
        Ok((
            Hits::new(count, ends),
            (second_count > 0).then(|| Hits::new(second_count, second_ends)),
        ))
    }

    async fn __reset_and_refund(&self, reset: &str, refund: &str) -> Result<(), BoxError> {
        if self.pool.dialect() != SqlDialect::Postgres {
            return self.reset(reset).await.and(self.refund(refund).await);
        }
        let values = [Text(&hex::encode(reset)), Text(&hex::encode(refund))];
        self.execute(RESET_AND_REFUND, &values).await.map(drop)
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
