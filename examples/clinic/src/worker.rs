use assize::prelude::*;
use assize::{BoxError, Requester};
use sqlx::SqlitePool;

use crate::database;
use crate::permissions::PatientVoter;

/// Runs a job as whoever asked for it, with the permissions that they have now.
pub async fn run(
    pool: &SqlitePool,
    authorizer: &Authorizer,
    job: i64,
) -> Result<Vec<String>, BoxError> {
    let select = sqlx::query_scalar("SELECT requester FROM jobs WHERE id = ?");
    let stored: String = select.bind(job).fetch_one(pool).await?;
    let requester: Requester = stored.parse()?;
    let token = requester
        .restore(|name| database::account(pool, name))
        .await?;
    export(&authorizer.security(token), pool).await
}

/// A user who impersonates a nurse may read charts, but may not export them.
#[is_granted("ROLE_NURSE")]
async fn export(security: &Security, pool: &SqlitePool) -> Result<Vec<String>, BoxError> {
    if security.token().impersonator().is_some() {
        return Err("an impersonator cannot export charts".into());
    }
    let patients = database::patients(pool).await?;
    let readable = security
        .try_filter_async(PatientVoter::READ_CHART, patients)
        .await?;
    Ok(readable
        .into_iter()
        .filter_map(|patient| patient.diagnosis)
        .collect())
}
