//! Boards with members, threads that inherit from them, and tables that record their queries.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use assize::prelude::*;
use assize::{AuthorizerBuilder, BatchLoader, BoxError, async_trait};
use assize_tests::login;

/// Has a row for each key that `step` divides.
pub(crate) struct Table {
    step: u32,
    queries: Mutex<Vec<Vec<u32>>>,
    pub(crate) is_down: AtomicBool,
}

impl Table {
    pub(crate) fn of_every(step: u32) -> Self {
        Self {
            step,
            queries: Mutex::default(),
            is_down: false.into(),
        }
    }

    /// How many keys each query has had since this was last asked.
    pub(crate) fn queries(&self) -> Vec<usize> {
        self.queries
            .lock()
            .unwrap()
            .drain(..)
            .map(|keys| keys.len())
            .collect()
    }
}

#[async_trait]
impl BatchLoader for Table {
    type Key = u32;
    type Value = u32;

    async fn load(&self, keys: &[u32]) -> Result<HashMap<u32, u32>, BoxError> {
        self.queries.lock().unwrap().push(keys.to_vec());
        tokio::task::yield_now().await;
        if self.is_down.load(SeqCst) {
            return Err("the database is down".into());
        }
        Ok(keys
            .iter()
            .filter(|key| *key % self.step == 0)
            .map(|&key| (key, key))
            .collect())
    }
}

#[derive(Subject, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Board(pub(crate) u32);

#[derive(Subject, Clone, Copy, Debug, PartialEq)]
pub(crate) struct Thread {
    pub(crate) id: u32,
    pub(crate) board: Board,
}

pub(crate) fn threads(count: u32, boards: u32) -> Vec<Thread> {
    (0..count)
        .map(|id| Thread {
            id,
            board: Board(id % boards),
        })
        .collect()
}

#[voter(attrs = ["READ", "PEEK"], subject = Board, manual)]
pub(crate) struct BoardVoter(Arc<Table>);

impl BoardVoter {
    async fn can_read(
        &self,
        _: &dyn User,
        board: &Board,
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        Ok(match cx.load(&self.0, board.0).await? {
            Some(_) => Vote::grant(),
            None => Vote::deny().because("not a member"),
        })
    }

    /// Swallows a failure.
    async fn can_peek(&self, _: &dyn User, board: &Board, cx: &Context<'_>) -> bool {
        !matches!(cx.load(&self.0, board.0).await, Ok(None))
    }
}

#[voter(attrs = ["READ", "REPLY"], subject = Thread, manual)]
pub(crate) struct ThreadVoter(Arc<Table>);

impl ThreadVoter {
    async fn can_read(&self, _: &dyn User, thread: &Thread, cx: &Context<'_>) -> Vote {
        cx.vote_async(BoardVoter::READ, &thread.board).await
    }

    async fn can_reply(
        &self,
        _: &dyn User,
        thread: &Thread,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(cx.is_granted_async("READ", thread).await
            && cx.load(&self.0, thread.id).await?.is_none())
    }
}

#[voter(any, veto, subject = Board, manual)]
struct Bans(Arc<Table>);

impl Bans {
    async fn decide(
        &self,
        _: Option<&dyn User>,
        board: &Board,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(cx.load(&self.0, board.0).await?.is_none())
    }
}

pub(crate) struct Forum {
    pub(crate) members: Arc<Table>,
    pub(crate) bans: Arc<Table>,
    pub(crate) locks: Arc<Table>,
    pub(crate) security: Security,
}

/// The user is a member of every second board and banned from every tenth. Every third thread is locked.
pub(crate) fn forum_with(builder: AuthorizerBuilder) -> Forum {
    let [members, bans, locks] = [2, 10, 3].map(|step| Arc::new(Table::of_every(step)));
    let builder = builder
        .voter(BoardVoter(members.clone()))
        .voter(Bans(bans.clone()))
        .voter(ThreadVoter(locks.clone()));
    Forum {
        members,
        bans,
        locks,
        security: builder.build().unwrap().security(login("user", &[])),
    }
}

pub(crate) fn forum() -> Forum {
    forum_with(Authorizer::manual())
}
