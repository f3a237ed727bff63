//! Every verifier of tokens judges their purpose, binding and times alike.

use std::sync::{Arc, Mutex};

use assize::http::*;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::provider::{Provider, changed};
use assize_tests::site::{SECRET, World};
use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result as Stored;

use crate::oidc::bearer_of;

fn keys() -> JwtKeys {
    JwtKeys::secret(JwtAlgorithm::HS256, SECRET).unwrap()
}

fn api(world: &World, handler: impl AccessTokenHandler) -> Client {
    world.client(
        Firewall::new("api")
            .stateless(true)
            .access_token(AccessToken::new(handler)),
    )
}

fn plain(world: &World) -> JwtHandler {
    JwtHandler::new(keys(), "issuer", "api").clock(world.time.clock())
}

fn of_a_provider(world: &World) -> OidcTokenHandler {
    OidcTokenHandler::with_keys(keys(), "issuer", ["api"]).clock(world.time.clock())
}

fn own(world: &World) -> JwtLogin {
    JwtLogin::new(keys()).clock(world.time.clock())
}

fn claims(world: &World, changes: &Value) -> Value {
    let good = json!({ "iss": "issuer", "aud": "api", "sub": "user", "username": "user", "exp": world.time.now() + 300 });
    changed(good, changes)
}

fn token(world: &World, changes: &Value) -> String {
    let key = EncodingKey::from_secret(SECRET.as_bytes()).unwrap();
    jsonwebtoken::encode(&Header::default(), &claims(world, changes), &key).unwrap()
}

#[tokio::test]
async fn the_three_verifiers_agree() {
    let world = World::default();
    let now = world.time.now();
    let clients = [
        api(&world, plain(&world)),
        api(&world, of_a_provider(&world)),
        world.client(Firewall::new("api").stateless(true).jwt(own(&world))),
    ];
    for (changes, who) in [
        // Entra's ID tokens, with and without a nonce, and its access tokens for a user and an application.
        (
            json!({ "tid": "t", "ver": "2.0", "nonce": "n", "roles": ["Admin"] }),
            "401",
        ),
        (json!({ "tid": "t", "ver": "2.0" }), "401"),
        (
            json!({ "tid": "t", "ver": "2.0", "azp": "api", "scp": "read" }),
            "user",
        ),
        (
            json!({ "tid": "t", "ver": "1.0", "appid": "other" }),
            "user",
        ),
        (json!({ "tid": "a tenant of ours" }), "user"),
        (json!({ "type": "refresh" }), "401"),
        (json!({ "type": "offline" }), "user"),
        (json!({ "nonce": "n" }), "401"),
        (json!({ "nonce": "n", "azp": "api" }), "401"),
        (json!({ "nonce": "n", "azp": "site" }), "user"),
        (json!({ "nonce": "n", "typ": "Bearer" }), "user"),
        (json!({ "at_hash": "h", "scope": "read" }), "401"),
        (json!({ "c_hash": "h" }), "401"),
        (json!({ "typ": "ID" }), "401"),
        (json!({ "token_use": "id" }), "401"),
        (json!({ "token_type": "refresh" }), "401"),
        (json!({ "token_use": "refresh_token" }), "401"),
        (json!({ "cnf": { "jkt": "a key" } }), "401"),
        (json!({ "nbf": now + 30 }), "user"),
        (json!({ "nbf": now + 31 }), "401"),
        (json!({ "nbf": "tomorrow" }), "401"),
        (json!({ "exp": now - 30 }), "401"),
        (json!({ "exp": null }), "401"),
    ] {
        for (place, client) in clients.iter().enumerate() {
            assert_eq!(
                bearer_of(client, &token(&world, &changes)).await,
                who,
                "{place}: {changes}"
            );
        }
    }
}

#[tokio::test]
async fn an_issued_token_ends_with_the_password() {
    let world = World::default();
    let login = own(&world)
        .signing_key(JwtAlgorithm::HS256, SECRET)
        .unwrap();
    let issue = async || {
        let user = assize::authentication::UserProvider::load(&world.members, "user").await;
        login.issue(&user.unwrap().unwrap(), "user").unwrap()
    };
    let (client, before) = (
        world.client(Firewall::new("api").stateless(true).jwt(login.clone())),
        issue().await,
    );
    world
        .members
        .change("user", |user| user.email = "new@example.com");
    assert_eq!(bearer_of(&client, &before).await, "user");
    world
        .members
        .change("user", |user| user.hash = Some("another".into()));
    assert_eq!(
        [
            bearer_of(&client, &before).await,
            bearer_of(&client, &issue().await).await
        ],
        ["401", "user"]
    );

    let last = issue().await;
    world.members.change("user", |user| user.hash = None);
    assert_eq!(bearer_of(&client, &last).await, "401");

    // A service without the table of users knows no password.
    let firewall = Firewall::new("api")
        .stateless(true)
        .provider(assize::authentication::ClaimsProvider::new());
    assert_eq!(
        bearer_of(&world.client(firewall.jwt(login.clone())), &before).await,
        "user"
    );
}

/// An introspection endpoint that gives whatever answer it is handed.
async fn introspection(world: &World) -> (IntrospectionHandler, impl Fn(Value)) {
    let (answer, world) = (Arc::new(Mutex::new(Value::Null)), world.clone());
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let given = Arc::clone(&answer);
    let app = axum::Router::new().fallback(async move || axum::Json(given.lock().unwrap().clone()));
    tokio::spawn(async { axum::serve(listener, app).await });
    let handler = IntrospectionHandler::new(&url, "api", "secret")
        .unwrap()
        .audiences(["api"]);
    let handler = handler
        .client(OidcClient::new().clock(world.time.clock()))
        .cache_ttl(std::time::Duration::ZERO);
    (handler, move |changes| {
        *answer.lock().unwrap() = changed(claims(&world, &changes), &json!({ "active": true }))
    })
}

#[tokio::test]
async fn an_untyped_refresh_token_is_refused_where_it_can_be_told() {
    let world = World::default();
    let (handler, answer_with) = introspection(&world).await;
    let (client, jwt) = (api(&world, handler), token(&world, &json!({})));
    let authentik = json!({ "acr": "goauthentik.io/providers/oauth2/default", "nonce": "n" });
    let logs = Logs::capture();
    for (sent, changes, who) in [
        ("ory_rt_abc.def", json!({}), "401"),
        ("authelia_rt_abc.def", json!({}), "401"),
        ("ory_at_abc.def", json!({}), "user"),
        ("opaque", authentik.clone(), "401"),
        (&jwt, authentik, "user"),
        (
            "opaque",
            json!({ "token_type": "Bearer", "nbf": world.time.now() + 1 }),
            "user",
        ),
    ] {
        answer_with(changes);
        assert_eq!(bearer_of(&client, sent).await, who, "{sent}");
    }
    assert!(!logs.text().contains("require_token_type"));
    answer_with(json!({}));
    assert_eq!(
        [
            bearer_of(&client, "opaque").await,
            bearer_of(&client, "opaque").await
        ],
        ["user"; 2]
    );
    assert_eq!(logs.text().matches("require_token_type").count(), 1);
}

/// A store whose `create` fails on an id that is taken, as tower-sessions allows.
#[derive(Clone, Debug)]
struct Strict(MemorySessions);

#[assize::async_trait]
impl tower_sessions::SessionStore for Strict {
    async fn create(&self, record: &mut Record) -> Stored<()> {
        match self.0.load(&record.id).await? {
            Some(_) => Err(tower_sessions::session_store::Error::Backend(
                "duplicate key".into(),
            )),
            None => self.0.create(record).await,
        }
    }

    async fn save(&self, record: &Record) -> Stored<()> {
        self.0.save(record).await
    }

    async fn load(&self, id: &Id) -> Stored<Option<Record>> {
        self.0.load(id).await
    }

    async fn delete(&self, id: &Id) -> Stored<()> {
        self.0.delete(id).await
    }
}

async fn notices_end_logins(
    sessions: impl FnOnce(&World) -> Sessions,
    changes: impl Fn(i64) -> Value,
) {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let login = OidcLogin::new(provider.as_configured(), "site").backchannel_logout("/notice");
    let layer = world
        .layer(Firewall::new("main").oidc_login(login))
        .sessions(sessions(&world));
    let app = assize_tests::site::serve(layer);
    for _ in 0..2 {
        let client = Client::new(&app);
        provider.log_in(&client, changes(world.time.now())).await;
        assert_eq!(client.who().await, "user");
        let events =
            json!({ "events": { "http://schemas.openid.net/event/backchannel-logout": {} } });
        let notice = provider.token(changed(events, &changes(world.time.now())));
        assert_eq!(
            Client::new(&app)
                .post("/notice", &[("logout_token", &notice)])
                .await
                .status,
            200
        );
        assert_eq!(client.who().await, "guest");
        world.time.pass(5);
    }
}

#[tokio::test]
async fn a_notice_from_a_clock_that_is_ahead_logs_out() {
    notices_end_logins(|_| Sessions::new(), |now| json!({ "nbf": now + 1 })).await;
}

#[tokio::test]
async fn a_second_notice_logs_out_on_a_store_that_refuses_a_taken_id() {
    let store = |world: &World| Strict(MemorySessions::default().clock(world.time.clock()));
    notices_end_logins(|world| Sessions::new().store(store(world)), |_| json!({})).await;
}

#[tokio::test]
async fn a_handler_can_require_a_scope_or_a_role() {
    let world = World::default();
    let (introspecting, answer_with) = introspection(&world).await;
    let nested = ClaimMapping::new().roles_claim("realm.roles");
    let clients = [
        api(
            &world,
            plain(&world)
                .required_scopes(["read"])
                .required_roles(["Clerk"]),
        ),
        api(
            &world,
            of_a_provider(&world)
                .required_scopes(["read"])
                .required_roles(["Clerk"]),
        ),
        api(
            &world,
            introspecting
                .required_scopes(["read"])
                .required_roles(["Clerk"]),
        ),
    ];
    let by_mapping = api(
        &world,
        of_a_provider(&world)
            .claims(nested)
            .required_roles(["Clerk"]),
    );
    for (changes, who, mapped) in [
        (json!({}), "401", "401"),
        (
            json!({ "scp": "reader Clerk", "roles": ["read"] }),
            "401",
            "401",
        ),
        (json!({ "scp": "write read" }), "user", "401"),
        (json!({ "roles": ["Clerk"] }), "user", "401"),
        (json!({ "realm": { "roles": ["Clerk"] } }), "401", "user"),
    ] {
        let token = token(&world, &changes);
        answer_with(changes.clone());
        for client in &clients {
            assert_eq!(bearer_of(client, &token).await, who, "{changes}");
        }
        assert_eq!(bearer_of(&by_mapping, &token).await, mapped, "{changes}");
    }
}

#[tokio::test]
async fn a_file_can_require_a_scope() {
    let (_, provider, client) =
        crate::oidc::tokens::site("required_scopes: read, accept_id_tokens: true").await;
    for (changes, who) in [
        (json!({}), "401"),
        (json!({ "scp": "read", "at_hash": "h" }), "user"),
    ] {
        assert_eq!(bearer_of(&client, &provider.token(changes)).await, who);
    }
}

#[tokio::test]
async fn each_switch_opens_or_shuts_only_its_own_kind() {
    let world = World::default();
    let lenient = api(&world, plain(&world).accept_id_tokens(true));
    for (changes, who) in [
        (json!({ "at_hash": "h" }), "user"),
        (json!({ "token_use": "id" }), "user"),
        (json!({ "typ": "Refresh" }), "401"),
        (json!({ "at_hash": "h", "cnf": {} }), "401"),
    ] {
        assert_eq!(
            bearer_of(&lenient, &token(&world, &changes)).await,
            who,
            "{changes}"
        );
    }
    let (handler, answer_with) = introspection(&world).await;
    let strict = api(&world, handler.require_token_type(true));
    for (changes, who) in [
        (json!({}), "401"),
        (json!({ "token_type": "Bearer" }), "user"),
    ] {
        answer_with(changes);
        assert_eq!(bearer_of(&strict, "opaque").await, who);
    }
}
