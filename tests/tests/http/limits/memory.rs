//! What the stores in memory hold by default, and what goes when they are full.

use assize::Security;
use assize::authentication::{
    Counter, CounterStore, LoginThrottling, MemoryCounters, MemoryRememberMe, RememberMeStore,
    RememberedLogin,
};
use assize::http::{HttpBasic, MemorySessions, Profiler, RememberMe, Sessions};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes, serve};
use axum::extract::Path;
use axum::routing::get;
use serde_json::{Value, json};
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};

const LATER: i64 = 4_000_000_000;

fn record(id: i128, key: &str, value: Value, expires: i64) -> Record {
    Record {
        id: Id(id),
        data: [(key.to_owned(), value)].into(),
        expiry_date: time::OffsetDateTime::from_unix_timestamp(expires).unwrap(),
    }
}

fn login_of(name: &str, id: i128) -> Record {
    record(
        id,
        "assize.v1.login.main",
        json!({ "identifier": name }),
        LATER,
    )
}

/// Fills a store with `capacity` records, writes the first again, and adds one more.
async fn the_second_goes_after(capacity: i128, make: impl Fn(i128) -> Record) {
    let store = MemorySessions::default();
    let holds = async |id| store.load(&Id(id)).await.unwrap().is_some();
    for id in 0..capacity {
        store.create(&mut make(id)).await.unwrap();
    }
    assert_eq!([holds(0).await, holds(1).await], [true; 2]);
    store.save(&make(0)).await.unwrap();
    store.create(&mut make(capacity)).await.unwrap();
    assert_eq!(
        [
            holds(0).await,
            holds(1).await,
            holds(2).await,
            holds(capacity).await
        ],
        [true, false, true, true]
    );
}

#[tokio::test]
async fn past_50_000_guests_the_stalest_goes() {
    the_second_goes_after(50_000, |id| record(id, "note", json!(1), LATER)).await;
}

#[tokio::test]
async fn past_256_sessions_of_a_user_the_stalest_goes() {
    the_second_goes_after(256, |id| login_of("user", id)).await;
}

#[tokio::test]
async fn past_50_000_notes_the_one_that_would_expire_first_goes() {
    let note = |id| {
        record(
            id,
            "assize.v1.marker",
            json!(""),
            LATER - i64::from(id == 1),
        )
    };
    the_second_goes_after(50_000, note).await;
}

#[tokio::test]
async fn past_50_000_logins_a_new_one_gets_a_503() {
    let world = World::default();
    let store = MemorySessions::default().clock(world.time.clock());
    for id in 1..50_000 {
        store
            .create(&mut login_of(&id.to_string(), id))
            .await
            .unwrap();
    }
    let app = serve(
        world
            .layer(main_firewall())
            .sessions(Sessions::new().store(store)),
    );
    let [last, over, guest] = [(); 3].map(|()| Client::new(&app));
    assert_eq!(last.log_in("user").await.status, 302);
    assert_eq!(over.log_in("other").await.status, 503);
    assert_eq!([last.who().await, over.who().await], ["user", "guest"]);
    assert_eq!(guest.get("/note/kept").await.status, 200);
}

async fn remember(store: &MemoryRememberMe, series: usize, name: &str) {
    let login = RememberedLogin::new(series.to_string(), name.to_owned(), String::new(), LATER);
    store.create(&login, 0).await.unwrap();
}

#[tokio::test]
async fn past_100_remembered_logins_of_a_user_the_oldest_goes() {
    let store = MemoryRememberMe::default();
    let holds = async |series| store.load(series).await.unwrap().is_some();
    for series in 1..=100 {
        remember(&store, series, "user").await;
    }
    assert!(holds("1").await);
    remember(&store, 101, "user").await;
    assert_eq!(
        [holds("1").await, holds("2").await, holds("101").await],
        [false, true, true]
    );
}

#[tokio::test]
async fn past_100_000_remembered_logins_a_new_one_gets_a_503() {
    let store = MemoryRememberMe::default();
    for series in 1..100_000 {
        remember(&store, series, &series.to_string()).await;
    }
    let firewall = main_firewall().remember_me(RememberMe::new().token_provider(store));
    let app = serve(World::default().layer(firewall));
    for (name, status) in [("user", 302), ("other", 503)] {
        let answer = Client::new(&app)
            .log_in_with(name, &[("_remember_me", "on")])
            .await;
        assert_eq!(answer.status, status);
    }
}

async fn hit(counters: &MemoryCounters, key: usize, limit: u32) -> i64 {
    let counter = Counter::new(key.to_string(), limit, 0, LATER);
    counters.hit(&counter).await.unwrap().count
}

#[tokio::test]
async fn past_100_000_counters_below_their_limit_the_stalest_goes() {
    let counters = MemoryCounters::default();
    for key in 0..100_000 {
        hit(&counters, key, 9).await;
    }
    for (key, count) in [(0, 2), (100_000, 1), (0, 3), (2, 2), (1, 1)] {
        assert_eq!(hit(&counters, key, 9).await, count, "{key}");
    }
}

#[tokio::test]
async fn past_100_000_counters_at_their_limit_one_more_gets_a_503() {
    let counters = MemoryCounters::default();
    for key in 1..100_000 {
        hit(&counters, key, 1).await;
    }
    let firewall = main_firewall()
        .http_basic(HttpBasic::new())
        .entry_point("form_login")
        .login_throttling(LoginThrottling::new().max_attempts(1));
    let client = Client::new(&serve(
        World::default().layer(firewall).counter_store(counters),
    ));
    for (name, status) in [("user", 401), ("other", 503), ("user", 429)] {
        assert_eq!(client.get("/who").basic(name, "wrong").await.status, status);
    }
}

/// `/ask/N` makes that many checks, of one vote each.
fn profiled() -> Client {
    let ask = async |security: Security, Path(times): Path<usize>| {
        (0..times).for_each(|_| assert!(!security.is_granted("ROLE_USER", &())));
    };
    let layer = World::default()
        .layer(main_firewall())
        .profiler(Profiler::new("/_security"));
    let app = routes().route("/ask/{times}", get(ask));
    Client::new(&app.layer(layer.build().unwrap())).at("::1")
}

async fn profile(client: &Client) -> String {
    client
        .get("/_security")
        .header("host", "localhost")
        .await
        .text
}

#[tokio::test]
async fn the_profiler_keeps_the_latest_100_requests() {
    for (requests, has_the_first) in [(100, true), (101, false)] {
        let client = profiled();
        for _ in 0..requests {
            client.who().await;
        }
        let page = profile(&client).await;
        assert_eq!(page.matches("?request=").count(), 100);
        assert_eq!(page.contains("?request=1\""), has_the_first);
    }
}

#[tokio::test]
async fn the_profiler_keeps_500_decisions_and_votes_of_a_request() {
    let client = profiled();
    // Each check is one decision with one vote.
    for (votes, is_cut) in [(1, false), (250, false), (251, true)] {
        client.get(&format!("/ask/{votes}")).await;
        let page = profile(&client).await;
        let shown = page.matches("<mark class=\"denies\">").count();
        assert_eq!(
            (shown, page.contains("were not kept")),
            (votes.min(250), is_cut)
        );
    }
}
