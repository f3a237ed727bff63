//! The list of a user's sessions.

use assize::authentication::{MemoryRememberMe, RememberMeStore};
use assize::backend::sql::SqlStore;
use assize::http::{MemorySessions, RememberMe, SecurityLayerBuilder, Sessions};
use assize_tests::client::Client;
use assize_tests::services;
use assize_tests::site::{World, main_firewall, serve};
use tower_sessions::SessionStore;

pub(crate) async fn browser(app: &axum::Router, name: &str) -> Client {
    let client = Client::new(app);
    client.log_in_with(name, &[("_remember_me", "on")]).await;
    client
}

/// The ids, with a star before the current one.
pub(crate) async fn listed(client: &Client) -> Vec<String> {
    client
        .get("/sessions")
        .await
        .text
        .lines()
        .map(str::to_owned)
        .collect()
}

async fn holds(world: &World, sessions: impl SessionStore + Clone, tokens: impl RememberMeStore) {
    for (name, cookies) in [
        ("user", RememberMe::new()),
        ("other", RememberMe::new().token_provider(tokens)),
    ] {
        let layer = || -> SecurityLayerBuilder {
            let layer = world.layer(main_firewall().remember_me(cookies.clone()));
            layer.sessions(Sessions::new().store(sessions.clone()))
        };
        let (before, app) = (serve(layer()), serve(layer().list_sessions(true)));
        let unlisted = Client::new(&app).with_cookies_of(&browser(&before, name).await);
        let stranger = browser(&app, "admin").await;
        let all = futures_util::future::join_all((0..8).map(|_| browser(&app, name))).await;
        let [own, ended, closed, gone, ..] = &all[..] else {
            unreachable!()
        };
        assert_eq!(listed(own).await.len(), 8);
        gone.log_out().await;
        own.log_in_with(name, &[("_remember_me", "on")]).await;
        assert_eq!(listed(own).await.len(), 7);

        let id = listed(ended)
            .await
            .iter()
            .find_map(|id| id.strip_prefix('*'))
            .unwrap()
            .to_owned();
        stranger.get(&format!("/sessions/end/{id}")).await;
        assert_eq!(ended.who().await, name);
        own.get(&format!("/sessions/end/{id}")).await;
        assert_eq!(ended.who().await, "guest");

        closed.drop_session();
        let copied = own.copy();
        copied.drop_session();
        own.get("/sessions/end-others").await;
        for other in all[1..].iter().chain([&unlisted, &copied]) {
            assert_eq!(other.who().await, "guest");
        }
        assert_eq!(
            (listed(own).await.len(), &*stranger.who().await),
            (1, "admin")
        );
        own.drop_session();
        assert_eq!(own.who().await, format!("{name} (remembered)"));

        let limited = serve(layer().max_sessions(2));
        let (first, second) = (browser(&limited, name).await, browser(&limited, name).await);
        world.time.pass(60);
        first.who().await;
        let third = browser(&limited, name).await;
        assert_eq!(
            [first.who().await, second.who().await, third.who().await],
            [name, "guest", name]
        );
    }
}

#[tokio::test]
async fn in_memory_and_in_sqlite() {
    let world = World::default();
    holds(
        &world,
        MemorySessions::default().clock(world.time.clock()),
        MemoryRememberMe::default(),
    )
    .await;
    let store = SqlStore::new(services::sqlite().await).clock(world.time.clock());
    store.migrate().await.unwrap();
    holds(&world, store.clone(), store).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL, MySQL and Redis: run tests/services.sh"]
async fn on_postgres_mysql_and_redis() {
    let world = World::default();
    for store in [
        SqlStore::new(services::own_postgres("lists").await),
        SqlStore::new(services::own_mysql("lists").await),
    ] {
        let store = store.clock(world.time.clock());
        store.migrate().await.unwrap();
        holds(&world, store.clone(), store).await;
    }
    let store = services::own_redis().await.clock(world.time.clock());
    holds(&world, store.clone(), store).await;
}

#[tokio::test]
async fn a_double_click_under_a_limit_of_one_stays_logged_in() {
    let client = Client::new(&serve(
        World::default().layer(main_firewall()).max_sessions(1),
    ));
    let token = client.get("/csrf/authenticate").await.text;
    let fields = [
        ("_username", "user"),
        ("_password", assize_tests::users::PASSWORD),
        ("_csrf_token", &*token),
    ];
    let clicks = [client.copy(), client.copy()];
    for click in &clicks {
        click.post("/login_check", &fields).await;
    }
    assert_eq!([clicks[0].who().await, clicks[1].who().await], ["user"; 2]);
}

#[tokio::test]
async fn the_list_leaves_out_sessions_that_have_ended_by_themselves() {
    let world = World::default();
    let app = serve(world.layer(main_firewall()).list_sessions(true));
    browser(&app, "user").await;
    world.time.pass(7000);
    let own = browser(&app, "user").await;
    assert_eq!(listed(&own).await.len(), 2);
    world.time.pass(300);
    assert_eq!(listed(&own).await.len(), 1);
}

#[tokio::test]
async fn the_limit_counts_a_restarted_browser_once_and_an_expired_one_not_at_all() {
    let world = World::default();
    let app = serve(
        world
            .layer(main_firewall().remember_me(RememberMe::new()))
            .max_sessions(2),
    );
    let (phone, laptop) = (browser(&app, "user").await, browser(&app, "user").await);
    laptop.drop_session();
    assert_eq!(
        [laptop.who().await, phone.who().await],
        ["user (remembered)", "user"]
    );
    laptop.log_out().await;
    for _ in 0..2 {
        world.time.pass(86_400);
        Client::new(&app).log_in("user").await;
    }
    assert_eq!(phone.who().await, "user (remembered)");
}

#[tokio::test]
async fn a_login_lives_exactly_while_the_list_shows_it() {
    for (page, count, who) in [("/note", 2, "user"), ("/shop", 1, "guest")] {
        let (world, shop) = (
            World::default(),
            assize::http::Firewall::new("shop").pattern("^/shop"),
        );
        let app = serve(
            world
                .layer(shop)
                .firewall(main_firewall().lazy(true))
                .list_sessions(true),
        );
        let quiet = browser(&app, "user").await;
        for _ in 0..3 {
            world.time.pass(3000);
            quiet.get(page).await;
        }
        assert_eq!(
            (
                listed(&browser(&app, "user").await).await.len(),
                &*quiet.who().await
            ),
            (count, who)
        );
    }
}
