//! The formats that the second release added. Nothing in `fixtures/v1.1` is ever edited.
//!
//! Each `*-clients.json` holds the cookies of named browsers, and the texts that pages showed them.

use std::collections::BTreeMap;

use assize::authentication::{
    CounterStore, LoginFailure, RememberMeStore, UserChecker, UserProvider,
};
use assize::backend::sql::SqlStore;
use assize::http::*;
use assize::{User, async_trait};
use assize_tests::client::Client;
use assize_tests::provider::Provider;
use assize_tests::services;
use assize_tests::site::{SECRET, World, main_firewall, routes, rule};
use axum::Router;
use serde::Deserialize;
use serde_json::{Value, json};
use tower_sessions::SessionStore;

const TOTP_SECRET: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";
/// The provider's URL is its `iss`, which the stored logins hold.
const PROVIDER_ADDRESS: &str = "127.0.0.1:19556";
/// The seconds that passed while the fixtures were made.
const ELAPSED: u64 = 400;

#[derive(Deserialize)]
struct Held {
    cookies: BTreeMap<String, BTreeMap<String, String>>,
    texts: BTreeMap<String, String>,
}

impl Held {
    fn browser(&self, app: &Router, name: &str) -> Client {
        let client = Client::new(app);
        for (cookie, value) in &self.cookies[name] {
            client.set_cookie(cookie, value);
        }
        client
    }
}

struct OwnWords;

#[async_trait]
impl UserChecker for OwnWords {
    async fn check_post_auth(&self, user: &dyn User) -> Result<(), LoginFailure> {
        match &*user.identifier() {
            "unpaid" => Err(LoginFailure::Refused("Your bill is unpaid.".to_owned())),
            _ => Ok(()),
        }
    }
}

trait Store: SessionStore + CounterStore + RememberMeStore + Clone {}
impl<S: SessionStore + CounterStore + RememberMeStore + Clone> Store for S {}

/// Only `user` has a second factor.
fn world() -> World {
    use assize_tests::users::{CountingHasher, Member, PASSWORD};
    let world = World::default();
    let members = &world.members;
    members.change("user", |user| user.totp_secret = Some(TOTP_SECRET.into()));
    for name in ["unpaid", "federated"] {
        members.add(Member::new(name, &CountingHasher::stored(PASSWORD)));
    }
    world
}

fn layer(
    world: &World,
    provider: &Provider,
    store: &impl Store,
    cookies: RememberMe,
) -> SecurityLayer {
    let firewall = main_firewall()
        .entry_point("form_login")
        .user_checker(OwnWords)
        .two_factor(TwoFactor::new())
        .remember_me(cookies)
        .login_link(LoginLink::new("/link"))
        .oidc_login(OidcLogin::new(provider.as_configured(), "site").backchannel_logout("/notice"));
    world
        .layer(firewall)
        .access_control(rule("^/recent", "IS_AUTHENTICATED_VERY_RECENTLY"))
        .access_control(rule("^/vault", "IS_AUTHENTICATED_2FA"))
        .sessions(Sessions::new().store(store.clone()))
        .counter_store(store.clone())
        .list_sessions(true)
        .build()
        .unwrap()
}

fn todays_code(world: &World) -> String {
    let key = totp_rs::Secret::try_from_base32(TOTP_SECRET).unwrap();
    let totp = totp_rs::Builder::new()
        .with_secret(key)
        .build_noncompliant();
    totp.generate(world.time.now() as u64).to_string()
}

async fn give_code(client: &Client, code: &str) -> String {
    let fields = [("_auth_code", code)];
    client
        .submit("/2fa_check", "two_factor", &fields)
        .await
        .brief()
}

async fn send_notice(app: &Router, provider: &Provider, session: &str) {
    let events = json!({ "http://schemas.openid.net/event/backchannel-logout": {} });
    let token = provider.token(json!({ "events": events, "sub": "federated", "sid": session }));
    let answer = Client::new(app)
        .post("/notice", &[("logout_token", &token)])
        .await;
    assert_eq!(answer.status, 200);
}

async fn guests_go_on(app: &Router, held: &Held) {
    let guest = held.browser(app, "guest");
    assert_eq!(guest.get("/login").await.text, "other|Invalid credentials.");
    let fields = [
        ("_username", "other"),
        ("_password", assize_tests::users::PASSWORD),
        ("_csrf_token", &held.texts["guests_csrf_token"]),
    ];
    let answer = guest.post("/login_check", &fields).await;
    assert_eq!(answer.brief(), "302 /account/page");

    let refused = held.browser(app, "refused_in_own_words");
    assert_eq!(
        refused.get("/login").await.text,
        "unpaid|Your bill is unpaid."
    );

    let late = Client::new(app);
    late.follow_link(&held.texts["used_link"]).await;
    assert_eq!(late.who().await, "guest");
}

async fn unfinished_logins_go_on(world: &World, app: &Router, held: &Held) {
    let asked = held.browser(app, "asked_again");
    assert_eq!(asked.log_in("admin").await.brief(), "302 /login");
    assert_eq!(asked.log_in("other").await.brief(), "302 /recent");

    let waiting = held.browser(app, "waiting_for_code");
    assert_eq!(waiting.who().await, "guest");
    assert_eq!(
        give_code(&waiting, &held.texts["used_code"]).await,
        "302 /2fa"
    );
    world.time.pass(30);
    assert_eq!(
        give_code(&waiting, &todays_code(world)).await,
        "302 /account/waiting"
    );
    waiting.drop_session();
    assert_eq!(waiting.who().await, "user (remembered)");
}

async fn lists_still_end_logins(app: &Router, held: &Held) {
    let [first, second, ended] = ["listed_first", "listed_second", "ended_from_the_list"]
        .map(|name| held.browser(app, name));
    assert_eq!(first.get("/sessions").await.text, held.texts["list"]);
    assert_eq!([second.who().await, ended.who().await], ["admin", "guest"]);
    let id = held.texts["list"]
        .lines()
        .find(|id| !id.starts_with('*'))
        .unwrap();
    first.get(&format!("/sessions/end/{id}")).await;
    assert_eq!([first.who().await, second.who().await], ["admin", "guest"]);
}

async fn single_sign_on_goes_on(app: &Router, provider: &Provider, held: &Held) {
    let [living, ended, away] = ["single_sign_on", "ended_by_a_notice", "at_the_provider"]
        .map(|name| held.browser(app, name));
    assert_eq!(
        [living.who().await, ended.who().await],
        ["federated", "guest"]
    );
    send_notice(app, provider, "living").await;
    assert_eq!(living.who().await, "guest");

    provider.script().user_info = json!({ "sub": "federated" });
    let callback = provider.approve(&held.texts["providers_page"], json!({ "sub": "federated" }));
    assert_eq!(away.get(&callback).await.brief(), "302 /");
    assert_eq!(away.who().await, "federated");
}

async fn everything_still_opens(world: &World, store: impl Store, clients: &str) {
    let held: Held = serde_json::from_str(clients).unwrap();
    world.time.pass(ELAPSED);
    let provider = Provider::start_at(PROVIDER_ADDRESS, &world.time).await;
    let [signed, stored] = [
        RememberMe::new(),
        RememberMe::new().token_provider(store.clone()),
    ]
    .map(|cookies| routes().layer(layer(world, &provider, &store, cookies)));

    for (app, name, page, answer) in [
        (&signed, "passed_the_factor", "/vault", "200 user"),
        (
            &signed,
            "signed_cookie_with_factor",
            "/who",
            "200 user (remembered)",
        ),
        (
            &stored,
            "stored_cookie_with_factor",
            "/who",
            "200 user (remembered)",
        ),
        (&signed, "revoked_signed_cookie", "/who", "200 guest"),
    ] {
        assert_eq!(
            held.browser(app, name).get(page).await.brief(),
            answer,
            "{name}"
        );
    }
    guests_go_on(&signed, &held).await;
    lists_still_end_logins(&signed, &held).await;
    single_sign_on_goes_on(&signed, &provider, &held).await;
    unfinished_logins_go_on(world, &signed, &held).await;
}

macro_rules! tables_still_open {
    ($($(#[$ignore:meta])? $database:ident: $pool:expr,)*) => {$(
        #[tokio::test]
        $(#[$ignore])?
        async fn $database() {
            let (world, pool) = (world(), $pool.await);
            let store = SqlStore::new(pool.clone()).clock(world.time.clock());
            store.migrate().await.unwrap();
            for line in include_str!("../../../fixtures/v1.1/sql-rows.jsonl").lines() {
                let (table, row): (String, BTreeMap<String, Value>) = serde_json::from_str(line).unwrap();
                let columns = Vec::from_iter(row.keys().cloned()).join(", ");
                let mut insert = sqlx::QueryBuilder::new(format!("INSERT INTO {table} ({columns}) "));
                insert.push_values([row], |mut values, row| {
                    for value in row.into_values() {
                        match value {
                            Value::String(text) => values.push_bind(text),
                            number => values.push_bind(number.as_i64().unwrap()),
                        };
                    }
                });
                insert.build().execute(&pool).await.unwrap();
            }
            let clients = include_str!("../../../fixtures/v1.1/sql-clients.json");
            everything_still_opens(&world, store, clients).await;
        }
    )*};
}

tables_still_open! {
    sqlite: services::sqlite(),
    #[ignore = "needs PostgreSQL: run tests/services.sh"] postgres: services::own_postgres("second_release"),
    #[ignore = "needs MySQL: run tests/services.sh"] mysql: services::own_mysql("second_release"),
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn redis() {
    let world = world();
    let store = super::redis_with(include_str!("../../../fixtures/v1.1/redis.jsonl")).await;
    let store = store.prefix("second").clock(world.time.clock());
    let clients = include_str!("../../../fixtures/v1.1/redis-clients.json");
    everything_still_opens(&world, store, clients).await;
}

fn issued(name: &str) -> String {
    let all: Value =
        serde_json::from_str(include_str!("../../../fixtures/v1.1/issued.json")).unwrap();
    all[name].as_str().unwrap().to_owned()
}

#[tokio::test]
async fn a_recovery_code_still_has_its_hash() {
    let user = world().members.load("user").await.unwrap().unwrap();
    let hash = RecoveryCodes::hash(&user, &issued("recovery_code"));
    assert_eq!(hash, issued("recovery_hash"));
}

#[tokio::test]
async fn an_issued_jwt_is_valid_until_it_expires() {
    let world = world();
    let keys = JwtKeys::secret(JwtAlgorithm::HS256, SECRET).unwrap();
    let login = JwtLogin::new(keys).clock(world.time.clock());
    let client = world.client(Firewall::new("api").stateless(true).jwt(login));
    for answer in ["200 other", "401"] {
        assert_eq!(
            client.get("/who").bearer(&issued("jwt")).await.brief(),
            answer
        );
        world.time.pass(3600);
    }
}
