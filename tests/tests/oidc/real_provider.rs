//! Against npm's `oidc-provider`.

use assize::config::Bindings;
use assize::http::{IntrospectionHandler, OidcClient};
use assize_tests::client::Client;
use assize_tests::services::{self, Outage};
use assize_tests::site::{Time, World};

use crate::oidc::{api, bearer_of};

const SITE_SECRET: &str = "a secret: with & signs";

fn issuer() -> String {
    format!("http://127.0.0.1:{}", services::port("oidc"))
}

fn provider() -> Client {
    Client::of(([127, 0, 0, 1], services::port("oidc")).into())
}

fn world() -> World {
    World {
        time: Time::real(),
        ..World::default()
    }
}

#[tokio::test]
#[ignore = "needs oidc-provider: run tests/services.sh"]
async fn keys_are_discovered_follow_a_change_and_outlast_an_outage() {
    let (world, issuer) = (world(), issuer());
    let options = "audience: 'urn:api', roles_claim: realm_access.roles, enforce_at_jwt_type: true, allowed_time_drift: 30";
    let handler = format!("{{ oidc: {{ discovery: {{ base_uri: '{issuer}' }}, {options} }} }}");
    let client = api(&world, &handler, Bindings::new());
    let old = services::access_token("urn:api").await;
    assert_eq!(client.get("/admin").bearer(&old).await.text, "author");
    assert_eq!(
        bearer_of(&client, &services::access_token("urn:other").await).await,
        "401"
    );

    let keys = provider().get("/jwks").await.text;
    let inline = format!("{{ oidc: {{ keyset: '{keys}', issuers: ['{issuer}'], {options} }} }}");
    let inline = api(
        &World {
            time: Time::real(),
            ..world.clone()
        },
        &inline,
        Bindings::new(),
    );
    assert_eq!(bearer_of(&inline, &old).await, "author");

    provider().get("/test/rotate").await;
    let new = services::access_token("urn:api").await;
    assert_eq!(bearer_of(&client, &new).await, "author");
    assert_eq!(bearer_of(&client, &old).await, "401");
    assert_eq!(bearer_of(&inline, &new).await, "401");

    let _outage = Outage::of("oidc");
    world.time.pass(11);
    // While the provider is down, an unknown key might be a new one, so the answer is 503 and not
    // 401.
    assert_eq!(bearer_of(&client, &old).await, "503");
    assert_eq!(bearer_of(&client, &new).await, "author");
    assert_eq!(
        bearer_of(&api(&world, &handler, Bindings::new()), &new).await,
        "503"
    );
}

#[tokio::test]
#[ignore = "needs oidc-provider: run tests/services.sh"]
async fn userinfo_names_the_user() {
    let handler = format!(
        "{{ oidc_user_info: {{ base_uri: '{}', discovery: {{ cache: {{ id: cache.app }} }}, claim: email }} }}",
        issuer()
    );
    let client = api(&world(), &handler, Bindings::new());
    let token = provider().get("/test/token?reader").await.text;
    assert_eq!(bearer_of(&client, &token).await, "reader@example.com");
    let unverified = provider().get("/test/token?unverified").await.text;
    assert_eq!(bearer_of(&client, &unverified).await, "401");
    assert_eq!(bearer_of(&client, "made-up").await, "401");
    let _outage = Outage::of("oidc");
    assert_eq!(bearer_of(&client, &token).await, "503");
}

#[tokio::test]
#[ignore = "needs oidc-provider: run tests/services.sh"]
async fn introspection_sees_a_revocation_and_its_own_wrong_secret_is_an_outage() {
    let world = world();
    let site = |secret| {
        let url = format!("{}/token/introspection", issuer());
        let endpoint = IntrospectionHandler::new(&url, "site", secret).unwrap();
        let endpoint = endpoint
            .client(OidcClient::new().clock(world.time.clock()))
            .allowed_time_drift(std::time::Duration::from_secs(30));
        let handler =
            "{ oauth2: { http_client: provider, audience: 'urn:opaque', claim: client_id } }";
        api(
            &world,
            handler,
            Bindings::new().introspection("provider", endpoint),
        )
    };
    let (client, token) = (
        site(SITE_SECRET),
        services::access_token("urn:opaque").await,
    );
    assert_eq!(bearer_of(&client, &token).await, "author");
    assert_eq!(bearer_of(&site("wrong"), &token).await, "503");
    assert_eq!(
        bearer_of(&client, &services::access_token("urn:other-opaque").await).await,
        "401"
    );
    let revoked = provider().post("/token/revocation", &[("token", &token)]);
    assert_eq!(revoked.basic("author", "secret").await.status, 200);
    world.time.pass(61);
    assert_eq!(bearer_of(&client, &token).await, "401");
    let _outage = Outage::of("oidc");
    assert_eq!(bearer_of(&client, &token).await, "503");
}
