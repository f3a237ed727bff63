//! Who asks, and what they ask about.

use assize::prelude::*;
use serde::Serialize;
use sqlx::FromRow;

#[derive(User, FromRow)]
pub(crate) struct Account {
    #[user(identifier)]
    pub id: i64,
    pub site_id: i64,
    pub is_verified: bool,
}

/// Anything that belongs to one site.
pub(crate) trait OnASite {
    fn site_id(&self) -> i64;
}

#[derive(Subject, FromRow, Serialize)]
#[subject(is(OnASite))]
pub(crate) struct Board {
    #[sqlx(rename = "board_id")]
    pub id: i64,
    #[serde(skip)]
    pub site_id: i64,
    pub name: String,
    pub is_private: bool,
}

impl OnASite for Board {
    fn site_id(&self) -> i64 {
        self.site_id
    }
}

#[derive(Subject, FromRow, Serialize)]
#[subject(is(OnASite))]
pub(crate) struct Thread {
    pub id: i64,
    pub author_id: i64,
    pub title: String,
    #[sqlx(flatten)]
    pub board: Board,
}

impl OnASite for Thread {
    fn site_id(&self) -> i64 {
        self.board.site_id
    }
}
