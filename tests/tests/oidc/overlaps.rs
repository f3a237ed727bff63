//! Requests that are cancelled or overtaken, and a provider that is wrong for a while.

use std::sync::Arc;

use assize::config::Bindings;
use assize_tests::provider::{Fault, Provider};
use assize_tests::site::World;
use serde_json::json;
use tokio::sync::Semaphore;

use crate::oidc::{api, bearer_of, login, tokens};

#[tokio::test]
async fn a_caller_that_hangs_up_during_a_fetch_is_no_outage_for_the_others() {
    let (_, provider, client) = tokens::site("").await;
    let (gate, token) = (Arc::new(Semaphore::new(0)), provider.token(json!({})));
    provider.script().gate = Some(("/keys", Arc::clone(&gate)));
    let first = tokio::spawn(client.get("/who").bearer(&token).into_future());
    provider.until_asked("/keys").await;
    first.abort();
    assert!(first.await.is_err());
    gate.add_permits(1);
    assert_eq!(bearer_of(&client, &token).await, "user");
    assert_eq!(provider.times_asked("/keys"), 1);
}

#[tokio::test]
async fn a_bad_discovery_document_neither_lasts_nor_replaces_a_good_one() {
    for bad in [
        json!({ "issuer": "https://other.example.com" }),
        json!({ "jwks_uri": null }),
    ] {
        let (world, provider, client) = tokens::site("").await;
        for (document, wait, who) in [
            (bad.clone(), 0, "503"),
            (json!({}), 61, "user"),
            (bad, 3601, "user"),
        ] {
            provider.script().discovery = document;
            world.time.pass(wait);
            assert_eq!(bearer_of(&client, &provider.token(json!({}))).await, who);
        }
    }
}

#[tokio::test]
async fn a_token_goes_only_to_its_own_of_two_providers() {
    let world = World::default();
    let (other, own) = (
        Provider::start(&world.time).await,
        Provider::start(&world.time).await,
    );
    let handler = format!(
        "{{ oidc: {{ discovery: {{ base_uri: ['{}', '{}'] }}, audience: site }} }}",
        other.url, own.url
    );
    let client = api(&world, &handler, Bindings::new());
    assert_eq!(bearer_of(&client, &own.token(json!({}))).await, "user");
    assert!(other.script().asked.is_empty());
}

#[tokio::test]
async fn a_logout_notice_that_overtakes_the_token_counts() {
    let (_, provider, client) = login::site(|login| login.backchannel_logout("/notice")).await;
    let location = client.get("/oidc/start").await.header("location");
    let callback = provider.approve(&location, json!({ "sid": "1" }));
    let events = json!({ "http://schemas.openid.net/event/backchannel-logout": {} });
    let notice = provider.token(json!({ "sid": "1", "events": events }));
    assert_eq!(
        client
            .copy()
            .post("/notice", &[("logout_token", &notice)])
            .await
            .status,
        200
    );
    assert_eq!(client.get(&callback).await.status, 401);
}

#[tokio::test]
async fn a_reload_finishes_a_login_after_an_outage_though_the_providers_clock_is_ahead() {
    let (world, provider, client) = login::site(|login| login).await;
    let (location, ahead) = (
        client.get("/account/1").await.header("location"),
        world.time.now() + 1,
    );
    let callback = provider.approve(&location, json!({ "iat": ahead, "nbf": ahead }));
    provider.script().fault = Some(("/token", Fault::Down));
    assert_eq!(client.get(&callback).await.status, 503);
    provider.script().fault = None;
    assert_eq!(client.get(&callback).await.brief(), "302 /account/1");
}
