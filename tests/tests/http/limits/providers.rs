//! The answers and the clock of an identity provider, and logins that wait for it.

use std::sync::Arc;

use assize::http::*;
use assize_tests::client::Client;
use assize_tests::provider::{Fault, Provider, changed, sign};
use assize_tests::site::{SECRET, World};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::json;
use tokio::sync::Semaphore;

use super::{delayed, hold_time, padded};

/// A mock provider, and its configuration with the default timeout.
async fn provider_for(world: &World) -> (Provider, OidcProvider) {
    let provider = Provider::start(&world.time).await;
    let client = OidcClient::new().clock(world.time.clock());
    let configured = OidcProvider::new(&provider.url).unwrap().client(client);
    (provider, configured)
}

async fn site() -> (World, Provider, Client) {
    let world = World::default();
    let (provider, configured) = provider_for(&world).await;
    let login = OidcLogin::new(configured, "site").backchannel_logout("/notice");
    let client = world.client(Firewall::new("main").oidc_login(login));
    (world, provider, client)
}

fn api(world: &World, handler: impl AccessTokenHandler) -> Client {
    world.client(
        Firewall::new("api")
            .stateless(true)
            .access_token(AccessToken::new(handler)),
    )
}

#[tokio::test]
async fn an_answer_has_1_mib() {
    for (length, status) in [(1 << 20, 302), ((1 << 20) + 1, 503)] {
        let (_, provider, client) = site().await;
        let answer = |padding: usize| json!({ "sub": "user", "padding": padded("", padding) });
        provider.script().user_info = answer(length - answer(0).to_string().len());
        assert_eq!(provider.log_in(&client, json!({})).await.status, status);
    }
}

#[tokio::test(start_paused = true)]
async fn an_answer_has_five_seconds() {
    let _held = hold_time();
    for (milliseconds, status) in [(4999, 302), (5001, 503)] {
        let ((_, provider, client), gate) = (site().await, Arc::new(Semaphore::new(0)));
        provider.script().gate = Some(("/token", gate.clone()));
        let login = provider.log_in(&client, json!({}));
        let is_waiting = || provider.times_asked("/token") > 0;
        let answer = delayed(milliseconds, login, is_waiting, || gate.close()).await;
        assert_eq!(answer.status, status);
    }
}

#[tokio::test]
async fn a_browser_has_eight_unfinished_logins() {
    for (begun, finished, status) in [(8, 0, 302), (9, 0, 401), (9, 1, 302)] {
        let ((world, provider, client), mut locations) = (site().await, Vec::new());
        for _ in 0..begun {
            locations.push(client.get("/oidc/start").await.header("location"));
            world.time.pass(1);
        }
        let callback = provider.approve(&locations[finished], json!({}));
        assert_eq!(
            client.get(&callback).await.status,
            status,
            "{finished} of {begun}"
        );
    }
}

#[tokio::test]
async fn an_unfinished_login_lasts_30_minutes() {
    for (wait, status) in [(1799, 302), (1800, 401)] {
        let (world, provider, client) = site().await;
        let location = client.get("/oidc/start").await.header("location");
        world.time.pass(wait);
        let callback = provider.approve(&location, json!({}));
        assert_eq!(client.get(&callback).await.status, status);
    }
}

#[tokio::test]
async fn a_refused_page_of_2048_bytes_outlasts_a_login_at_a_provider() {
    a_target_has_2048_bytes("").await;
}

#[tokio::test]
async fn a_named_target_of_2048_bytes_outlasts_a_login_at_a_provider() {
    a_target_has_2048_bytes("/oidc/start?_target_path=").await;
}

/// The login begins at `start`, followed by the target.
async fn a_target_has_2048_bytes(start: &str) {
    for (length, is_followed) in [(512, true), (2049, false), (2048, true)] {
        let ((_, provider, client), target) = (site().await, padded("/account/", length));
        let location = client
            .get(&format!("{start}{target}"))
            .await
            .header("location");
        let answer = client.get(&provider.approve(&location, json!({}))).await;
        assert_eq!(answer.status, 302);
        assert_eq!(answer.header("location") == target, is_followed, "{length}");
    }
}

#[tokio::test]
async fn an_unknown_key_causes_one_fetch_in_ten_seconds_or_in_two_while_they_fail() {
    for (fault, pause) in [(None, 10), (Some(("/keys", Fault::Down)), 2)] {
        let world = World::default();
        let (provider, configured) = provider_for(&world).await;
        let client = api(&world, OidcTokenHandler::new(configured, ["site"]));
        let known = client.get("/who").bearer(&provider.token(json!({}))).await;
        assert_eq!((&*known.text, provider.times_asked("/keys")), ("user", 1));
        provider.script().fault = fault;
        let unknown = sign(Algorithm::RS256, "unknown", &provider.claims(json!({})));
        for (wait, fetches) in [(10, 2), (pause - 1, 2), (1, 3)] {
            world.time.pass(wait);
            client.get("/who").bearer(&unknown).await;
            assert_eq!(provider.times_asked("/keys"), fetches, "{fault:?} {wait}");
        }
    }
}

#[tokio::test]
async fn an_access_token_may_be_30_seconds_early_and_late_only_for_a_jwt_handler() {
    let world = World::default();
    let (now, clock) = (world.time.now(), || world.time.clock());
    let keys = || JwtKeys::secret(JwtAlgorithm::HS256, SECRET).unwrap();
    let own = Firewall::new("api")
        .stateless(true)
        .jwt(JwtLogin::new(keys()).clock(clock()));
    for (client, behind) in [
        (
            api(
                &world,
                JwtHandler::new(keys(), "issuer", "api").clock(clock()),
            ),
            30,
        ),
        (
            api(
                &world,
                OidcTokenHandler::with_keys(keys(), "issuer", ["api"]).clock(clock()),
            ),
            0,
        ),
        (world.client(own), 0),
    ] {
        for (changes, status) in [
            (json!({ "nbf": now + 30 }), 200),
            (json!({ "nbf": now + 31 }), 401),
            (json!({ "exp": now - behind + 1 }), 200),
            (json!({ "exp": now - behind }), 401),
        ] {
            let good = json!({ "iss": "issuer", "aud": "api", "sub": "user", "username": "user", "exp": now + 300 });
            let key = EncodingKey::from_secret(SECRET.as_bytes()).unwrap();
            let token = jsonwebtoken::encode(&Header::default(), &changed(good, &changes), &key);
            let answer = client.get("/who").bearer(&token.unwrap()).await;
            assert_eq!(answer.status, status, "{behind}: {changes}");
        }
    }
}

#[tokio::test]
async fn an_id_token_and_a_logout_notice_may_be_60_seconds_early_and_never_late() {
    for (claim, offset, is_accepted) in [
        ("iat", 60, true),
        ("iat", 61, false),
        ("nbf", 60, true),
        ("nbf", 61, false),
        ("exp", 1, true),
        ("exp", 0, false),
    ] {
        let (world, provider, client) = site().await;
        let changes = json!({ claim: world.time.now() + offset });
        let login = provider.log_in(&client, changes.clone()).await;
        let events =
            json!({ "events": { "http://schemas.openid.net/event/backchannel-logout": {} } });
        let token = provider.token(changed(events, &changes));
        let notice = client.post("/notice", &[("logout_token", &token)]).await;
        let expected = if is_accepted { (302, 200) } else { (401, 400) };
        assert_eq!((login.status, notice.status), expected, "{claim} {offset}");
    }
}

/// An introspection handler whose provider says that every token is active.
async fn introspection(world: &World) -> (Provider, IntrospectionHandler) {
    let provider = Provider::start(&world.time).await;
    provider.script().user_info = json!({ "active": true, "sub": "user", "token_type": "Bearer" });
    let handler = IntrospectionHandler::new(&format!("{}/userinfo", provider.url), "api", "secret");
    let client = OidcClient::new().clock(world.time.clock());
    (provider, handler.unwrap().client(client))
}

#[tokio::test]
async fn an_introspected_token_may_be_30_seconds_early_and_never_late() {
    for (claim, offset, status) in [
        ("nbf", 30, 200),
        ("nbf", 31, 401),
        ("exp", 1, 200),
        ("exp", 0, 401),
    ] {
        let world = World::default();
        let (provider, handler) = introspection(&world).await;
        provider.script().user_info[claim] = json!(world.time.now() + offset);
        let answer = api(&world, handler).get("/who").bearer("opaque").await;
        assert_eq!(answer.status, status, "{claim} {offset}");
    }
}

#[tokio::test]
#[ignore = "slow, with 10,000 requests: run tests/services.sh"]
async fn past_10_000_introspected_tokens_the_stalest_goes() {
    let (provider, handler) = introspection(&World::default()).await;
    let is_cached = async |token: usize| {
        assert!(handler.verify(&token.to_string()).await.is_ok());
        provider.script().asked.pop().is_none()
    };
    for token in 0..10_000 {
        assert!(!is_cached(token).await);
    }
    for (token, expected) in [(0, true), (10_000, false), (0, true), (2, true), (1, false)] {
        assert_eq!(is_cached(token).await, expected, "{token}");
    }
}
