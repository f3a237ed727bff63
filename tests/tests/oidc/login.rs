//! The code flow with a provider that misbehaves.

use assize::authentication::ClaimsProvider;
use assize::config::Bindings;
use assize::http::{ClaimMapping, Firewall, Logout, OidcLogin};
use assize_tests::client::Client;
use assize_tests::provider::{Fault, Provider, parameter, sign};
use assize_tests::site::World;
use assize_tests::users::{Member, MemberChecker};
use jsonwebtoken::Algorithm;
use serde_json::json;

pub(crate) async fn site(change: fn(OidcLogin) -> OidcLogin) -> (World, Provider, Client) {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let login = change(OidcLogin::new(provider.as_configured(), "site"));
    let firewall = Firewall::new("main").user_checker(MemberChecker);
    let client = world.client(firewall.oidc_login(login).logout(Logout::new()));
    (world, provider, client)
}

#[tokio::test]
async fn several_tabs_each_come_back_to_their_own_page() {
    let (_, provider, client) = site(|login| login).await;
    let first = client.get("/account/1").await.header("location");
    let second = client.get("/account/2").await.header("location");
    assert_eq!(parameter(&first, "code_challenge_method"), "S256");
    for (location, back) in [(first, "302 /account/1"), (second, "302 /account/2")] {
        let callback = provider.approve(&location, json!({}));
        assert_eq!(client.get(&callback).await.brief(), back);
        assert_eq!(client.who().await, "user");
    }
}

#[tokio::test]
async fn a_wrong_id_token_logs_nobody_in() {
    let (world, provider, client) = site(|login| login).await;
    for changes in [
        json!({ "iss": "https://other.example.com" }),
        json!({ "aud": "other" }),
        json!({ "aud": ["site", "other"] }),
        json!({ "azp": "other" }),
        json!({ "nonce": "other" }),
        json!({ "nonce": null }),
        json!({ "exp": world.time.now() - 1 }),
        json!({ "iat": world.time.now() + 3600 }),
        // The userinfo answer stays that of `user`.
        json!({ "sub": "admin" }),
    ] {
        assert_eq!(
            provider.log_in(&client, changes.clone()).await.status,
            401,
            "{changes}"
        );
        assert_eq!(client.who().await, "guest", "{changes}");
    }
    for algorithm in [Algorithm::HS256, Algorithm::PS256] {
        let location = client.get("/oidc/start").await.header("location");
        let callback = provider.approve(&location, json!({}));
        let claims = provider.claims(json!({ "nonce": parameter(&location, "nonce") }));
        provider.script().id_token = sign(algorithm, "key", &claims);
        assert_eq!(client.get(&callback).await.status, 401);
    }
    provider.script().user_info = json!({ "sub": "locked" });
    provider.log_in(&client, json!({ "sub": "locked" })).await;
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_callback_works_once_and_only_in_the_browser_that_began_it() {
    let (world, provider, client) = site(|login| login).await;
    let stranger = client.copy();
    stranger.get("/oidc/start").await;
    let location = client.get("/oidc/start").await.header("location");
    let (callback, replay, late) = (
        provider.approve(&location, json!({ "exp": 4_000_000_000_i64 })),
        client.copy(),
        client.copy(),
    );
    assert_eq!(stranger.get(&callback).await.status, 401);
    assert_eq!(
        client
            .get("/oidc/callback?code=code&state=other")
            .await
            .status,
        401
    );
    assert_eq!(
        client
            .copy()
            .get(&format!("{callback}&iss=other"))
            .await
            .status,
        401
    );
    assert_eq!(provider.times_asked("/token"), 0);
    assert_eq!(client.get(&callback).await.brief(), "302 /");
    assert_eq!(replay.get(&callback).await.status, 401);
    world.time.pass(1800);
    assert_eq!(late.get(&callback).await.status, 401);
    for refused in [stranger, replay, late] {
        assert_eq!(refused.who().await, "guest");
    }
}

#[tokio::test]
async fn a_broken_answer_is_an_outage() {
    let faults = [
        Fault::Down,
        Fault::Oversized,
        Fault::Endless,
        Fault::Redirect,
    ];
    let cases = ["/token", "/userinfo", "/keys"].map(|path| faults.map(|fault| (path, fault)));
    let runs = cases.as_flattened().iter().map(async |case| {
        let (_, provider, client) = site(|login| login).await;
        provider.script().fault = Some(*case);
        assert_eq!(
            provider.log_in(&client, json!({})).await.status,
            503,
            "{case:?}"
        );
        assert_eq!(client.who().await, "guest");
    });
    futures_util::future::join_all(runs).await;
}

#[tokio::test]
async fn only_a_verified_address_selects_an_account() {
    let (_, provider, client) =
        site(|login| login.claims(ClaimMapping::new().claim("email"))).await;
    let own = json!({ "email": "other", "email_verified": true });
    for (user_info, who) in [
        (json!({ "sub": "user", "email": "admin" }), "guest"),
        (
            json!({ "sub": "user", "email": "admin", "email_verified": false }),
            "guest",
        ),
        (json!({ "sub": "user" }), "other"),
    ] {
        provider.script().user_info = user_info;
        provider.log_in(&client, own.clone()).await;
        assert_eq!(client.who().await, who);
    }
}

#[tokio::test]
async fn a_user_is_created_at_the_first_login() {
    let world = World::default();
    let (provider, members) = (Provider::start(&world.time).await, world.members.clone());
    let bindings = Bindings::new()
        .default_provider(members.clone())
        .create_user("create", move |claims| {
            members.add(Member::new(
                claims.get("sub").unwrap().as_str().unwrap(),
                "",
            ));
            async { Ok(()) }
        });
    let yaml = format!(
        "security: {{ firewalls: {{ main: {{ oidc_login: {{ provider_uri: '{}', client_id: site, client_authentication: {{ none: true }}, create_user: create }} }} }} }}",
        provider.url
    );
    let client = crate::oidc::from_yaml(&world, &yaml, bindings);
    provider.script().user_info = json!({ "sub": "new" });
    provider.log_in(&client, json!({ "sub": "new" })).await;
    assert_eq!(client.who().await, "new");
    world.members.remove("new");
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_notice_ends_the_sessions_that_it_names() {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let login = OidcLogin::new(provider.as_configured(), "site").backchannel_logout("/notice");
    let first = world.client(
        Firewall::new("main")
            .provider(ClaimsProvider::new())
            .oidc_login(login),
    );
    let (second, server) = (first.copy(), first.copy());
    provider.log_in(&first, json!({ "sid": "1" })).await;
    provider.log_in(&second, json!({ "sid": "2" })).await;
    let events = json!({ "http://schemas.openid.net/event/backchannel-logout": {} });
    let by_user = json!({ "events": events });
    for (claims, status, who) in [
        (json!({ "sid": "1" }), 400, ["user", "user"]),
        (
            json!({ "events": events, "aud": "other" }),
            400,
            ["user", "user"],
        ),
        (
            json!({ "events": events, "nonce": "n" }),
            400,
            ["user", "user"],
        ),
        (
            json!({ "events": events, "sid": "1" }),
            200,
            ["guest", "user"],
        ),
        (by_user.clone(), 200, ["guest", "guest"]),
    ] {
        let token = provider.token(claims);
        assert_eq!(
            server
                .post("/notice", &[("logout_token", &token)])
                .await
                .status,
            status
        );
        assert_eq!([first.who().await, second.who().await], who);
    }
    provider.log_in(&first, json!({ "sid": "3" })).await;
    server
        .post("/notice", &[("logout_token", &provider.token(by_user))])
        .await;
    assert_eq!(
        first.who().await,
        "user",
        "a notice that is sent again is old news"
    );
}
