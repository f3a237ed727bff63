//! The records of accounts.

use async_trait::async_trait;

use super::SqlStore;
use super::pool::Bound::{Number, Text};
use crate::BoxError;
use crate::authentication::{Record, RecordStore};
use crate::authorization::SqlDialect;
use crate::backend::sql::failure::is_duplicate;

#[async_trait]
impl RecordStore for SqlStore {
    async fn insert_record(&self, record: &Record, now: i64) -> Result<bool, BoxError> {
        let clear = "DELETE FROM assize_records WHERE id = ? AND expires <= ?";
        self.execute(clear, &[Text(&record.id), Number(now)])
            .await?;
        let insert = match self.pool.dialect() {
            SqlDialect::MySql => {
                "INSERT INTO assize_records (id, owner, state, expires) VALUES (?, ?, ?, ?)"
            }
            _ => {
                "INSERT INTO assize_records (id, owner, state, expires) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING"
            }
        };
        let values = [
            Text(&record.id),
            Text(&record.owner),
            Text(&record.state),
            Number(record.expires),
        ];
        let added = match self.execute(insert, &values).await {
            Err(error) if is_duplicate(&error) => 0,
            added => added?,
        };
        self.sweep_if_due().await;
        Ok(added > 0)
    }

    async fn load_record(&self, id: &str, now: i64) -> Result<Option<Record>, BoxError> {
        let select =
            "SELECT owner, state, expires FROM assize_records WHERE id = ? AND expires > ?";
        let row = self
            .timed(self.pool.fetch(select, &[Text(id), Number(now)]))
            .await?;
        Ok(row.map(|(owner, state, expires)| Record::new(id.to_owned(), owner, state, expires)))
    }

    async fn list_records(&self, owner: &str, now: i64) -> Result<Vec<Record>, BoxError> {
        let select =
            "SELECT id, state, expires FROM assize_records WHERE owner = ? AND expires > ?";
        let rows = self
            .timed(self.pool.fetch_all(select, &[Text(owner), Number(now)]))
            .await?;
        let record = |(id, state, expires)| Record::new(id, owner.to_owned(), state, expires);
        Ok(rows.into_iter().map(record).collect())
    }

    async fn swap_record(&self, old: &Record, new: Option<&Record>) -> Result<bool, BoxError> {
        // MySQL compares text without regard to case.
        macro_rules! if_unchanged {
            ($statement:literal) => {
                match self.pool.dialect() {
                    SqlDialect::MySql => {
                        concat!($statement, " WHERE id = ? AND HEX(state) = HEX(?)")
                    }
                    _ => concat!($statement, " WHERE id = ? AND state = ?"),
                }
            };
        }
        let (id, state) = (Text(&old.id), Text(&old.state));
        let changed = match new {
            Some(new) => {
                let update =
                    if_unchanged!("UPDATE assize_records SET owner = ?, state = ?, expires = ?");
                let values = [
                    Text(&new.owner),
                    Text(&new.state),
                    Number(new.expires),
                    id,
                    state,
                ];
                self.execute(update, &values).await?
            }
            None => {
                self.execute(if_unchanged!("DELETE FROM assize_records"), &[id, state])
                    .await?
            }
        };
        Ok(changed > 0)
    }
}
