//! The size and the pace of what one request carries.

use std::time::Duration;

use assize::async_trait;
use assize::authentication::{Credentials, LoginFailure};
use assize::http::{AccessToken, AccessTokenHandler, Firewall, HttpBasic, JsonLogin};
use assize::integration::axum::CheckCsrf;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes, rule, serve};
use assize_tests::users::{CountingHasher, Member, PASSWORD};
use axum::Router;
use axum::body::Body;
use futures_util::{StreamExt, stream};
use serde_json::json;

use super::padded;
use crate::http::remember_me::{both_kinds, returning};

const FORM: &str = "application/x-www-form-urlencoded";

/// A body of unknown length, in three parts with a pause before each.
fn dripping(text: &str, milliseconds: [u64; 3]) -> Body {
    let parts = text.as_bytes().chunks(text.len().div_ceil(3));
    let parts = Vec::from_iter(parts.map(<[u8]>::to_vec).zip(milliseconds));
    Body::from_stream(stream::iter(parts).then(async |(part, pause)| {
        tokio::time::sleep(Duration::from_millis(pause)).await;
        Ok::<_, std::io::Error>(part)
    }))
}

async fn login_form(client: &Client) -> String {
    let token = client.get("/csrf/authenticate").await.text;
    format!("_csrf_token={token}&_username=user&_password={PASSWORD}&rest=")
}

fn with_check_csrf() -> Router {
    let save = axum::routing::post(async || "saved").layer(CheckCsrf::new("post"));
    let layer = World::default().layer(main_firewall()).build().unwrap();
    routes().route("/save", save).layer(layer)
}

#[tokio::test]
async fn a_name_and_a_password_have_4096_bytes_on_every_way_in() {
    for (name, password, fits) in [(4096, 4096, true), (4097, 4096, false), (4096, 4097, false)] {
        let (world, name, password) = (World::default(), padded("é", name), padded("é", password));
        let hash = CountingHasher::stored(&password);
        world.members.add(Member::new(&name, &hash));
        let firewall = main_firewall()
            .json_login(JsonLogin::new())
            .http_basic(HttpBasic::new());
        let app = serve(world.layer(firewall.entry_point("form_login")));
        let [by_form, by_json, by_basic] = [(); 3].map(|()| Client::new(&app));
        by_form
            .log_in_with(&name, &[("_password", &password)])
            .await;
        let fields = json!({ "username": name, "password": password });
        by_json.post_json("/login_check", fields).await;
        let seen = [
            by_form.who().await,
            by_json.who().await,
            by_basic.get("/who").basic(&name, &password).await.text,
        ];
        assert_eq!(seen.map(|who| who == name), [fits; 3]);
        assert_eq!(world.hasher.calls() > 0, fits);
    }
}

#[tokio::test(start_paused = true)]
async fn a_login_body_has_64_kib_whether_or_not_its_length_is_known() {
    for (length, status, who) in [(65_536, 302, "user"), (65_537, 413, "guest")] {
        for is_streamed in [false, true] {
            let client = World::default().client(main_firewall());
            let form = padded(&login_form(&client).await, length);
            let body = if is_streamed {
                dripping(&form, [0; 3])
            } else {
                form.into()
            };
            let answer = client
                .request("POST", "/login_check")
                .body(FORM, body)
                .await;
            assert_eq!((answer.status, &*client.who().await), (status, who));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_login_body_has_10_seconds_in_all() {
    for (last, status, who) in [(1999, 302, "user"), (2001, 400, "guest")] {
        let client = World::default().client(main_firewall());
        let body = dripping(&login_form(&client).await, [4000, 4000, last]);
        let answer = client
            .request("POST", "/login_check")
            .body(FORM, body)
            .await;
        assert_eq!((answer.status, &*client.who().await), (status, who));
    }
}

/// The status for a form whose token ends with the byte number `end`, and is followed by `rest`.
async fn token_ending_at(end: usize, rest: &str) -> u16 {
    let client = Client::new(&with_check_csrf());
    let field = format!("&_csrf_token={}", client.get("/csrf/post").await.text);
    let form = padded("text=", end - field.len()) + &field + rest;
    client
        .request("POST", "/save")
        .body(FORM, form)
        .await
        .status
}

#[tokio::test]
async fn check_csrf_searches_the_first_2_mib_of_a_longer_body() {
    assert_eq!(token_ending_at((2 << 20) - 1, "&more=text").await, 200);
    assert_eq!(token_ending_at((2 << 20) + 1, "&more=text").await, 403);
}

#[tokio::test]
async fn check_csrf_searches_all_of_a_body_of_2_mib() {
    assert_eq!(token_ending_at(2 << 20, "").await, 200);
    assert_eq!(token_ending_at((2 << 20) + 1, "").await, 403);
}

#[tokio::test(start_paused = true)]
async fn check_csrf_waits_30_seconds_for_each_part() {
    for (last, status) in [(29_999, 200), (30_001, 400)] {
        let client = Client::new(&with_check_csrf());
        let form = format!("_csrf_token={}", client.get("/csrf/post").await.text);
        let body = dripping(&form, [29_999, 29_999, last]);
        let answer = client.request("POST", "/save").body(FORM, body).await;
        assert_eq!(answer.status, status);
    }
}

#[tokio::test]
async fn a_guests_first_16_csrf_cookies_count() {
    let (app, mut cookies, mut tokens) = (with_check_csrf(), Vec::new(), Vec::new());
    for _ in 0..17 {
        let page = Client::new(&app).get("/csrf/post").await;
        cookies.extend(
            page.header("set-cookie")
                .split(';')
                .next()
                .map(str::to_owned),
        );
        tokens.push(page.text);
    }
    for (place, status) in [(1, 200), (16, 200), (17, 403)] {
        let call = Client::new(&app).post("/save", &[("_csrf_token", &tokens[place - 1])]);
        assert_eq!(
            call.header("cookie", cookies.join("; ")).await.status,
            status,
            "{place}"
        );
    }
}

#[tokio::test]
async fn four_cookies_of_a_kind_count_and_of_five_none() {
    for (sessions, remembered, who) in [
        (4, 0, "user"),
        (5, 0, "guest"),
        (0, 4, "user (remembered)"),
        (0, 5, "guest"),
        (4, 4, "user"),
        (4, 5, "user"),
        (5, 5, "guest"),
    ] {
        for kind in both_kinds() {
            let world = World::default();
            let app = serve(world.layer(main_firewall().remember_me(kind)));
            let mut cookies = Vec::new();
            for _ in 0..sessions {
                let client = Client::new(&app);
                client.log_in("user").await;
                cookies.push(format!(
                    "assize_session={}",
                    client.cookie("assize_session").unwrap()
                ));
            }
            for _ in 0..remembered {
                // Signed cookies that are issued in the same second would be equal.
                world.time.pass(1);
                let client = returning(Client::new(&app)).await;
                cookies.push(format!(
                    "REMEMBERME={}",
                    client.cookie("REMEMBERME").unwrap()
                ));
            }
            let call = Client::new(&app)
                .get("/who")
                .header("cookie", cookies.join("; "));
            assert_eq!(call.await.text, who, "{sessions} and {remembered}");
        }
    }
}

#[tokio::test]
async fn a_bearer_token_and_an_api_key_have_16_kib() {
    struct AnyToken;

    #[async_trait]
    impl AccessTokenHandler for AnyToken {
        async fn verify(&self, _: &str) -> Result<Credentials, LoginFailure> {
            Ok(Credentials::proven_identifier("user"))
        }
    }

    let firewall = Firewall::new("api")
        .stateless(true)
        .access_token(AccessToken::new(AnyToken))
        .access_token(AccessToken::new(AnyToken).header("x-api-key"));
    let client = World::default().client(firewall.entry_point("access_token"));
    for (length, expected) in [(16_384, "200 user"), (16_385, "400")] {
        let (token, open) = (padded("", length), || client.get("/who"));
        for call in [open().bearer(&token), open().header("x-api-key", &token)] {
            assert_eq!(call.await.brief(), expected);
        }
    }
}

#[tokio::test]
async fn a_redirect_target_over_2048_bytes_is_ignored() {
    for (length, is_followed) in [(2048, true), (2049, false)] {
        let target = padded("/account?q=", length);
        let [asking, refused] = [(); 2].map(|()| World::default().client(main_firewall()));
        refused.get(&target).await;
        for answer in [
            asking
                .log_in_with("user", &[("_target_path", &target)])
                .await,
            refused.log_in("user").await,
        ] {
            assert_eq!(
                answer.header("location"),
                if is_followed { &target } else { "/" }
            );
        }
    }
}

#[tokio::test]
async fn a_failed_logins_name_is_kept_up_to_256_bytes() {
    // JSON spells a control character in six bytes.
    for start in ["é".to_owned(), "\u{1}".repeat(255)] {
        for (length, is_kept) in [(256, true), (257, false)] {
            let (client, name) = (
                World::default().client(main_firewall()),
                padded(&start, length),
            );
            client.log_in(&name).await;
            let page = client.get("/login").await.text;
            let (kept, error) = page.split_once('|').unwrap();
            assert_eq!(kept, if is_kept { &name } else { "" });
            assert_ne!(error, "");
        }
    }
}

#[tokio::test]
async fn a_forwarded_prefix_has_256_bytes() {
    let layer = World::default()
        .layer(main_firewall())
        .trusted_proxies(["192.0.2.1"]);
    let client = Client::new(&serve(layer.trust_forwarded_prefix(true)));
    let behind = |prefix: &str| client.get("/account").header("x-forwarded-prefix", prefix);
    let longest = padded("/", 256);
    assert_eq!(
        behind(&longest).await.brief(),
        format!("302 {longest}/login")
    );
    assert_eq!(behind(&padded("/", 257)).await.status, 400);
}

#[tokio::test]
async fn the_longest_prefix_target_and_credentials_fit_in_one_login() {
    let (world, name, password) = (World::default(), padded("", 4096), "&".repeat(4096));
    world
        .members
        .add(Member::new(&name, &CountingHasher::stored(&password)));
    let layer = world.layer(main_firewall()).trusted_proxies(["192.0.2.1"]);
    let client = Client::new(&serve(layer.trust_forwarded_prefix(true)));
    let (prefix, target) = (padded("/p", 256), padded("/account/", 2048));
    client
        .get(&target)
        .header("x-forwarded-prefix", &prefix)
        .await;
    let token = client.get("/csrf/authenticate").await.text;
    let fields = [
        ("_csrf_token", &*token),
        ("_username", &name),
        ("_password", &password),
    ];
    let answer = client
        .post("/login_check", &fields)
        .header("x-forwarded-prefix", &prefix)
        .await;
    assert_eq!(answer.brief(), format!("302 {prefix}{target}"));
}

/// Each further `a` doubles the pattern's backtracking steps.
#[tokio::test]
async fn a_pattern_with_look_around_gives_up_and_lets_nobody_in() {
    let layer = World::default().layer(main_firewall());
    let client = Client::new(&serve(
        layer.access_control(rule("^/(?:(?=a)a|a)*(?=c)", "ROLE_ADMIN")),
    ));
    for (letters, status) in [(14, 200), (16, 503)] {
        let answer = client.get(&format!("/{}b", "a".repeat(letters))).await;
        assert_eq!(answer.status, status, "{letters}");
    }
}
