use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use assize::prelude::*;
use assize::{BatchLoader, BoxError, BuildError};
use sqlx::{QueryBuilder, SqlitePool};

use crate::database::{Account, Patient};

/// Who cares for which patient.
#[derive(Clone)]
pub struct CareTeams {
    pool: SqlitePool,
    queries: Arc<AtomicUsize>,
}

impl CareTeams {
    pub fn new(pool: SqlitePool) -> Self {
        Self {
            pool,
            queries: Arc::default(),
        }
    }

    /// The number of queries since the last call.
    pub fn queries(&self) -> usize {
        self.queries.swap(0, Relaxed)
    }
}

#[assize::async_trait]
impl BatchLoader for CareTeams {
    type Key = (String, i64);
    type Value = ();

    async fn load(&self, keys: &[Self::Key]) -> Result<HashMap<Self::Key, ()>, BoxError> {
        self.queries.fetch_add(1, Relaxed);
        let mut select = QueryBuilder::new(
            "SELECT account, patient FROM care_teams WHERE (account, patient) IN",
        );
        select.push_tuples(keys, |mut tuple, (account, patient)| {
            tuple.push_bind(account).push_bind(patient);
        });
        let rows: Vec<Self::Key> = select.build_query_as().fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(|key| (key, ())).collect())
    }
}

#[voter(attrs = ["READ_CHART", "CALL"], subject = Patient)]
pub struct PatientVoter {
    teams: CareTeams,
}

impl PatientVoter {
    async fn can_read_chart(
        &self,
        user: &Account,
        patient: &Patient,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(cx
            .load(&self.teams, (user.name.clone(), patient.id))
            .await?
            .is_some())
    }

    async fn can_call(&self, _: &Account, patient: &Patient, cx: &Context<'_>) -> bool {
        cx.has_role("ROLE_ADMIN") || cx.is_granted_async(Self::READ_CHART, patient).await
    }
}

pub fn authorizer(teams: CareTeams) -> Result<Authorizer, BuildError> {
    Authorizer::builder().provide(teams).deny_warnings().build()
}
