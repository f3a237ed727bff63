use std::sync::Arc;
use std::sync::Mutex;

use assize::authentication::{Credentials, LoginPipeline};
use assize::http::{
    Firewall, HttpBasic, Logout, MemorySessions, RememberMe, SessionFixation, Sessions,
};
use assize::password::{Algorithm, Hasher, Hashers};
use assize::{Authorizer, async_trait};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::site::{World, main_firewall, serve};
use assize_tests::users::{CountingHasher, Member, Members, PASSWORD};
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result;

/// A third party's store: `save` inserts, and nothing expires.
#[derive(Clone, Debug, Default)]
pub(crate) struct Upserting(pub(crate) Arc<Mutex<std::collections::HashMap<Id, Record>>>);

#[async_trait]
impl SessionStore for Upserting {
    async fn save(&self, record: &Record) -> Result<()> {
        self.0.lock().unwrap().insert(record.id, record.clone());
        Ok(())
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        Ok(self.0.lock().unwrap().get(id).cloned())
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.0.lock().unwrap().remove(id);
        Ok(())
    }
}

#[tokio::test]
async fn a_login_ends_the_old_id_unless_told_not_to() {
    for (strategy, old_id_is, note) in [
        (SessionFixation::Migrate, "guest", "kept"),
        (SessionFixation::Invalidate, "guest", ""),
        (SessionFixation::None, "user", "kept"),
    ] {
        let client = Client::new(&serve(
            World::default()
                .layer(main_firewall())
                .session_fixation_strategy(strategy),
        ));
        client.get("/note/kept").await;
        client.get("/account").await;
        let planted = client.copy();
        assert_eq!(client.log_in("user").await.brief(), "302 /account");
        assert_eq!(
            (
                &*client.who().await,
                &*planted.who().await,
                &*client.get("/note").await.text
            ),
            ("user", old_id_is, note)
        );

        let before_logout = client.copy();
        client.log_out().await;
        assert_eq!(
            (
                &*before_logout.who().await,
                &*client.get("/note").await.text
            ),
            ("guest", "")
        );
    }
}

#[tokio::test]
async fn a_stateless_firewall_sets_no_cookie() {
    let client = World::default().client(
        Firewall::new("api")
            .stateless(true)
            .http_basic(HttpBasic::new()),
    );
    for call in [
        client.get("/account"),
        client.get("/account").basic("user", PASSWORD),
        client.get("/become/user"),
        client.get("/csrf/a"),
    ] {
        assert_eq!(call.await.header("set-cookie"), "");
    }
}

#[tokio::test]
async fn the_cookie_is_guarded_and_junk_is_no_session() {
    let world = World::default();
    for is_https in [false, true] {
        let client = Client::new(&serve(world.layer(main_firewall()).https(is_https)));
        let answer = client.log_in("user").await;
        let cookie = answer.header("set-cookie");
        assert_contains(&cookie, "HttpOnly; SameSite=Lax");
        assert_eq!(
            (
                cookie.contains("Secure"),
                cookie.contains("Max-Age"),
                &*answer.header("cache-control")
            ),
            (is_https, false, "no-store")
        );
    }
    let client = world.client(main_firewall().remember_me(RememberMe::new()));
    for junk in [
        &b"assize_session=v1.AAAAAAAAAAAAAAAAAAAAAA"[..],
        b"assize_session=v1.\xff; =;;",
        b"assize_session=",
        b"REMEMBERME=v1.....",
    ] {
        assert_eq!(
            client.get("/who").header("cookie", junk).await.brief(),
            "200 guest"
        );
    }
    client.log_in("user").await;
    assert_eq!(
        client
            .get("/who")
            .header("cookie", b"other=\xff")
            .await
            .brief(),
        "200 user"
    );
}

#[tokio::test]
async fn csrf_tokens_end_at_login_and_at_logout() {
    let logout = Logout::new().invalidate_session(false);
    let layer = World::default()
        .layer(main_firewall().logout(logout))
        .session_fixation_strategy(SessionFixation::None);
    let client = Client::new(&serve(layer));
    client.get("/note/kept").await;
    let early = client.get("/csrf/logout").await.text;
    client.log_in("user").await;
    assert_eq!(
        client
            .post("/logout", &[("_csrf_token", &early)])
            .await
            .status,
        403
    );

    let (early, before_logout) = (client.get("/csrf/authenticate").await.text, client.copy());
    client.log_out().await;
    client.log_in_with("user", &[("_csrf_token", &early)]).await;
    assert_eq!(
        (
            &*client.who().await,
            &*before_logout.who().await,
            &*client.get("/note").await.text
        ),
        ("guest", "guest", "kept")
    );
}

#[tokio::test]
async fn changes_to_the_account_take_effect_on_the_next_request() {
    let changes: [fn(&World); 5] = [
        |world| {
            world.members.change("admin", |member| {
                member.hash = Some(CountingHasher::stored("new"))
            })
        },
        |world| {
            world
                .members
                .change("admin", |member| member.enabled = false)
        },
        |world| world.members.change("admin", |member| member.locked = true),
        |world| {
            world
                .members
                .change("admin", |member| member.password_expired = true)
        },
        |world| world.members.remove("admin"),
    ];
    for change in changes {
        let world = World::default();
        let client = world.client(main_firewall());
        client.log_in("admin").await;
        assert_eq!(client.get("/admin").await.status, 200);
        world.members.change("admin", |member| member.roles.clear());
        assert_eq!(client.get("/admin").await.status, 403);
        change(&world);
        assert_eq!(client.who().await, "guest");
    }
}

#[tokio::test]
async fn a_login_counts_only_in_its_context() {
    let layer = World::default()
        .bare(Authorizer::manual().build().unwrap())
        .firewall(Firewall::new("apart").pattern("^/apart"))
        .firewall(
            Firewall::new("sharing")
                .pattern("^/sharing")
                .context("main"),
        )
        .firewall(
            Firewall::new("api")
                .pattern("^/api")
                .context("main")
                .stateless(true),
        )
        .firewall(main_firewall());
    let client = Client::new(&serve(layer));
    client.log_in("user").await;
    for (path, who) in [
        ("/apart", "guest"),
        ("/sharing", "user"),
        ("/api", "guest"),
        ("/who", "user"),
    ] {
        assert_eq!(client.get(path).await.text, who);
    }
}

#[tokio::test]
async fn an_idle_login_ends_and_an_active_one_does_not() {
    for sessions in [Sessions::new(), Sessions::new().store(Upserting::default())] {
        let world = World::default();
        let client = Client::new(&serve(world.layer(main_firewall()).sessions(sessions)));
        client.log_in("user").await;
        for (idle, who) in [(7000, "user"), (7000, "user"), (7200, "guest")] {
            world.time.pass(idle);
            assert_eq!(client.who().await, who);
        }
    }
}

#[tokio::test]
async fn a_rehash_keeps_the_login_and_no_secret_is_stored_or_logged() {
    let (world, store, logs) = (World::default(), Upserting::default(), Logs::capture());
    let hasher = Hasher::new(Algorithm::Bcrypt)
        .cost(4)
        .migrate_from(Hasher::custom(world.hasher.clone()));
    let hashers = Hashers::builder().default(hasher).build().unwrap();
    let layer = world
        .layer(main_firewall().remember_me(RememberMe::new()))
        .hashers(hashers.clone())
        .sessions(Sessions::new().store(store.clone()));
    let mut seen = format!("{layer:?}");
    let client = Client::new(&serve(layer));
    client
        .log_in_with("user", &[("_password", &format!("{PASSWORD}!"))])
        .await;
    client.log_in_with("user", &[("_remember_me", "on")]).await;
    assert_eq!(
        (&world.members.hash_of("user")[..4], &*client.who().await),
        ("$2y$", "user")
    );
    assert!(
        LoginPipeline::new(world.members.clone(), hashers)
            .login(Credentials::password("user", PASSWORD))
            .await
            .is_ok()
    );

    seen += &(logs.text()
        + &format!(
            "{:?}",
            Vec::from_iter(store.0.lock().unwrap().values().map(|record| &record.data))
        ));
    let cookies = ["assize_session", "REMEMBERME"].map(|name| client.cookie(name).unwrap());
    for secret in [
        PASSWORD,
        "$2y$",
        "backwards",
        assize_tests::site::SECRET,
        &cookies[0][3..],
        &cookies[1],
    ] {
        assert!(!seen.contains(secret), "{secret} in {seen}");
    }
    client.drop_session();
    assert_eq!(client.who().await, "user (remembered)");
}

#[tokio::test]
async fn floods_of_visitors_and_of_one_users_logins_log_nobody_else_out() {
    let world = World::default();
    let store = MemorySessions::with_capacity(300).clock(world.time.clock());
    let app = serve(
        world
            .layer(main_firewall())
            .sessions(Sessions::new().store(store.clone())),
    );
    let client = Client::new(&app);
    client.log_in("user").await;
    for _ in 0..1000 {
        assert_eq!(Client::new(&app).get("/note/a").await.status, 200);
        assert_eq!(Client::new(&app).get("/become/other").await.status, 200);
    }
    assert_eq!(
        (store.count(), &*client.who().await),
        (300 + 256 + 1, "user")
    );
}

#[tokio::test]
async fn a_firewall_with_a_provider_of_its_own_knows_no_other_users() {
    let staff = Members::of([Member::new("staff", &CountingHasher::stored(PASSWORD))]);
    let client = World::default().client(main_firewall().provider(staff));
    client.log_in("user").await;
    assert_eq!(client.who().await, "guest");
    client.log_in("staff").await;
    assert_eq!(client.who().await, "staff");
}

#[tokio::test]
async fn a_shorter_idle_timeout_is_kept() {
    let (world, minute) = (World::default(), std::time::Duration::from_secs(60));
    let client = Client::new(&serve(
        world
            .layer(main_firewall())
            .sessions(Sessions::new().idle_timeout(minute)),
    ));
    client.log_in("user").await;
    world.time.pass(61);
    assert_eq!(client.who().await, "guest");
}
