//! Audiences and refresh tokens of a `JwtLogin`.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use assize::authentication::{ClaimsProvider, Credentials};
use assize::backend::sql::SqlStore;
use assize::http::{JwtAlgorithm::HS256, *};
use assize_tests::account_pages::code_of;
use assize_tests::client::{Answer, Client};
use assize_tests::logs::Logs;
use assize_tests::site::{SECRET, World, main_firewall, routes, rule, serve};
use assize_tests::users::{CountingHasher, Member, MemberChecker, PASSWORD};
use assize_tests::{assert_contains, services};
use axum::routing::get;
use serde_json::{Value, json};

use crate::oidc::bearer_of;

const DAY: u64 = 86_400;
const TOTP: &str = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";

fn verifying(world: &World) -> JwtLogin {
    JwtLogin::new(JwtKeys::secret(HS256, SECRET).unwrap()).clock(world.time.clock())
}

fn signing(world: &World) -> JwtLogin {
    verifying(world).signing_key(HS256, SECRET).unwrap()
}

fn api(world: &World, name: &str, options: RefreshTokens) -> Firewall {
    let jwt = signing(world).refresh_tokens(options);
    Firewall::new(name)
        .stateless(true)
        .user_checker(MemberChecker)
        .jwt(jwt.clone())
        .json_login(JsonLogin::new().issue_jwt(jwt))
}

fn layer(world: &World) -> SecurityLayerBuilder {
    world.layer(api(world, "api", RefreshTokens::new()))
}

fn with_codes(world: &World) -> SecurityLayerBuilder {
    world.layer(api(world, "api", RefreshTokens::new()).two_factor(TwoFactor::new()))
}

struct Pair {
    access: String,
    refresh: String,
}

fn pair(answer: Answer) -> Result<Pair, u16> {
    if answer.status != 200 {
        return Err(answer.status);
    }
    assert_contains(answer.header("cache-control"), "no-store");
    let body: Value = serde_json::from_str(&answer.text).unwrap();
    let [access, refresh] =
        ["token", "refresh_token"].map(|key| body[key].as_str().unwrap().to_owned());
    Ok(Pair { access, refresh })
}

async fn log_in(client: &Client, name: &str) -> Pair {
    let body = json!({ "username": name, "password": PASSWORD });
    pair(client.post_json("/login_check", body).await).unwrap()
}

async fn refresh(client: &Client, old: &Pair) -> Result<Pair, u16> {
    let body = json!({ "refresh_token": old.refresh });
    let call = client.post_json("/token/refresh", body);
    pair(call.bearer(&old.access).await)
}

async fn has_ended(client: &Client, pair: &Pair) -> bool {
    bearer_of(client, &pair.access).await == "401" && refresh(client, pair).await.err() == Some(401)
}

#[tokio::test]
async fn an_audience_is_issued_and_required() {
    let world = World::default();
    let user = Member::new("user", &world.members.hash_of("user"));
    let of = |jwt: JwtLogin| jwt.issue(&user, "user").unwrap();
    let shop = signing(&world).audience("shop");
    let client = world.client(Firewall::new("api").stateless(true).jwt(shop.clone()));
    assert_eq!(bearer_of(&client, &of(shop)).await, "user");
    let unset = world.client(Firewall::new("api").stateless(true).jwt(signing(&world)));
    assert_eq!(
        bearer_of(&unset, &of(signing(&world).audience("shop"))).await,
        "401"
    );
    for other in [signing(&world), signing(&world).audience("billing")] {
        assert_eq!(bearer_of(&client, &of(other)).await, "401");
    }
}

async fn a_reused_token_ends_its_family(sessions: Sessions) {
    let (world, logs) = (World::default(), Logs::capture());
    let client = Client::new(&serve(layer(&world).sessions(sessions)));
    let (first, bystander) = (log_in(&client, "user").await, log_in(&client, "user").await);
    world.time.pass(3600);
    assert_eq!(bearer_of(&client, &first.access).await, "401");
    let second = refresh(&client, &first).await.unwrap();
    let third = refresh(&client, &second).await.unwrap();
    assert_eq!(bearer_of(&client, &third.access).await, "user");
    assert_eq!(bearer_of(&client, &third.refresh).await, "401");

    assert_eq!(refresh(&client, &first).await.err(), Some(401));
    assert!(has_ended(&client, &third).await);
    assert_contains(logs.text(), "a refresh token was used twice");
    assert!(!logs.text().contains(&first.refresh[10..]));

    let racing = [(); 4].map(|()| refresh(&client, &bystander));
    let winners = futures_util::future::join_all(racing).await;
    let winners = Vec::from_iter(winners.into_iter().flatten());
    assert_eq!(winners.len(), 1);
    assert!(has_ended(&client, &winners[0]).await);
}

async fn in_sql<DB: assize::backend::sql::Database>(pool: sqlx::Pool<DB>) {
    let store = SqlStore::new(pool);
    store.migrate().await.unwrap();
    a_reused_token_ends_its_family(Sessions::new().store(store)).await;
}

#[tokio::test]
async fn a_reused_token_ends_its_family_in_memory() {
    a_reused_token_ends_its_family(Sessions::new()).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and MySQL: run tests/services.sh"]
async fn a_reused_token_ends_its_family_in_postgres_and_mysql() {
    in_sql(services::own_postgres("refresh").await).await;
    in_sql(services::own_mysql("refresh").await).await;
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn a_reused_token_ends_its_family_in_redis() {
    a_reused_token_ends_its_family(Sessions::new().store(services::own_redis().await)).await;
}

#[tokio::test]
async fn refreshing_neither_extends_a_login_nor_makes_it_recent() {
    let world = World::default();
    let recent = rule("^/recent", "IS_AUTHENTICATED_RECENTLY");
    let sessions = MemorySessions::default();
    let with = |days: u64| {
        let options = RefreshTokens::new().lifetime(Duration::from_secs(days * DAY));
        let layer = world.layer(api(&world, "api", options));
        let layer = layer.sessions(Sessions::new().store(sessions.clone()));
        Client::new(&serve(layer.access_control(recent.clone())))
    };
    let client = with(3);
    let (mut pair, other) = (log_in(&client, "user").await, log_in(&client, "user").await);
    for seconds in [DAY, DAY, DAY - 60] {
        world.time.pass(seconds);
        pair = refresh(&client, &pair).await.unwrap();
        assert_ne!(client.get("/recent").bearer(&pair.access).await.status, 200);
    }
    assert!(has_ended(&with(1), &other).await);

    // Another service has no record of refresh token families, and goes by the access token's
    // expiry.
    let elsewhere = world.client(Firewall::new("api").stateless(true).jwt(verifying(&world)));
    assert_eq!(bearer_of(&elsewhere, &pair.access).await, "user");
    world.time.pass(60);
    assert_eq!(bearer_of(&elsewhere, &pair.access).await, "401");
    assert!(has_ended(&client, &pair).await && has_ended(&with(30), &pair).await);
}

#[tokio::test]
async fn a_family_ends_with_the_account_and_outlasts_an_outage() {
    let changes: [fn(&mut Member); 3] = [
        |user| user.hash = Some(CountingHasher::stored("another")),
        |user| user.enabled = false,
        |user| user.totp_secret = Some(TOTP.to_owned()),
    ];
    for change in changes {
        let world = World::default();
        let client = Client::new(&serve(with_codes(&world)));
        let pair = log_in(&client, "user").await;
        world.members.is_down.store(true, SeqCst);
        assert_eq!(refresh(&client, &pair).await.err(), Some(503));
        world.members.is_down.store(false, SeqCst);
        let pair = refresh(&client, &pair).await.unwrap();
        let mut before = None;
        world
            .members
            .change("user", |user| before = Some(user.clone()));
        world.members.change("user", change);
        assert!(has_ended(&client, &pair).await);
        world.members.change("user", |user| *user = before.unwrap());
        assert!(has_ended(&client, &pair).await);
    }
}

#[tokio::test]
async fn a_family_keeps_the_factor_that_its_login_passed() {
    let world = World::default();
    let give = |secret: &str| {
        let secret = Some(secret.to_owned());
        world.members.change("user", |it| it.totp_secret = secret);
    };
    give(TOTP);
    let client = Client::new(&serve(with_codes(&world)));
    let mut body = json!({ "username": "user", "password": PASSWORD });
    assert!(pair(client.post_json("/login_check", body.clone()).await).is_err());
    body["_auth_code"] = code_of(TOTP, &world).into();
    let first = pair(client.post_json("/login_check", body).await).unwrap();
    let second = refresh(&client, &first).await.unwrap();
    give(&TOTP.replace('J', "K"));
    assert!(has_ended(&client, &second).await);
}

#[tokio::test]
async fn a_family_ends_when_a_factor_becomes_required() {
    let world = World::default();
    let is_admin = |user: &dyn assize::User| user.roles().iter().any(|role| role == "ROLE_ADMIN");
    let factors = SecondFactors::new().required_for(is_admin, "/setup");
    let client = Client::new(&serve(with_codes(&world).second_factors(factors)));
    let pair = log_in(&client, "user").await;
    world
        .members
        .change("user", |it| it.roles.push("ROLE_ADMIN"));
    assert!(has_ended(&client, &pair).await);
}

#[tokio::test]
async fn a_family_counts_on_a_firewall_with_sessions_and_buys_no_cookie_there() {
    let world = World::default();
    let keys = ApiKeys::new(MemoryApiKeys::new());
    let key = keys
        .issue(&Member::new("user", ""), NewApiKey::new("ci"))
        .await;
    let api = api(&world, "api", RefreshTokens::new()).pattern("^/(login_check|token/)");
    let api = api.access_token(AccessToken::new(keys).header("X-Key"));
    let site = Firewall::new("site").remember_me(RememberMe::new());
    let layer = world.layer(api).firewall(site.jwt(verifying(&world)));
    let remember = get(async |visit: Visit| visit.remember_me().await);
    let again = get(async |visit: Visit| {
        visit.logout().await?;
        visit
            .login(Credentials::proven_name("user"))
            .await
            .map(drop)
    });
    let router = routes().route("/remember", remember).route("/again", again);
    let client = Client::new(&router.layer(layer.build().unwrap()));

    let first = log_in(&client, "user").await;
    assert_eq!(bearer_of(&client, &first.access).await, "user");
    for url in ["/remember", "/become/user"] {
        assert_ne!(client.get(url).bearer(&first.access).await.status, 200);
        assert_eq!(client.who().await, "guest", "{url}");
    }

    let leaving = log_in(&client, "user").await;
    assert_ne!(
        client.get("/again").bearer(&leaving.access).await.status,
        200
    );
    assert_eq!(client.who().await, "guest");

    let call = client.post_json("/token/refresh", json!({ "refresh_token": first.refresh }));
    let second = pair(call.header("x-key", key.unwrap().secret()).await).unwrap();
    assert_eq!(refresh(&client, &first).await.err(), Some(401));
    assert!(has_ended(&client, &second).await);
}

#[tokio::test]
async fn a_client_logs_out_with_either_token() {
    let world = World::default();
    let bye = get(async |visit: Visit| visit.logout().await);
    let router = routes().route("/bye", bye);
    let client = Client::new(&router.layer(layer(&world).build().unwrap()));
    let revoke = async |token: &str| {
        let call = client.post_json("/token/revoke", json!({ "refresh_token": token }));
        call.bearer("one that has expired").await.status
    };
    let (first, second) = (log_in(&client, "user").await, log_in(&client, "user").await);
    for token in [&first.refresh, &first.refresh, "nonsense"] {
        assert_eq!(revoke(token).await, 204);
    }
    assert!(has_ended(&client, &first).await);
    assert_eq!(client.get("/bye").bearer(&second.access).await.status, 200);
    assert!(has_ended(&client, &second).await);
}

#[tokio::test]
async fn families_are_listed_and_ended_with_the_sessions_of_their_context() {
    let world = World::default();
    let api = api(&world, "api", RefreshTokens::new()).host("^api$");
    let layer = world.layer(api.context("main")).firewall(main_firewall());
    let layer = layer.list_sessions(true).build().unwrap();
    let router = routes().layer(layer.clone());
    let (app, browser) = (Client::new(&router), Client::new(&router));
    let log_in = async || {
        let body = json!({ "username": "user", "password": PASSWORD });
        pair(
            app.post_json("/login_check", body)
                .header("host", "api")
                .await,
        )
        .unwrap()
    };
    let ask = async |path: &str, pair: &Pair| {
        app.get(path)
            .header("host", "api")
            .bearer(&pair.access)
            .await
    };
    let own_id = async |pair: &Pair| {
        let list = ask("/sessions", pair).await.text;
        let own = list.lines().find_map(|line| line.strip_prefix('*'));
        own.unwrap().to_owned()
    };
    let works = async |pair: &Pair| ask("/account", pair).await.status == 200;

    browser.log_in("user").await;
    let [first, second, third] = [log_in().await, log_in().await, log_in().await];
    assert_eq!(browser.get("/sessions").await.text.lines().count(), 4);
    assert_eq!(layer.sessions_of("api", "user").await.unwrap().len(), 4);
    let id = own_id(&first).await;
    browser.get(&format!("/sessions/end/{id}")).await;
    assert!(!works(&first).await && works(&second).await);

    ask("/sessions/end-others", &second).await;
    assert!(works(&second).await && !works(&third).await);
    assert_eq!(browser.who().await, "guest");

    browser.log_in("user").await;
    browser.get("/sessions/end-others").await;
    assert!(!works(&second).await);
    let last = log_in().await;
    layer.end_sessions_of("main", "user").await.unwrap();
    assert!(!works(&last).await);
}

#[tokio::test]
async fn a_token_counts_only_for_its_own_user_and_firewall() {
    let world = World::default();
    let other = api(&world, "other", RefreshTokens::new()).host("^other$");
    let layer = world.layer(other.context("api"));
    let layer = layer.firewall(api(&world, "api", RefreshTokens::new()));
    let client = Client::new(&serve(layer));
    let (user, admin) = (
        log_in(&client, "user").await,
        log_in(&client, "admin").await,
    );
    let status = async |host: &str, token: Value| {
        let call = client.post_json("/token/refresh", json!({ "refresh_token": token }));
        call.header("host", host).await.status
    };
    let [of_user, of_admin] = [&user, &admin].map(|it| Vec::from_iter(it.refresh.split('.')));
    let as_admin = [&of_admin[..2], &of_user[2..]].concat().join(".");
    for bad in [&*as_admin, &user.access, "", "r1...", "r1._w.a.b", "r1.é"] {
        assert_eq!(status("api", bad.into()).await, 401, "{bad}");
    }
    assert_eq!(status("api", 7.into()).await, 400);
    let elsewhere = status("other", user.refresh.clone().into());
    assert_eq!(elsewhere.await, 401);
    assert!(refresh(&client, &user).await.is_ok() && refresh(&client, &admin).await.is_ok());
}

#[tokio::test]
async fn past_a_hundred_families_the_stalest_ends() {
    let world = World::default();
    let client = Client::new(&serve(layer(&world)));
    let (busy, stale) = (log_in(&client, "user").await, log_in(&client, "user").await);
    let busy = refresh(&client, &busy).await.unwrap();
    for _ in 0..99 {
        log_in(&client, "user").await;
    }
    assert!(has_ended(&client, &stale).await);
    assert!(refresh(&client, &busy).await.is_ok());
}

#[test]
fn unsound_options_are_refused() {
    let world = World::default();
    let new = RefreshTokens::new;
    let with_sessions = world.layer(api(&world, "api", new()).stateless(false));
    assert_contains(with_sessions.build().unwrap_err().to_string(), "stateless");
    for (options, fault) in [
        (new().lifetime(Duration::ZERO), "under a second"),
        (new().path("/login_check"), "already taken"),
        (new().revoke_path("/token/refresh"), "already taken"),
        (new().path("refresh"), "`path`"),
    ] {
        let error = world
            .layer(api(&world, "api", options))
            .build()
            .unwrap_err();
        assert_contains(error.to_string(), fault);
    }
}

#[tokio::test]
async fn a_family_ends_with_the_account_also_where_the_user_is_made_from_claims() {
    let changes: [fn(&World); 3] = [
        |world| {
            world
                .members
                .change("user", |it| it.hash = Some("new".into()))
        },
        |world| world.members.change("user", |it| it.locked = true),
        |world| world.members.remove("user"),
    ];
    for change in changes {
        let world = World::default();
        let reports = Firewall::new("reports")
            .pattern("^/account")
            .stateless(true);
        let reports = reports
            .provider(ClaimsProvider::new())
            .jwt(verifying(&world));
        let issuer = api(&world, "api", RefreshTokens::new());
        let client = Client::new(&serve(world.layer(reports).firewall(issuer)));
        let pair = log_in(&client, "user").await;
        let status = async || client.get("/account").bearer(&pair.access).await.status;
        assert_eq!(status().await, 200);
        change(&world);
        assert_eq!(status().await, 401);
    }
}
