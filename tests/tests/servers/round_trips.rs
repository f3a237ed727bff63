//! What a request costs the stores, with the list of sessions and throttling on.

use std::time::Duration;

use assize::authentication::LoginThrottling;
use assize::backend::sql::SqlStore;
use assize::http::{RememberMe, Sessions};
use assize_tests::client::{Call, Client};
use assize_tests::logs::Logs;
use assize_tests::services;
use assize_tests::site::{World, main_firewall, serve};
use assize_tests::users::PASSWORD;

/// Counts the SQL statements of a request, from sqlx's log.
async fn statements(call: Call, answer: &str) -> usize {
    let logs = Logs::capture();
    assert_eq!(call.await.brief(), answer);
    logs.text().matches("sqlx::query").count()
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn a_page_a_login_and_a_return_by_cookie_take_few_statements() {
    let world = World::default();
    let store =
        SqlStore::new(services::own_postgres("round_trips").await).clock(world.time.clock());
    store.migrate().await.unwrap();
    let stored = RememberMe::new().token_provider(store.clone());
    // A session that a stored cookie began also reads that cookie's row.
    for (cookie, expected) in [(RememberMe::new(), [6, 1, 4, 1]), (stored, [7, 1, 6, 2])] {
        let firewall = main_firewall()
            .remember_me(cookie)
            .login_throttling(LoginThrottling::new());
        let layer = world
            .layer(firewall)
            .sessions(Sessions::new().store(store.clone()));
        let app = serve(layer.counter_store(store.clone()).list_sessions(true));
        // The first login of a minute also removes expired rows.
        Client::new(&app).log_in("user").await;
        let client = Client::new(&app);
        let fields = [
            ("_username", "user"),
            ("_password", PASSWORD),
            ("_remember_me", "on"),
        ];
        let form = client.fill("/login_check", "authenticate", &fields).await;
        let login = statements(client.send(&form), "302 /").await;
        let page = statements(client.get("/account"), "200 user").await;
        client.drop_session();
        let by_cookie = statements(client.get("/account"), "200 user (remembered)").await;
        client.get("/account").await;
        let remembered_page = statements(client.get("/account"), "200 user (remembered)").await;
        assert_eq!([login, page, by_cookie, remembered_page], expected);
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn a_frozen_store_is_asked_once_by_a_request() {
    let (world, pool) = (World::default(), services::own_postgres("frozen").await);
    let store = SqlStore::new(pool.clone()).clock(world.time.clock());
    store.migrate().await.unwrap();
    let sessions = Sessions::new().store(store.timeout(Duration::from_secs(1)));
    let client = Client::new(&serve(world.layer(main_firewall()).sessions(sessions)));
    client.log_in("user").await;
    let logout = client.fill("/logout", "logout", &[]).await;
    let mut lock = pool.begin().await.unwrap();
    sqlx::query("LOCK TABLE assize_sessions")
        .execute(&mut *lock)
        .await
        .unwrap();
    for (requests, call) in [(1, client.get("/account")), (2, client.send(&logout))] {
        assert_eq!(call.await.status, 503);
        let waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'assize_sessions'::regclass";
        let waiting: i64 = sqlx::query_scalar(waiting)
            .fetch_one(&mut *lock)
            .await
            .unwrap();
        assert_eq!(waiting, requests);
    }
}
