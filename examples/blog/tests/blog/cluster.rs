//! Two processes on one PostgreSQL.

use assize_tests::assert_contains;
use assize_tests::services::{Outage, variable};
use tokio::task::JoinSet;

use crate::process::{Blog, PASSWORD, submit};

/// `store` is the server that keeps the sessions.
async fn two_processes_act_as_one(arguments: &[&str], store: &'static str) {
    let blogs = [Blog::start(arguments), Blog::start(arguments)];
    let first = blogs[0].logged_in("author").await;
    let second = blogs[1].client().with_cookies_of(&first);
    assert_eq!(second.get("/account/password").await.status, 200);

    assert_contains(second.get("/?page=2").await.text, "8 posts");

    let outage = Outage::of(store);
    for client in [&first, &second] {
        assert_eq!(client.get("/account").await.status, 503);
    }
    assert_eq!(
        blogs[0]
            .client()
            .get("/api/posts")
            .basic("author", PASSWORD)
            .await
            .status,
        503
    );
    drop(outage);
    for client in [&first, &second] {
        assert_eq!(client.get("/account/password").await.status, 200);
    }
    submit(&second, "/", "/logout", &[]).await;
    assert_eq!(first.get("/account").await.brief(), "302 /login");

    let returning = blogs[0].logged_in("reader").await;
    returning.drop_session();
    let requests = (0..50).map(|n| {
        blogs[n % 2]
            .client()
            .with_cookies_of(&returning)
            .get("/account")
            .into_future()
    });
    for answer in JoinSet::from_iter(requests).join_all().await {
        assert_contains(answer.text, "reader@example.com");
    }

    for attempt in 0..6 {
        let answer = blogs[attempt % 2]
            .client()
            .get("/api/posts")
            .basic(store, "a guess")
            .await;
        assert_eq!(answer.status, if attempt < 5 { 401 } else { 429 });
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn on_postgres() {
    two_processes_act_as_one(&["--database", &variable("ASSIZE_POSTGRES")], "postgres").await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and Redis: run tests/services.sh"]
async fn with_redis() {
    two_processes_act_as_one(
        &[
            "--database",
            &variable("ASSIZE_POSTGRES"),
            "--redis",
            &variable("ASSIZE_REDIS"),
        ],
        "redis",
    )
    .await;
}
