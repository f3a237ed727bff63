//! One contract, for every store.

use std::sync::Arc;

use assize::authentication::{
    Counter, CounterStore, Hits, MemoryCounters, MemoryRememberMe, RememberMeStore, RememberedLogin,
};
use assize::backend::redis::RedisStore;
use assize::backend::sql::SqlStore;
use assize::http::{MemorySessions, RememberMe, Sessions};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::services::{self, Outage};
use assize_tests::site::{World, main_firewall, routes, serve};
use axum::extract::Path;
use axum::routing::get;
use time::OffsetDateTime;
use tokio::sync::Barrier;
use tokio::task::JoinSet;
use tower_sessions::session::{Id, Record};
use tower_sessions::{Session, SessionStore};

use crate::http::remember_me::returning;
use crate::http::sessions::Upserting;

async fn sessions(world: &World, store: impl SessionStore + Clone) {
    let expiry_date = OffsetDateTime::from_unix_timestamp(world.time.now() + 100).unwrap();
    let mut record = Record {
        id: Id::default(),
        data: [("a".to_owned(), "é🔑\0'".into())].into(),
        expiry_date,
    };
    store.save(&record).await.unwrap();
    assert_eq!(
        store.load(&record.id).await.unwrap(),
        None,
        "save must not insert"
    );
    store.create(&mut record).await.unwrap();
    let mut twin = Record {
        data: Default::default(),
        ..record.clone()
    };
    store.create(&mut twin).await.unwrap();
    assert_ne!(twin.id, record.id);
    record
        .data
        .insert("b".to_owned(), "x".repeat(100_000).into());
    store.save(&record).await.unwrap();
    store.delete(&twin.id).await.unwrap();
    assert_eq!(
        (
            store.load(&record.id).await.unwrap(),
            store.load(&twin.id).await.unwrap()
        ),
        (Some(record.clone()), None)
    );
    world.time.pass(100);
    assert_eq!(store.load(&record.id).await.unwrap(), None);
    parallel_writes_to_different_keys_all_last(world, store.clone()).await;
    a_request_in_flight_cannot_undo_a_logout(world, store).await;
}

async fn parallel_writes_to_different_keys_all_last(world: &World, store: impl SessionStore) {
    let swap = async |session: Session, Path(key): Path<String>| {
        let before = session.get::<bool>(&key).await.unwrap();
        session.insert(&key, true).await.unwrap();
        tokio::task::yield_now().await;
        before.is_some().to_string()
    };
    let layer = world
        .layer(main_firewall())
        .sessions(Sessions::new().store(store));
    let client = Client::new(
        &routes()
            .route("/swap/{key}", get(swap))
            .layer(layer.build().unwrap()),
    );
    client.log_in("user").await;
    for was_there in ["200 false", "200 true"] {
        let calls = (0..20).map(|key| client.get(&format!("/swap/{key}")).into_future());
        for answer in JoinSet::from_iter(calls).join_all().await {
            assert_eq!(answer.brief(), was_there);
        }
    }
}

async fn a_request_in_flight_cannot_undo_a_logout(world: &World, store: impl SessionStore + Clone) {
    for (invalidate, cycles_id) in [(true, false), (false, false), (true, true)] {
        let gate = Arc::new(Barrier::new(2));
        let held = Arc::clone(&gate);
        let slow = async move |session: Session| {
            session.insert("note", "late").await.unwrap();
            held.wait().await;
            held.wait().await;
            if cycles_id {
                session.cycle_id().await.unwrap();
            }
        };
        let firewall =
            main_firewall().logout(assize::http::Logout::new().invalidate_session(invalidate));
        let layer = world
            .layer(firewall)
            .sessions(Sessions::new().store(store.clone()));
        let client = Client::new(
            &routes()
                .route("/slow", get(slow))
                .layer(layer.build().unwrap()),
        );
        client.log_in("user").await;
        let other_tab = client.copy();
        let in_flight = tokio::spawn(other_tab.get("/slow").into_future());
        gate.wait().await;
        client.log_out().await;
        gate.wait().await;
        assert_eq!(
            (in_flight.await.unwrap().status, &*other_tab.who().await),
            (200, "guest")
        );
    }
}

async fn counters(world: &World, store: impl CounterStore + Clone) {
    let now = world.time.now();
    let hit = |key: &str, now| {
        let (store, counter) = (store.clone(), Counter::new(key, 5, now, now + 60));
        async move { store.hit(&counter).await.unwrap() }
    };
    let mut counts = Vec::from_iter(
        JoinSet::from_iter((0..30).map(|_| hit("key", now)))
            .join_all()
            .await
            .iter()
            .map(|hits| hits.count),
    );
    counts.sort_unstable();
    assert_eq!(counts, Vec::from_iter(1..=30));
    store.refund("key").await.unwrap();
    store.refund("KEY").await.unwrap();
    assert_eq!(
        (hit("key", now + 59).await, hit("KEY", now).await.count),
        (Hits::new(30, now + 60), 1)
    );
    assert_eq!(hit("key", now + 60).await, Hits::new(1, now + 120));
    store.reset("key").await.unwrap();
    assert_eq!(hit("key", now + 60).await.count, 1);
}

async fn remember_me(world: &World, store: impl RememberMeStore + Clone) {
    let now = world.time.now();
    let row = |series: &str, user: &str, state: &str| {
        RememberedLogin::new(series.into(), user.into(), state.into(), now + 100)
    };
    for login in [
        row("a", "é'", "one"),
        row("b", "é'", "one"),
        row("A", "É'", "one"),
    ] {
        store.create(&login, now).await.unwrap();
    }
    for (series, old, is_replaced) in [
        ("a", "ONE", false),
        ("c", "one", false),
        ("a", "one", true),
        ("a", "one", false),
    ] {
        assert_eq!(
            store
                .replace(&row(series, "é'", "two"), old, now)
                .await
                .unwrap(),
            is_replaced
        );
    }
    assert_eq!(store.load("a").await.unwrap(), Some(row("a", "é'", "two")));
    store.delete_user("é'").await.unwrap();
    for (series, is_left) in [("a", false), ("b", false), ("c", false), ("A", true)] {
        assert_eq!(store.load(series).await.unwrap().is_some(), is_left);
    }
    parallel_use_is_no_theft_and_late_reuse_is(world, store).await;
}

async fn parallel_use_is_no_theft_and_late_reuse_is(world: &World, store: impl RememberMeStore) {
    let owner = returning(
        world.client(main_firewall().remember_me(RememberMe::new().token_provider(store))),
    )
    .await;
    let (thief, old) = (owner.copy(), owner.cookie("REMEMBERME").unwrap());
    let tabs = Vec::from_iter((0..50).map(|_| owner.copy()));
    for answer in JoinSet::from_iter(tabs.iter().map(|tab| tab.get("/who").into_future()))
        .join_all()
        .await
    {
        assert_eq!(answer.text, "user (remembered)");
        assert!(!answer.header("set-cookie").contains(&old));
    }
    let [owner] = *Vec::from_iter(
        tabs.iter()
            .filter(|tab| tab.cookie("REMEMBERME").unwrap() != old),
    ) else {
        panic!("exactly one request rotates")
    };

    world.time.pass(59);
    owner.drop_session();
    assert_eq!(
        (&*owner.who().await, &*thief.copy().who().await),
        ("user (remembered)", "user (remembered)")
    );
    world.time.pass(1);
    assert_eq!(
        (&*thief.who().await, &*owner.who().await),
        ("guest", "guest")
    );
}

async fn an_outage_lets_nobody_in_and_loses_nothing(
    world: &World,
    store: impl SessionStore,
    server: &'static str,
) {
    let app = serve(
        world
            .layer(main_firewall())
            .sessions(Sessions::new().store(store)),
    );
    let (client, guest) = (Client::new(&app), Client::new(&app));
    client.log_in("user").await;
    let outage = Outage::of(server);
    assert_eq!(
        (
            client.get("/account").await.status,
            guest.get("/become/user").await.status
        ),
        (503, 503)
    );
    drop(outage);
    assert_eq!(
        (&*client.who().await, &*guest.who().await),
        ("user", "guest")
    );
}

async fn contract(
    world: &World,
    store: impl SessionStore + CounterStore + RememberMeStore + Clone,
    server: Option<&'static str>,
) {
    sessions(world, store.clone()).await;
    counters(world, store.clone()).await;
    remember_me(world, store.clone()).await;
    if let Some(server) = server {
        an_outage_lets_nobody_in_and_loses_nothing(world, store, server).await;
    }
}

async fn sql_contract(store: SqlStore, server: Option<&'static str>) {
    let world = World::default();
    let store = store.clock(world.time.clock());
    let migrations = tokio::join!(store.migrate(), store.migrate(), store.migrate());
    assert!(
        matches!(migrations, (Ok(()), Ok(()), Ok(()))),
        "{migrations:?}"
    );
    contract(&world, store.clone(), server).await;

    // Adding a row sweeps, so only that row is left to remove.
    world.time.pass(400 * 24 * 3600);
    store
        .hit(&Counter::new(
            "last",
            1,
            world.time.now(),
            world.time.now() + 1,
        ))
        .await
        .unwrap();
    world.time.pass(1);
    assert_eq!(store.remove_expired().await.unwrap(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn memory() {
    let world = World::default();
    sessions(&world, MemorySessions::default().clock(world.time.clock())).await;
    counters(&world, MemoryCounters::default()).await;
    remember_me(&world, MemoryRememberMe::default()).await;
    a_request_in_flight_cannot_undo_a_logout(&world, Upserting::default()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn sqlite() {
    let pool = services::sqlite().await;
    sql_contract(SqlStore::new(pool.clone()), None).await;
    sqlx::query("INSERT INTO assize_migrations VALUES (99)")
        .execute(&pool)
        .await
        .unwrap();
    assert_contains(
        SqlStore::new(pool).migrate().await.unwrap_err(),
        "at version 99",
    );
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn postgres() {
    sql_contract(SqlStore::new(services::postgres().await), Some("postgres")).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn a_statement_that_gets_no_answer_does_not_keep_its_connection() {
    let only_one = sqlx::postgres::PgPoolOptions::new().max_connections(1);
    let pool = only_one
        .connect(&services::variable("ASSIZE_POSTGRES"))
        .await
        .unwrap();
    let store = SqlStore::new(pool);
    store.migrate().await.unwrap();
    let mut blocker = services::postgres().await.begin().await.unwrap();
    sqlx::query("LOCK assize_counters")
        .execute(&mut *blocker)
        .await
        .unwrap();
    assert_contains(store.reset("key").await.unwrap_err(), "did not answer");
    assert_eq!(RememberMeStore::load(&store, "series").await.unwrap(), None);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn mysql() {
    sql_contract(SqlStore::new(services::mysql().await), Some("mysql")).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Redis: run tests/services.sh"]
async fn redis() {
    let (world, store) = (
        World::default(),
        RedisStore::connect(&services::variable("ASSIZE_REDIS"))
            .await
            .unwrap(),
    );
    contract(
        &world,
        store.prefix("contract").clock(world.time.clock()),
        Some("redis"),
    )
    .await;
}
