//! How often a login may be tried, and how long it and its links last.

use assize::authentication::{InvalidUrl, LoginThrottling, MemoryRememberMe, Secrets, UrlSigner};
use assize::http::{HttpBasic, LoginLink, RememberMe};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{SECRET, Time, World, main_firewall, routes, serve};
use assize_tests::users::{CountingHasher, Member, PASSWORD};

use crate::http::remember_me::{both_kinds, returning};

fn throttled(world: &World) -> Client {
    let firewall = main_firewall()
        .http_basic(HttpBasic::new())
        .entry_point("form_login");
    world.client(firewall.login_throttling(LoginThrottling::new()))
}

async fn basic(client: &Client, name: &str, password: &str) -> u16 {
    client.get("/who").basic(name, password).await.status
}

async fn fail(client: &Client, name: &str, times: usize) {
    for _ in 0..times {
        assert_eq!(basic(client, name, "wrong").await, 401);
    }
}

#[tokio::test]
async fn a_name_has_five_wrong_passwords_a_minute() {
    for (failures, wait, status) in [(4, 0, 200), (5, 0, 429), (5, 59, 429), (5, 60, 200)] {
        let world = World::default();
        let client = throttled(&world);
        fail(&client, "user", failures).await;
        world.time.pass(wait);
        assert_eq!(
            basic(&client, "user", PASSWORD).await,
            status,
            "{failures} {wait}"
        );
    }
}

#[tokio::test]
async fn an_address_or_an_ipv6_network_has_25_wrong_passwords_a_minute() {
    for (first, same, next) in [
        ("192.0.2.1", "192.0.2.1", "192.0.2.2"),
        (
            "2001:db8::",
            "2001:db8::ffff:ffff:ffff:ffff",
            "2001:db8:0:1::",
        ),
    ] {
        let world = World::default();
        let client = throttled(&world).at(first);
        let from = async |address| basic(&client.copy().at(address), "user", PASSWORD).await;
        for number in 0..24 {
            fail(&client, &format!("name {number}"), 1).await;
        }
        assert_eq!(from(same).await, 200);
        fail(&client, "last", 1).await;
        world.time.pass(59);
        assert_eq!((from(same).await, from(next).await), (429, 200));
        world.time.pass(1);
        assert_eq!(from(same).await, 200);
    }
}

#[tokio::test]
async fn twice_the_limit_passes_around_the_end_of_a_window() {
    let world = World::default();
    let client = throttled(&world);
    for (failures, wait) in [(1, 59), (4, 1), (5, 0)] {
        fail(&client, "user", failures).await;
        world.time.pass(wait);
    }
    assert_eq!(basic(&client, "user", "wrong").await, 429);
}

#[tokio::test]
async fn a_login_resets_the_count_of_its_name_whatever_the_case() {
    let client = throttled(&World::default());
    fail(&client, "USER", 4).await;
    client.copy().log_in("user").await;
    fail(&client, "USER", 5).await;
    assert_eq!(basic(&client, "user", PASSWORD).await, 429);
}

#[tokio::test]
async fn a_session_lasts_two_idle_hours_and_an_active_one_has_no_end() {
    let world = World::default();
    let client = world.client(main_firewall());
    client.log_in("user").await;
    // Over a month.
    for _ in 0..400 {
        world.time.pass(7199);
        assert_eq!(client.who().await, "user");
    }
    world.time.pass(7200);
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_remember_me_cookie_lasts_a_year_from_its_last_use() {
    const YEAR: u64 = 365 * 24 * 3600;
    for kind in both_kinds() {
        let world = World::default();
        let client = returning(world.client(main_firewall().remember_me(kind))).await;
        for (wait, who) in [
            (YEAR - 1, "user (remembered)"),
            (YEAR - 1, "user (remembered)"),
            (YEAR, "guest"),
        ] {
            world.time.pass(wait);
            assert_eq!(client.who().await, who);
            client.drop_session();
        }
    }
}

#[tokio::test]
async fn a_replaced_cookie_works_for_60_seconds_or_until_the_new_one_is_shown() {
    for (is_shown, wait, who) in [
        (true, 59, "user (remembered)"),
        (true, 60, "guest"),
        (false, 60, "user (remembered)"),
    ] {
        let world = World::default();
        let stored = RememberMe::new().token_provider(MemoryRememberMe::default());
        let client = returning(world.client(main_firewall().remember_me(stored))).await;
        let old = client.copy();
        client.who().await;
        if is_shown {
            client.who().await;
        }
        world.time.pass(wait);
        assert_eq!(old.who().await, who, "{is_shown} {wait}");
    }
}

fn with_a_link(world: &World) -> (Client, String) {
    let firewall = main_firewall().login_link(LoginLink::new("/link"));
    let layer = world.layer(firewall).build().unwrap();
    let user = Member::new("user", &CountingHasher::stored(PASSWORD));
    let link = layer.login_link("main", &user).unwrap();
    (Client::new(&routes().layer(layer)), link)
}

#[tokio::test]
async fn a_login_link_lasts_ten_minutes_and_one_use() {
    for (wait, who) in [(599, "user"), (600, "guest")] {
        let world = World::default();
        let (first, link) = with_a_link(&world);
        let second = first.copy();
        world.time.pass(wait);
        for (client, who) in [(first, who), (second, "guest")] {
            client.follow_link(&link).await;
            assert_eq!(client.who().await, who, "{wait}");
        }
    }
}

#[tokio::test]
async fn a_used_link_may_be_posted_again_by_its_page_for_ten_seconds() {
    for (wait, who) in [(9, "user"), (10, "guest")] {
        let world = World::default();
        let (client, link) = with_a_link(&world);
        let token = client.get("/csrf/login_link").await.text;
        client.copy().post(&link, &[("_csrf_token", &token)]).await;
        world.time.pass(wait);
        client.post(&link, &[("_csrf_token", &token)]).await;
        assert_eq!(client.who().await, who);
    }
}

#[test]
fn a_signed_url_lasts_an_hour() {
    let time = Time::default();
    let signer = UrlSigner::new(Secrets::new(SECRET).unwrap(), "verify").clock(time.clock());
    let url = signer.sign("/verify", &[]);
    time.pass(3599);
    assert_eq!(signer.verify(&url, &[]), Ok(()));
    time.pass(1);
    assert_eq!(signer.verify(&url, &[]), Err(InvalidUrl::Expired));
}

#[test]
fn a_secret_has_at_least_32_bytes() {
    let current = || Secrets::new([1; 32]).unwrap();
    current().previous([2; 32]).unwrap();
    for short in [Secrets::new([1; 31]), current().previous([2; 31])] {
        assert_contains(short.unwrap_err(), "at least 32 bytes");
    }
}

#[tokio::test]
async fn a_user_has_100_listed_sessions() {
    let layer = || World::default().layer(main_firewall());
    assert!(layer().max_sessions(100).build().is_ok());
    assert!(layer().max_sessions(101).build().is_err());

    let app = serve(layer().list_sessions(true));
    let clients = Vec::from_iter((0..101).map(|_| Client::new(&app)));
    for (number, client) in (1..).zip(&clients) {
        client.get("/become/user").await;
        if number >= 100 {
            assert_eq!(client.get("/sessions").await.text.lines().count(), 100);
        }
    }
    assert_eq!(
        [clients[0].who().await, clients[1].who().await],
        ["guest", "user"]
    );
}
