//! Recovery codes. A user's codes are one record, whose id is derived from their TOTP secret. So
//! storing a new secret switches to its codes in one step, and a later user with the same identifier
//! inherits none.

use std::sync::Arc;

use assize::authentication::{LoginFailure, Record, RecordStore};
use assize::http::RecoveryCodeStore;
use assize::{BoxError, User, async_trait};
use serde::{Deserialize, Serialize};

use crate::records::{Records, decode, encode};
use crate::site::Site;
use crate::{AccountPages, Accounts};

#[derive(Serialize, Deserialize)]
struct Codes {
    hashes: Vec<String>,
}

fn id(user: &dyn User, secret: &str) -> String {
    Record::digest(&["assize recovery codes v1", &user.identifier(), secret])
}

async fn stored(
    records: Records<'_>,
    user: &dyn User,
) -> Result<Option<(Record, Codes)>, LoginFailure> {
    let Some(secret) = user.totp_secret() else {
        return Ok(None);
    };
    let record = records.load(&id(user, secret)).await?;
    record
        .map(|record| decode(&record).map(|codes| (record, codes)))
        .transpose()
}

struct Store(Arc<dyn RecordStore>);

#[async_trait]
impl RecoveryCodeStore for Store {
    async fn take(&self, user: &dyn User, hash: &str) -> Result<bool, BoxError> {
        // These records never expire, so the time does not matter.
        let records = Records {
            store: &*self.0,
            now: 0,
        };
        // A swap fails only if a code was used or the set replaced, so this loop ends.
        while let Some((old, mut codes)) = stored(records, user).await? {
            let Some(place) = codes.hashes.iter().position(|unused| unused == hash) else {
                break;
            };
            codes.hashes.remove(place);
            let mut new = old.clone();
            new.state = encode(&codes)?;
            if records.swap(&old, Some(&new)).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Site {
    fn owner_of_codes(&self, user: &dyn User) -> String {
        Record::owner_of("recovery codes", &self.firewall.context, user)
    }

    fn record_of_codes(
        &self,
        user: &dyn User,
        secret: &str,
        hashes: &[String],
    ) -> Result<Record, LoginFailure> {
        let state = encode(&Codes {
            hashes: hashes.to_vec(),
        })?;
        Ok(Record::new(
            id(user, secret),
            self.owner_of_codes(user),
            state,
            Record::FOREVER,
        ))
    }

    pub(crate) async fn store_recovery_codes(
        &self,
        user: &dyn User,
        secret: &str,
        hashes: &[String],
    ) -> Result<(), LoginFailure> {
        let record = self.record_of_codes(user, secret, hashes)?;
        self.records().set(&record.id, Some(&record)).await
    }

    pub(crate) async fn count_recovery_codes(
        &self,
        user: &dyn User,
    ) -> Result<usize, LoginFailure> {
        Ok(stored(self.records(), user)
            .await?
            .map_or(0, |(_, codes)| codes.hashes.len()))
    }

    /// An id that changes whenever the user's recovery codes do.
    pub(crate) async fn id_of_recovery_codes(
        &self,
        user: &dyn User,
    ) -> Result<String, LoginFailure> {
        let found = stored(self.records(), user).await?;
        let state = found.as_ref().map_or("", |(record, _)| &record.state);
        Ok(Record::digest(&["assize recovery codes id", state]))
    }

    /// Deletes the user's recovery codes, except those that belong to the TOTP secret `present`.
    pub(crate) async fn remove_recovery_codes(
        &self,
        user: &dyn User,
        present: Option<&str>,
    ) -> Result<(), LoginFailure> {
        let (records, kept) = (self.records(), present.map(|secret| id(user, secret)));
        for record in records.list(&self.owner_of_codes(user)).await? {
            if Some(&record.id) != kept.as_ref() {
                records.set(&record.id, None).await?;
            }
        }
        Ok(())
    }
}

impl Accounts {
    /// The recovery codes that the pages give out, for `SecondFactors::recovery_codes`. You need it
    /// only if you do not start from [`layer`](Self::layer), or if you set `second_factors` yourself.
    pub fn recovery_codes(&self) -> impl RecoveryCodeStore + use<> {
        Store(Arc::clone(&self.records))
    }
}

impl AccountPages {
    /// Takes over the hashes of a user's recovery codes from a table of your own. It does nothing for
    /// a user who has no TOTP secret, or whose codes are here already.
    pub async fn import_recovery_codes(
        &self,
        user: &dyn User,
        hashes: &[String],
    ) -> Result<(), LoginFailure> {
        let Some(secret) = user.totp_secret() else {
            return Ok(());
        };
        self.0
            .records()
            .insert(&self.0.record_of_codes(user, secret, hashes)?)
            .await
            .map(drop)
    }
}
