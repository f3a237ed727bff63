//! Access tokens from a provider that misbehaves.

use assize::config::Bindings;
use assize::http::{OidcProvider, OidcTokenHandler};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::provider::{Fault, Provider, sign};
use assize_tests::site::World;
use jsonwebtoken::Algorithm;
use serde_json::json;

use crate::oidc::{api, bearer_of};

pub(crate) async fn site(options: &str) -> (World, Provider, Client) {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let handler = format!(
        "{{ oidc: {{ discovery: {{ base_uri: '{}' }}, audience: site, {options} }} }}",
        provider.url
    );
    let client = api(&world, &handler, Bindings::new());
    (world, provider, client)
}

#[tokio::test]
async fn only_a_token_that_is_right_in_every_way_logs_in() {
    let (world, provider, client) = site("").await;
    assert_eq!(bearer_of(&client, &provider.token(json!({}))).await, "user");
    for changes in [
        json!({ "iss": format!("{}/other", provider.url) }),
        json!({ "iss": null }),
        json!({ "aud": ["other"] }),
        json!({ "aud": null }),
        json!({ "exp": world.time.now() }),
        json!({ "exp": null }),
        json!({ "nbf": world.time.now() + 31 }),
        json!({ "sub": "" }),
        json!({ "typ": "ID" }),
        json!({ "at_hash": "of an ID token" }),
        json!({ "cnf": { "jkt": "a key" } }),
    ] {
        let token = provider.token(changes.clone());
        assert_eq!(bearer_of(&client, &token).await, "401", "{changes}");
    }
    for algorithm in [Algorithm::HS256, Algorithm::PS256] {
        let token = sign(algorithm, "key", &provider.claims(json!({})));
        assert_eq!(bearer_of(&client, &token).await, "401", "{algorithm:?}");
    }
    let good = provider.token(json!({}));
    let unsigned = format!("eyJhbGciOiJub25lIn0.{}.", good.split('.').nth(1).unwrap());
    assert_eq!(bearer_of(&client, &unsigned).await, "401");
}

#[tokio::test]
async fn a_claim_gives_roles_and_an_unverified_address_names_nobody() {
    let (_, provider, client) = site("claim: email, roles_claim: realm_access.roles").await;
    let token = |verified, role| {
        let roles = json!({ "roles": [role] });
        provider.token(
            json!({ "email": "a@example.com", "email_verified": verified, "realm_access": roles }),
        )
    };
    assert_eq!(
        client
            .get("/admin")
            .bearer(&token(true, "admin"))
            .await
            .text,
        "a@example.com"
    );
    assert_eq!(
        client
            .get("/admin")
            .bearer(&token(true, "clerk"))
            .await
            .status,
        403
    );
    assert_eq!(bearer_of(&client, &token(false, "admin")).await, "401");
}

#[tokio::test]
async fn a_thousand_unknown_keys_cause_a_few_fetches() {
    let (world, provider, client) = site("").await;
    let good = provider.token(json!({}));
    let rest = good.split_once('.').unwrap().1;
    for round in 0..10 {
        let asks = (0..100).map(async |number| {
            use base64::prelude::*;
            let header = json!({ "alg": "RS256", "kid": format!("{round}.{number}"), "jku": format!("{}/elsewhere", provider.url) });
            let token = format!("{}.{rest}", BASE64_URL_SAFE_NO_PAD.encode(header.to_string()));
            assert_eq!(bearer_of(&client, &token).await, "401");
        });
        futures_util::future::join_all(asks).await;
        world.time.pass(1);
    }
    assert!((1..=3).contains(&provider.times_asked("/keys")));
    assert_eq!(provider.times_asked("/elsewhere"), 0);
    assert_eq!(bearer_of(&client, &good).await, "user");
}

#[tokio::test]
async fn a_broken_answer_is_an_outage_that_ends_by_itself() {
    let faults = [
        Fault::Down,
        Fault::Oversized,
        Fault::Endless,
        Fault::Redirect,
    ];
    let cases = ["openid-configuration", "/keys"].map(|path| faults.map(|fault| (path, fault)));
    let runs = cases.as_flattened().iter().map(async |case| {
        let (world, provider, client) = site("").await;
        provider.script().fault = Some(*case);
        let token = provider.token(json!({}));
        assert_eq!(bearer_of(&client, &token).await, "503", "{case:?}");
        assert_eq!(provider.times_asked("/elsewhere"), 0);
        provider.script().fault = None;
        world.time.pass(2);
        assert_eq!(bearer_of(&client, &token).await, "user", "{case:?}");
    });
    futures_util::future::join_all(runs).await;
}

#[tokio::test]
async fn a_document_of_another_issuer_or_with_plain_http_is_not_believed() {
    for changes in [
        json!({ "issuer": "https://other.example.com" }),
        json!({ "jwks_uri": "http://keys.invalid/keys" }),
    ] {
        let (_, provider, client) = site("").await;
        let token = provider.token(
            changes
                .get("issuer")
                .map_or(json!({}), |iss| json!({ "iss": iss })),
        );
        provider.script().discovery = changes;
        assert_eq!(bearer_of(&client, &token).await, "503");
        assert_eq!(provider.times_asked("/keys"), 0);
    }
    let plain =
        OidcProvider::new("http://id.example.com").map(|it| OidcTokenHandler::new(it, ["site"]));
    assert_contains(plain.unwrap_err().to_string().to_lowercase(), "https");
}

#[tokio::test]
async fn an_address_needs_its_proof_under_any_claim() {
    for claim in [
        "preferred_username",
        "cognito:username",
        "https://example.com/email",
    ] {
        let (_, provider, client) = site(&format!("claim: '{claim}'")).await;
        for (proof, who) in [
            (json!(null), "401"),
            (json!(false), "401"),
            (json!(true), "a@example.com"),
        ] {
            let claims = json!({ claim: "a@example.com", "email": "A@example.com", "email_verified": proof });
            assert_eq!(
                bearer_of(&client, &provider.token(claims)).await,
                who,
                "{claim}"
            );
        }
    }
}

#[tokio::test]
async fn each_of_several_scopes_may_give_a_role() {
    let (_, provider, client) = site("roles_claim: scp, claim_roles: { manage: ROLE_ADMIN }").await;
    for (scopes, status) in [("read manage", 200), ("read", 403)] {
        let token = provider.token(json!({ "scp": scopes }));
        assert_eq!(client.get("/admin").bearer(&token).await.status, status);
    }
}
