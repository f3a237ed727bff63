//! A list of boards whose voter loads the user's membership of each.

#[cfg(feature = "peers")]
pub mod peer;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use assize::prelude::*;
use assize::{BatchLoader, BoxError, async_trait};
use sqlx::SqlitePool;
use sqlx::types::Json;

pub const USER: i64 = 7;

/// A user and a board.
pub type Key = (i64, i64);

#[derive(User)]
pub struct Account {
    #[user(identifier)]
    pub id: i64,
}

#[derive(Subject)]
pub struct Board {
    pub id: i64,
}

pub fn boards(count: i64) -> Vec<Board> {
    (0..count).map(|id| Board { id }).collect()
}

/// The user is a member of every second board.
pub fn memberships(boards: i64) -> Arc<HashSet<Key>> {
    Arc::new((0..boards).step_by(2).map(|board| (USER, board)).collect())
}

pub enum Members {
    InMemory(Arc<HashSet<Key>>),
    OnSqlite(SqlitePool),
}

pub async fn select_members(pool: &SqlitePool, keys: &[Key]) -> sqlx::Result<Vec<Key>> {
    let text = "SELECT account, board FROM json_each(?) JOIN members ON account = value ->> 0 AND board = value ->> 1";
    sqlx::query_as(text).bind(Json(keys)).fetch_all(pool).await
}

#[async_trait]
impl BatchLoader for Members {
    type Key = Key;
    type Value = ();

    async fn load(&self, keys: &[Key]) -> Result<HashMap<Key, ()>, BoxError> {
        Ok(match self {
            Self::InMemory(all) => keys
                .iter()
                .filter(|key| all.contains(key))
                .map(|&key| (key, ()))
                .collect(),
            Self::OnSqlite(pool) => select_members(pool, keys)
                .await?
                .into_iter()
                .map(|key| (key, ()))
                .collect(),
        })
    }
}

#[voter(attrs = ["READ"], subject = Board, manual)]
struct BoardVoter(Members);

impl BoardVoter {
    async fn can_read(
        &self,
        user: &Account,
        board: &Board,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(cx.load(&self.0, (user.id, board.id)).await?.is_some())
    }
}

pub fn security(members: Members) -> Security {
    let authorizer = Authorizer::manual()
        .voter(BoardVoter(members))
        .build()
        .expect("a sound set-up");
    authorizer.security(Token::authenticated(Account { id: USER }))
}

pub async fn filter(security: &Security, boards: &[Board]) {
    let visible = security
        .try_filter_async("READ", boards)
        .await
        .expect("a list");
    assert_eq!(visible.len(), boards.len() / 2);
}
