//! Each part that can fail, failing alone. `stores.rs` stops real servers.

use assize::authentication::LoginThrottling;
use assize::backend::sql::SqlStore;
use assize::http::{RememberMe, Sessions};
use assize_tests::client::Client;
use assize_tests::services;
use assize_tests::site::{World, main_firewall, serve};

use crate::http::remember_me::returning;

/// A user with a remember-me cookie and no session, behind stores that have lost one table.
async fn without(table: &str) -> Client {
    let (world, pool) = (World::default(), services::sqlite().await);
    let store = SqlStore::new(pool.clone()).clock(world.time.clock());
    store.migrate().await.unwrap();
    let firewall = main_firewall()
        .remember_me(RememberMe::new().token_provider(store.clone()))
        .login_throttling(LoginThrottling::new());
    let layer = world
        .layer(firewall)
        .sessions(Sessions::new().store(store.clone()))
        .counter_store(store);
    let client = returning(Client::new(&serve(layer))).await;
    sqlx::query(sqlx::AssertSqlSafe(format!("DROP TABLE {table}")))
        .execute(&pool)
        .await
        .unwrap();
    client
}

#[tokio::test]
async fn a_failing_store_makes_neither_a_guest_nor_a_login() {
    for table in ["assize_remember_me", "assize_sessions"] {
        let client = without(table).await;
        assert_eq!(client.who().await, "503", "{table}");
        assert!(client.cookie("REMEMBERME").is_some());
    }
    assert_eq!(
        without("assize_counters")
            .await
            .log_in("other")
            .await
            .status,
        503
    );
}

#[tokio::test]
async fn a_failing_hasher_is_no_wrong_password() {
    let world = World::default();
    world.members.change("user", |member| {
        member.hash = Some("unreachable".to_owned())
    });
    assert_eq!(
        world.client(main_firewall()).log_in("user").await.status,
        503
    );
}
