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
