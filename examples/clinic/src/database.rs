use assize::prelude::*;
use assize_graphql::Granted;
use sqlx::SqlitePool;
use sqlx::sqlite::SqlitePoolOptions;

use crate::permissions::PatientVoter;

#[derive(User, sqlx::FromRow)]
pub struct Account {
    #[user(identifier)]
    pub name: String,
    #[user(roles)]
    pub role: String,
}

#[derive(Subject, sqlx::FromRow, async_graphql::SimpleObject)]
pub struct Patient {
    pub id: i64,
    #[graphql(guard = "Granted::new(PatientVoter::READ_CHART, self)")]
    pub diagnosis: Option<String>,
    #[graphql(guard = "Granted::new(PatientVoter::CALL, self)")]
    pub phone: Option<String>,
}

/// Opens an in-memory database of 100 patients. The nurse cares for those with an even id.
pub async fn open() -> sqlx::Result<SqlitePool> {
    let pool = SqlitePoolOptions::new()
        .max_connections(1)
        .connect("sqlite::memory:")
        .await?;
    sqlx::raw_sql(include_str!("schema.sql"))
        .execute(&pool)
        .await?;
    Ok(pool)
}

pub async fn account(pool: &SqlitePool, name: String) -> sqlx::Result<Option<Account>> {
    let select = sqlx::query_as("SELECT * FROM accounts WHERE name = ?");
    select.bind(name).fetch_optional(pool).await
}

pub async fn patients(pool: &SqlitePool) -> sqlx::Result<Vec<Patient>> {
    sqlx::query_as("SELECT * FROM patients ORDER BY id")
        .fetch_all(pool)
        .await
}
