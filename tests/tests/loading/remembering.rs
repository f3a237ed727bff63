use std::sync::atomic::Ordering::SeqCst;

use assize::BoxError;
use assize::prelude::*;
use assize_tests::login;

use crate::loading::app::{Board, Table, forum};

#[tokio::test]
async fn loads_last_for_one_call_unless_the_security_is_cached() {
    let forum = forum();
    let cached = forum.security.cached();
    for (security, queries) in [
        (&forum.security, 2),
        (&cached, 1),
        (&cached.with(1u8), 0),
        (&forum.security, 2),
    ] {
        for _ in 0..2 {
            assert!(security.is_granted_async("READ", &Board(2)).await);
        }
        assert_eq!(forum.members.queries().len(), queries);
    }
}

#[tokio::test]
async fn a_failure_is_not_remembered() {
    let forum = forum();
    let cached = forum.security.cached();
    forum.members.is_down.store(true, SeqCst);
    assert!(!cached.is_granted_async("READ", &Board(2)).await);
    forum.members.is_down.store(false, SeqCst);
    assert!(cached.is_granted_async("READ", &Board(2)).await);
}

#[voter(attrs = ["ENTER"], subject = Board, manual)]
struct ByFact;

impl ByFact {
    async fn can_enter(
        &self,
        _: &dyn User,
        board: &Board,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(cx
            .load(cx.get::<Table>().ok_or("no table")?, board.0)
            .await?
            .is_some())
    }
}

#[tokio::test]
async fn a_fact_may_be_the_loader_and_its_successor_shares_no_answer() {
    let security = Authorizer::manual()
        .voter(ByFact)
        .build()
        .unwrap()
        .security(login("user", &[]))
        .cached();
    for step in [2, 3, 2, 3] {
        let within = security.with(Table::of_every(step));
        for _ in 0..2 {
            assert_eq!(within.is_granted_async("ENTER", &Board(2)).await, step == 2);
        }
        assert_eq!(within.token().get::<Table>().unwrap().queries(), [1]);
    }
    assert!(security.token().get::<Table>().is_none());
}

#[tokio::test]
async fn checks_that_wait_together_on_a_cached_security_share_a_load() {
    for (distinct, queries) in [(1, vec![1]), (100, vec![100]), (1500, vec![1000, 500])] {
        let forum = forum();
        let cached = forum.security.cached();
        let boards = Vec::from_iter((0..distinct.max(100)).map(|n| Board(n % distinct + 1)));
        let checks = boards
            .iter()
            .map(|board| cached.is_granted_async("READ", board));
        let granted = futures_util::future::join_all(checks).await;
        // The veto is asked about every board, and the members' voter only about those it leaves.
        let mut sizes = forum.bans.queries();
        sizes.sort_by(|one, other| other.cmp(one));
        assert_eq!(sizes, queries);
        for (board, is_granted) in boards.iter().zip(granted) {
            assert_eq!(
                forum.security.is_granted_async("READ", board).await,
                is_granted
            );
        }
    }
}

#[tokio::test]
async fn a_check_that_is_dropped_or_left_waiting_holds_up_no_other() {
    use futures_util::FutureExt;

    for (polls, is_dropped) in (1..60).flat_map(|polls| [(polls, false), (polls, true)]) {
        let cached = forum().security.cached();
        let check = || Box::pin(cached.is_granted_async("READ", &Board(2)).fuse());
        let (mut first, mut second) = (check(), check());
        assert_eq!((&mut second).now_or_never(), None);
        for _ in 0..polls {
            (&mut first).now_or_never();
        }
        let _kept = (!is_dropped).then_some(first);
        assert!(second.await);
    }
}

#[tokio::test]
async fn a_shared_load_that_fails_refuses_every_check() {
    let forum = forum();
    forum.members.is_down.store(true, SeqCst);
    let cached = forum.security.cached();
    let check = |board| cached.deny_unless_granted_async("READ", board);
    let (one, other) = tokio::join!(check(&Board(2)), check(&Board(4)));
    assert_eq!(
        [one, other].map(|it| it.unwrap_err().cause()),
        [assize::Cause::Failed; 2]
    );
    assert_eq!(forum.members.queries(), [2]);
}
