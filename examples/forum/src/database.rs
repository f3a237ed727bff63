//! A SQLite database in memory, and the queries that voters and routes need.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use assize::authentication::{Credentials, LoginFailure};
use assize::http::AccessTokenHandler;
use assize::integration::axum::FromPath;
use assize::{BatchLoader, BoxError, async_trait};
use sha2::{Digest, Sha256};
use sqlx::SqlitePool;
use sqlx::sqlite::SqlitePoolOptions;
use sqlx::types::Json;

use crate::model::{Account, Board, Thread};

#[derive(Clone)]
pub struct Database {
    pool: SqlitePool,
    queries: Arc<AtomicUsize>,
}

fn digest(key: &str) -> String {
    hex::encode(Sha256::digest(key))
}

impl Database {
    /// Each account's API key is `demo-` and its name.
    pub async fn with_sample_data() -> sqlx::Result<Self> {
        let pool = SqlitePoolOptions::new()
            .max_connections(1)
            .idle_timeout(None)
            .max_lifetime(None)
            .connect("sqlite::memory:")
            .await?;
        sqlx::raw_sql(include_str!("../schema.sql"))
            .execute(&pool)
            .await?;
        for name in ["moderator", "member", "newcomer", "outsider"] {
            let key = digest(&format!("demo-{name}"));
            sqlx::query("UPDATE accounts SET key_digest = ? WHERE name = ?")
                .bind(key)
                .bind(name)
                .execute(&pool)
                .await?;
        }
        Ok(Self {
            pool,
            queries: Arc::default(),
        })
    }

    /// Counts one query.
    pub fn pool(&self) -> &SqlitePool {
        self.queries.fetch_add(1, Ordering::Relaxed);
        &self.pool
    }

    /// How many queries there have been since this was last asked.
    pub fn take_query_count(&self) -> usize {
        self.queries.swap(0, Ordering::Relaxed)
    }
}

#[async_trait]
impl AccessTokenHandler for Database {
    async fn verify(&self, key: &str) -> Result<Credentials, LoginFailure> {
        let query = sqlx::query_as("SELECT * FROM accounts WHERE key_digest = ?").bind(digest(key));
        let account: Option<Account> = query
            .fetch_optional(self.pool())
            .await
            .map_err(LoginFailure::failed)?;
        account
            .map(Credentials::proven_user)
            .ok_or(LoginFailure::BadCredentials)
    }
}

impl FromPath<Database> for Board {
    type Key = i64;

    async fn find(id: i64, database: &Database) -> Result<Option<Self>, BoxError> {
        let query = sqlx::query_as("SELECT id AS board_id, * FROM boards WHERE id = ?");
        Ok(query.bind(id).fetch_optional(database.pool()).await?)
    }
}

impl FromPath<Database> for Thread {
    type Key = i64;

    async fn find(id: i64, database: &Database) -> Result<Option<Self>, BoxError> {
        let query = sqlx::query_as(
            "SELECT t.*, site_id, name, is_private FROM threads t JOIN boards b ON b.id = board_id WHERE t.id = ?",
        );
        Ok(query.bind(id).fetch_optional(database.pool()).await?)
    }
}

/// An account's id and a board's id.
type AccountOnBoard = (i64, i64);

#[derive(Clone, Copy)]
pub(crate) struct Membership {
    pub is_moderator: bool,
}

#[derive(Clone)]
pub(crate) struct Memberships(pub Database);

#[async_trait]
impl BatchLoader for Memberships {
    type Key = AccountOnBoard;
    type Value = Membership;

    async fn load(&self, keys: &[Self::Key]) -> Result<HashMap<Self::Key, Membership>, BoxError> {
        let query = sqlx::query_as(
            "SELECT account_id, board_id, is_moderator
             FROM json_each(?) JOIN members ON account_id = value ->> 0 AND board_id = value ->> 1",
        );
        let rows = query.bind(Json(keys)).fetch_all(self.0.pool()).await?;
        Ok(rows
            .into_iter()
            .map(|(account, board, is_moderator)| ((account, board), Membership { is_moderator }))
            .collect())
    }
}

/// The reason for each ban.
#[derive(Clone)]
pub(crate) struct Bans(pub Database);

#[async_trait]
impl BatchLoader for Bans {
    type Key = AccountOnBoard;
    type Value = String;

    async fn load(&self, keys: &[Self::Key]) -> Result<HashMap<Self::Key, String>, BoxError> {
        let query = sqlx::query_as(
            "SELECT account_id, board_id, reason
             FROM json_each(?) JOIN bans ON account_id = value ->> 0 AND board_id = value ->> 1",
        );
        let rows = query.bind(Json(keys)).fetch_all(self.0.pool()).await?;
        Ok(rows
            .into_iter()
            .map(|(account, board, reason)| ((account, board), reason))
            .collect())
    }
}
