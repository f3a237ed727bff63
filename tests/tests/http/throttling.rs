use assize::authentication::{Counter, CounterStore, LoginThrottling, MemoryCounters};
use assize::http::{HttpBasic, JsonLogin};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall};
use assize_tests::users::PASSWORD;
use serde_json::json;
use tokio::task::JoinSet;

fn throttled(world: &World) -> Client {
    let firewall = main_firewall()
        .json_login(JsonLogin::new())
        .http_basic(HttpBasic::new())
        .entry_point("form_login");
    world.client(firewall.login_throttling(LoginThrottling::new().max_attempts(3)))
}

async fn basic(client: &Client, name: &str, password: &str) -> u16 {
    client.get("/who").basic(name, password).await.status
}

#[tokio::test]
async fn the_folded_name_is_counted_with_the_address_on_every_way_in() {
    let world = World::default();
    let client = throttled(&world);
    assert_eq!(basic(&client, " USER ", "wrong").await, 401);
    client.log_in_with("User", &[("_password", "wrong")]).await;
    let json = |password| {
        client.post_json(
            "/login_check",
            json!({ "username": "user", "password": password }),
        )
    };
    assert_eq!(json("wrong").await.status, 401);

    world.time.pass(20);
    world.hasher.calls();
    let refused = json(PASSWORD).await;
    assert_eq!(
        (
            refused.status,
            &*refused.header("retry-after"),
            basic(&client, "user", PASSWORD).await
        ),
        (429, "40", 429)
    );
    client.log_in("user").await;
    assert_contains(
        client.get("/login").await.text,
        "Too many failed login attempts",
    );
    assert_eq!(world.hasher.calls(), 0);

    assert_eq!(
        (
            basic(&client, "other", PASSWORD).await,
            basic(&client.copy().at("192.0.2.2"), "user", PASSWORD).await
        ),
        (200, 200)
    );
    world.time.pass(40);
    assert_eq!(basic(&client, "user", PASSWORD).await, 200);
    assert_eq!(basic(&client.at(""), "user", PASSWORD).await, 500);
}

#[tokio::test]
async fn one_network_is_limited_over_all_names_and_its_own_logins_buy_it_nothing() {
    let client = throttled(&World::default());
    let from = |host: usize| client.copy().at(&format!("2001:db8::{host}"));
    for attempt in 0..15 {
        assert_eq!(basic(&from(attempt), "other", PASSWORD).await, 200);
        assert_eq!(
            basic(&from(attempt), &format!("name {attempt}"), "wrong").await,
            401
        );
    }
    assert_eq!(basic(&from(99), "user", PASSWORD).await, 429);
    assert_eq!(
        basic(&client.at("2001:db8:0:1::1"), "user", PASSWORD).await,
        200
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_guesses_cannot_exceed_the_limit_and_parallel_logins_do_not_meet_it() {
    for (password, expected) in [("wrong", (3, 47)), (PASSWORD, (50, 0))] {
        let world = World::default();
        let client = throttled(&world);
        let answers = JoinSet::from_iter(
            (0..50).map(|_| client.get("/who").basic("user", password).into_future()),
        )
        .join_all()
        .await;
        assert_eq!(
            (
                world.hasher.calls(),
                answers.iter().filter(|answer| answer.status == 429).count()
            ),
            expected
        );
    }
}

#[tokio::test]
async fn a_flood_resets_no_counter_at_its_limit() {
    let counters = MemoryCounters::with_capacity(10);
    let hit = async |key: String, limit, now| {
        counters
            .hit(&Counter::new(key, limit, now, now + 60))
            .await
            .map(|hits| hits.count)
    };
    hit("victim".into(), 1, 0).await.unwrap();
    for number in 0..1000 {
        hit(format!("below {number}"), 2, 0).await.unwrap();
        assert_eq!(hit(format!("at {number}"), 1, 0).await.is_ok(), number < 9);
    }
    assert_eq!(
        (counters.count(), hit("victim".into(), 1, 59).await.unwrap()),
        (20, 2)
    );
    assert_eq!(hit("later".into(), 1, 60).await.unwrap(), 1);
}
