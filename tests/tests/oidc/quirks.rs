//! What real providers do beside the specifications.

use assize::authentication::ClaimsProvider;
use assize::http::{
    AccessTokenHandler, ClaimMapping, Firewall, IntrospectionHandler, OidcLogin, UserDataSource,
};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::provider::{Provider, parameter, public_key};
use assize_tests::site::World;
use serde_json::{Value, json};

use crate::oidc::login::site;

async fn by_claims(claims: ClaimMapping, changes: Value) -> Client {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let login =
        OidcLogin::new(provider.as_configured(), "site").user_data_source(UserDataSource::IdToken);
    let client = world.client(
        Firewall::new("main")
            .provider(ClaimsProvider::new())
            .oidc_login(login.claims(claims)),
    );
    provider.log_in(&client, changes).await;
    client
}

#[tokio::test]
async fn the_back_button_leads_a_user_into_the_site() {
    let (_, provider, client) = site(|login| login).await;
    let (guest, location) = (
        client.copy(),
        client.get("/oidc/start").await.header("location"),
    );
    let callback = provider.approve(&location, json!({}));
    client.get(&callback).await;
    assert_eq!(
        [
            client.get(&callback).await.brief(),
            guest.get(&callback).await.brief()
        ],
        ["302 /", "401"]
    );
    assert_eq!(provider.times_asked("/token"), 1);
}

#[tokio::test]
async fn a_login_page_that_has_expired_there_is_started_once_more() {
    let (_, provider, client) = site(|login| login.failure_path("/failed")).await;
    let expired = async |location: &str| {
        let query = "error=temporarily_unavailable&error_description=authentication_expired";
        client
            .get(&format!(
                "/oidc/callback?{query}&state={}",
                parameter(location, "state")
            ))
            .await
            .header("location")
    };
    let second = expired(&client.get("/account/1").await.header("location")).await;
    assert_eq!(
        client
            .copy()
            .get(&provider.approve(&second, json!({})))
            .await
            .brief(),
        "302 /account/1"
    );
    assert_eq!(expired(&second).await, "/failed");
}

#[tokio::test]
async fn userinfo_may_be_missing_or_signed() {
    let (_, provider, client) = site(|login| login).await;
    for (changes, expected) in [
        (json!({ "aud": "other" }), "guest"),
        (json!({ "iss": "https://other.example" }), "guest"),
        (json!({}), "user"),
    ] {
        provider.script().user_info = provider.token(changes).into();
        provider.log_in(&client, json!({})).await;
        assert_eq!(client.who().await, expected);
    }
    let (_, provider, client) = site(|login| login).await;
    provider.script().discovery = json!({ "userinfo_endpoint": null });
    provider.log_in(&client, json!({})).await;
    assert_eq!(client.who().await, "user");
}

#[tokio::test]
async fn a_new_key_may_have_the_old_name_and_padding() {
    let (world, provider, client) = site(|login| login).await;
    let modulus = public_key()["n"].as_str().unwrap().to_owned();
    provider.script().key = json!({ "n": format!("w{}", &modulus[1..]) });
    for _ in 0..5 {
        assert_eq!(provider.log_in(&client, json!({})).await.status, 401);
    }
    assert_eq!(provider.times_asked("/keys"), 2);
    provider.script().key =
        json!({ "n": format!("{}==", modulus.replace('-', "+").replace('_', "/")) });
    world.time.pass(10);
    provider.log_in(&client, json!({})).await;
    assert_eq!(client.who().await, "user");
}

#[tokio::test]
async fn roles_may_be_an_objects_keys_and_their_absence_is_told() {
    let roles = || ClaimMapping::new().roles_claim("groups");
    for (groups, status) in [
        (json!({ "admin": { "181": "shop.example" } }), 200),
        (json!({ "admin": false }), 403),
        (json!({ "admin": {} }), 403),
        (json!({ "admin": { "roles": ["viewer"] } }), 403),
    ] {
        assert_eq!(
            by_claims(roles(), json!({ "groups": groups }))
                .await
                .get("/admin")
                .await
                .status,
            status,
            "{groups}"
        );
    }
    let logs = Logs::capture();
    by_claims(roles(), json!({ "_claim_names": { "groups": "src1" } })).await;
    assert_contains(logs.text(), "left the roles out");
}

#[tokio::test]
async fn an_address_without_its_proof_names_a_user_only_by_choice() {
    for (is_trusted, proof, expected) in [
        (false, Value::Null, "guest"),
        (true, json!(false), "guest"),
        (true, Value::Null, "a@example.com"),
    ] {
        let claims = ClaimMapping::new()
            .claim("preferred_username")
            .trust_unverified(is_trusted);
        let changes = json!({ "preferred_username": "a@example.com", "email": "a@example.com", "email_verified": proof });
        let changes = assize_tests::provider::changed(json!({}), &changes);
        assert_eq!(by_claims(claims, changes).await.who().await, expected);
    }
}

#[tokio::test]
async fn the_issuers_spelling_and_the_logouts_parameter_can_be_set() {
    let (_, provider, client) = site(|login| {
        login
            .issuer_aliases(["id.example"])
            .enable_end_session(true)
            .post_logout_parameter("logout_uri")
    })
    .await;
    provider.script().discovery =
        json!({ "end_session_endpoint": format!("{}/logout", provider.url) });
    assert_eq!(
        provider
            .log_in(&client, json!({ "iss": "other.example" }))
            .await
            .status,
        401
    );
    provider
        .log_in(&client, json!({ "iss": "id.example" }))
        .await;
    assert_eq!(
        parameter(&client.log_out().await.header("location"), "logout_uri"),
        "http://example.com/"
    );
}

#[tokio::test]
async fn a_trusted_address_may_come_from_userinfo_alone() {
    let (_, provider, client) =
        site(|login| login.claims(ClaimMapping::new().claim("email").trust_unverified(true))).await;
    provider.script().user_info = json!({ "sub": "user", "email": "user" });
    provider.log_in(&client, json!({})).await;
    assert_eq!(client.who().await, "user");
}

#[tokio::test]
async fn a_null_in_an_introspection_answer_counts_as_absent() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let answer = json!({ "active": true, "token_type": "Bearer", "sub": "user", "aud": "api", "nbf": null, "cnf": null });
    let app = axum::Router::new().fallback(async move || axum::Json(answer));
    tokio::spawn(async { axum::serve(listener, app).await });
    let handler = IntrospectionHandler::new(&url, "api", "secret").unwrap();
    let verified = handler.audiences(["api"]).verify("opaque").await;
    assert_eq!(verified.err().map(|it| it.to_string()), None);
}

#[test]
fn google_is_not_offered_for_asking_again() {
    let firewall = Firewall::new("main").oidc_login(OidcLogin::google("site", "secret").unwrap());
    let layer = World::default().layer(firewall).build().unwrap();
    assert!(!layer.firewall_info("main").unwrap().providers[0].can_ask_again);
}
