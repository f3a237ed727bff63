//! The formats of the first release. Nothing in `fixtures/v1` is ever edited.

use assize::authentication::{CounterStore, LoginThrottling, RememberMeStore, Secrets, UrlSigner};
use assize::backend::sql::SqlStore;
use assize::http::{LoginLink, RememberMe, Sessions, SwitchUser};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::services;
use assize_tests::site::{SECRET, World, main_firewall, serve};
use tower_sessions::SessionStore;

fn held(name: &str) -> String {
    let all: serde_json::Value =
        serde_json::from_str(include_str!("../../../fixtures/v1/client.json")).unwrap();
    all[name].as_str().unwrap().to_owned()
}

#[tokio::test]
async fn signed_values_still_verify() {
    let world = World::default();
    let client = world.client(
        main_firewall()
            .remember_me(RememberMe::new())
            .login_link(LoginLink::new("/link")),
    );
    let by_cookie = client.copy();
    by_cookie.set_cookie("REMEMBERME", &held("signed_cookie"));
    client.submit(&held("login_link"), "login_link", &[]).await;
    assert_eq!(
        (&*by_cookie.who().await, &*client.who().await),
        ("user (remembered)", "user")
    );
    let signer = UrlSigner::new(Secrets::new(SECRET).unwrap(), "verify").clock(world.time.clock());
    assert_eq!(
        signer.verify(&held("signed_url"), &["user@example.com"]),
        Ok(())
    );
}

async fn stored_values_still_open(
    world: &World,
    store: impl SessionStore + CounterStore + RememberMeStore + Clone,
) {
    let firewall = main_firewall()
        .remember_me(RememberMe::new().token_provider(store.clone()))
        .switch_user(SwitchUser::new())
        .login_throttling(LoginThrottling::new().max_attempts(1));
    let app = serve(
        world
            .layer(firewall)
            .sessions(Sessions::new().store(store.clone()))
            .counter_store(store.clone()),
    );
    let holding = |cookie, name| {
        let client = Client::new(&app);
        client.set_cookie(cookie, &held(name));
        client
    };

    let admin = holding("assize_session", "impersonating_session");
    assert_eq!(
        (&*admin.who().await, &*admin.get("/note").await.text),
        ("user (really admin)", "kept")
    );
    assert_eq!(
        admin
            .post("/logout", &[("_csrf_token", &held("logout_token"))])
            .await
            .brief(),
        "302 /"
    );

    let guest = holding("assize_session", "guest_session");
    assert_eq!(guest.get("/login").await.text, "other|Invalid credentials.");
    guest.log_in("other").await;
    assert_contains(guest.get("/login").await.text, "Too many");
    assert_eq!(guest.log_in("admin").await.brief(), "302 /account");

    let remembered = [
        holding("assize_session", "remembered_session"),
        holding("REMEMBERME", "persistent_cookie"),
    ];
    for who in ["user (remembered)", "guest"] {
        for client in &remembered {
            assert_eq!(client.who().await, who);
        }
        store.delete_user("user").await.unwrap();
    }
}

#[tokio::test]
async fn its_logins_are_not_recent_and_end_with_all_the_others() {
    let (world, pool) = (World::default(), services::sqlite().await);
    let store = SqlStore::new(pool.clone()).clock(world.time.clock());
    store.migrate().await.unwrap();
    sqlx::raw_sql(include_str!("../../../fixtures/v1/rows.sql"))
        .execute(&pool)
        .await
        .unwrap();
    let firewall = main_firewall()
        .remember_me(RememberMe::new().token_provider(store.clone()))
        .switch_user(SwitchUser::new());
    let layer = world
        .layer(firewall)
        .sessions(Sessions::new().store(store))
        .list_sessions(true);
    let app = serve(layer.access_control(assize_tests::site::rule(
        "^/recent",
        "IS_AUTHENTICATED_RECENTLY",
    )));
    let [admin, remembered, cookie, own] = [(); 4].map(|()| Client::new(&app));
    admin.set_cookie("assize_session", &held("impersonating_session"));
    remembered.set_cookie("assize_session", &held("remembered_session"));
    cookie.set_cookie("REMEMBERME", &held("persistent_cookie"));
    admin
        .submit("/_switch_user", "switch_user", &[("_switch_user", "_exit")])
        .await;
    assert_eq!(
        [admin.who().await, admin.get("/recent").await.brief()],
        ["admin", "302 /login"]
    );
    for name in ["user", "admin"] {
        own.log_in(name).await;
        own.get("/sessions/end-others").await;
    }
    for old in [admin, remembered, cookie] {
        assert_eq!(old.who().await, "guest");
    }
}

macro_rules! tables_still_open {
    ($($(#[$ignore:meta])? $database:ident,)*) => {$(
        #[tokio::test]
        $(#[$ignore])?
        async fn $database() {
            let (world, pool) = (World::default(), services::$database().await);
            let store = SqlStore::new(pool.clone()).clock(world.time.clock());
            store.migrate().await.unwrap();
            sqlx::raw_sql(include_str!("../../../fixtures/v1/rows.sql")).execute(&pool).await.unwrap();
            stored_values_still_open(&world, store).await;
        }
    )*};
}

tables_still_open! {
    sqlite,
    #[ignore = "needs PostgreSQL: run tests/services.sh"] postgres,
    #[ignore = "needs MySQL: run tests/services.sh"] mysql,
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn redis() {
    let world = World::default();
    let store = super::redis_with(include_str!("../../../fixtures/v1/redis.jsonl")).await;
    stored_values_still_open(&world, store.prefix("fixture").clock(world.time.clock())).await;
}
