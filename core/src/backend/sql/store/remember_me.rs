//! Whatever is searched for is stored in hex, because MySQL compares text without regard to case.

use async_trait::async_trait;
use sha2::{Digest, Sha256};

use super::SqlStore;
use super::pool::Bound::{Number, Text};
use crate::BoxError;
use crate::authentication::{RememberMeStore, RememberedLogin};
use crate::authorization::SqlDialect;

fn owner(identifier: &str) -> String {
    hex::encode(Sha256::digest(identifier))
}

#[async_trait]
impl RememberMeStore for SqlStore {
    async fn create(&self, login: &RememberedLogin, _: i64) -> Result<(), BoxError> {
        let (series, owner) = (hex::encode(&login.series), owner(&login.identifier));
        let values = [
            Text(&series),
            Text(&owner),
            Text(&login.identifier),
            Text(&login.state),
            Number(login.expires),
        ];
        self.execute("INSERT INTO assize_remember_me (series, owner, identifier, state, expires) VALUES (?, ?, ?, ?, ?)", &values).await?;
        self.sweep_if_due().await;
        Ok(())
    }

    async fn load(&self, series: &str) -> Result<Option<RememberedLogin>, BoxError> {
        let select = "SELECT identifier, state, expires FROM assize_remember_me WHERE series = ?";
        let row = self
            .timed(self.pool.fetch(select, &[Text(&hex::encode(series))]))
            .await?;
        Ok(row.map(|(identifier, state, expires)| {
            RememberedLogin::new(series.to_owned(), identifier, state, expires)
        }))
    }

    async fn replace(
        &self,
        login: &RememberedLogin,
        old_state: &str,
        _: i64,
    ) -> Result<bool, BoxError> {
        let update = if self.pool.dialect() == SqlDialect::MySql {
            "UPDATE assize_remember_me SET state = ?, expires = ? WHERE series = ? AND state = CAST(? AS BINARY)"
        } else {
            "UPDATE assize_remember_me SET state = ?, expires = ? WHERE series = ? AND state = ?"
        };
        let series = hex::encode(&login.series);
        Ok(self
            .execute(
                update,
                &[
                    Text(&login.state),
                    Number(login.expires),
                    Text(&series),
                    Text(old_state),
                ],
            )
            .await?
            == 1)
    }

    async fn delete(&self, series: &str) -> Result<(), BoxError> {
        self.execute(
            "DELETE FROM assize_remember_me WHERE series = ?",
            &[Text(&hex::encode(series))],
        )
        .await
        .map(drop)
    }

    async fn delete_user(&self, identifier: &str) -> Result<(), BoxError> {
        self.execute(
            "DELETE FROM assize_remember_me WHERE owner = ?",
            &[Text(&owner(identifier))],
        )
        .await
        .map(drop)
    }
}
