use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use assize::prelude::*;
use assize::testing::{Matrix, vote_of_async};
use assize::{BoxError, Cause, Decision, Rule};
use assize_tests::{STRATEGIES, assert_contains, login};

use crate::loading::app::{Board, Table, Thread, forum, forum_with, threads};

fn is_readable(thread: &Thread) -> bool {
    thread.board.0.is_multiple_of(2) && !thread.board.0.is_multiple_of(10)
}

#[tokio::test]
async fn five_hundred_threads_on_fifty_boards_cost_one_query_for_each_loader() {
    for strategy in STRATEGIES {
        let forum = forum_with(Authorizer::manual().strategy(strategy));
        let open = forum
            .security
            .try_filter_async("REPLY", threads(500, 50))
            .await
            .unwrap();

        let mut expected = threads(500, 50);
        expected.retain(|thread| is_readable(thread) && thread.id % 3 != 0);
        assert_eq!((&*open, open.hidden()), (&*expected, 500 - expected.len()));
        assert_eq!(
            [
                forum.bans.queries(),
                forum.members.queries(),
                forum.locks.queries()
            ],
            [[50], [45], [200]]
        );
    }
}

#[tokio::test]
async fn an_observer_hears_of_each_item_and_costs_no_query() {
    let heard = Arc::new(std::sync::Mutex::new(Vec::new()));
    let log = Arc::clone(&heard);
    let forum = forum_with(
        Authorizer::manual().observer(move |_: &Token, decision: &Decision| {
            log.lock().unwrap().push(decision.to_string())
        }),
    );
    assert_eq!(
        forum
            .security
            .try_filter_async("READ", threads(500, 50))
            .await
            .unwrap()
            .len(),
        200
    );
    assert_eq!(
        [forum.bans.queries(), forum.members.queries()],
        [[50], [45]]
    );

    let heard = heard.lock().unwrap();
    let count = |part| {
        heard
            .iter()
            .filter(|tree| tree.matches(part).count() == 1)
            .count()
    };
    assert_eq!(
        (
            heard.len(),
            count("Bans vetoes"),
            count("BoardVoter grants")
        ),
        (500, 50, 200)
    );
}

#[tokio::test]
async fn a_query_has_at_most_a_thousand_keys() {
    let forum = forum();
    let visible = forum
        .security
        .try_filter_async("READ", (0..2500).map(Board))
        .await
        .unwrap();
    assert_eq!(
        (visible.len(), forum.bans.queries()),
        (1000, vec![1000, 1000, 500])
    );
    assert_eq!(forum.members.queries().iter().sum::<usize>(), 2250);
}

#[tokio::test]
async fn an_outage_is_an_error_and_never_a_shorter_list() {
    let forum = forum();
    forum.members.is_down.store(true, SeqCst);
    let error = forum
        .security
        .try_filter_async("READ", threads(500, 50))
        .await
        .unwrap_err();
    assert_eq!(
        (error.cause(), error.source().unwrap().to_string()),
        (Cause::Failed, "the database is down".into())
    );
    assert_eq!(forum.members.queries(), [45]);
    assert_eq!(
        forum
            .security
            .permissions_async(&Board(2))
            .await
            .unwrap_err()
            .cause(),
        Cause::Failed
    );

    let lenient = forum.security.filter_async("READ", threads(500, 50)).await;
    assert_eq!(
        (lenient.len(), lenient.error().unwrap().cause()),
        (0, Cause::Failed)
    );
}

#[tokio::test]
async fn a_failed_load_refuses_even_if_the_voter_grants() {
    let forum = forum();
    forum.members.is_down.store(true, SeqCst);
    let decision = forum.security.decide_async("PEEK", &Board(2)).await;
    assert_eq!(decision.cause(), Some(Cause::Failed));
    assert_contains(decision, "the database is down");
}

#[tokio::test]
async fn a_list_that_cannot_be_answered_is_an_error() {
    let security = forum().security;
    assert_eq!(
        security
            .try_filter_async("RAED", threads(3, 3))
            .await
            .map(drop)
            .unwrap_err()
            .cause(),
        Cause::NoVoter
    );
    assert_contains(
        security.try_filter("READ", threads(3, 3)).unwrap_err(),
        "needs the async voter",
    );
}

#[tokio::test]
async fn a_nested_vote_keeps_its_reason() {
    let denied = forum()
        .security
        .deny_unless_granted_async("READ", &threads(2, 2)[1])
        .await
        .unwrap_err();
    assert_eq!(denied.reason(), Some("not a member"));
}

#[tokio::test]
async fn the_permissions_of_a_list_cost_one_query_for_each_loader() {
    let forum = forum();
    let all = forum
        .security
        .permissions_of_each(&threads(100, 50))
        .await
        .unwrap();
    assert_eq!(
        [
            forum.bans.queries(),
            forum.members.queries(),
            forum.locks.queries()
        ],
        [[50], [45], [40]]
    );
    assert_eq!(
        serde_json::to_string(&all[6]).unwrap(),
        r#"{"READ":true,"REPLY":false}"#
    );
    for (thread, permissions) in threads(100, 50).iter().zip(all) {
        assert_eq!(
            permissions,
            forum.security.permissions_async(thread).await.unwrap()
        );
    }
}

#[derive(Subject)]
#[subject(table = "rows")]
struct Row {
    id: u32,
}

#[voter(attrs = ["NOW", "LATER"], subject = Row, manual)]
struct ByRule(Arc<AtomicUsize>, Table);

impl ByRule {
    fn can_now(&self, _: &dyn User) -> Rule<Row> {
        Row::ID.lt(5 + self.0.fetch_add(1, SeqCst) as u32)
    }

    async fn can_later(&self, user: &dyn User, cx: &Context<'_>) -> Result<Rule<Row>, BoxError> {
        Ok(self.can_now(user) & Row::ID.ge(cx.load(&self.1, 2).await?.unwrap()))
    }
}

#[tokio::test]
async fn a_method_that_never_sees_the_subject_is_asked_once() {
    let (calls, rows) = (Arc::new(AtomicUsize::new(0)), || {
        (0..100).map(|id| Row { id })
    });
    let authorizer = Authorizer::manual()
        .voter(ByRule(Arc::clone(&calls), Table::of_every(1)))
        .build()
        .unwrap();
    let security = authorizer.security(login("user", &[]));
    assert_eq!(
        (
            security.try_filter("NOW", rows()).unwrap().len(),
            calls.swap(0, SeqCst)
        ),
        (5, 1)
    );
    assert_eq!(
        (
            security
                .try_filter_async("LATER", rows())
                .await
                .unwrap()
                .len(),
            calls.swap(0, SeqCst)
        ),
        (3, 1)
    );
}

#[tokio::test]
async fn the_test_kit_asks_voters_that_load() {
    let voter = ByRule(Arc::default(), Table::of_every(1));
    assert!(
        vote_of_async(voter, login("user", &[]), "LATER", &Row { id: 3 })
            .await
            .is_grant()
    );

    let security = forum().security;
    let matrix = Matrix::new(security.authorizer(), ["READ"]).user("user", login("user", &[]));
    let table = matrix
        .async_subject("own", Board(2))
        .async_subject("other", Board(3))
        .to_string_async()
        .await;
    assert_eq!(
        table,
        "subject  attribute  user\nown      READ       yes\nother    READ       -\n"
    );
}
