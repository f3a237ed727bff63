//! Managed keys, in each store.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use assize::BoxError;
use assize::authentication::LoginFailure;
use assize::backend::sql::{SqlProvider, SqlStore};
use assize::http::*;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::site::{SECRET, World, main_firewall, routes, serve};
use assize_tests::users::{Member, Members};
use assize_tests::{assert_contains, services};

fn client(world: &World, firewall: Firewall) -> Client {
    let rule = AccessRule::new().path("^/crates").scopes(["publish"]);
    Client::new(&serve(
        world.layer(firewall.stateless(true)).access_control(rule),
    ))
}

fn with_keys(keys: &ApiKeys) -> Firewall {
    Firewall::new("api").access_token(AccessToken::new(keys.clone()))
}

fn publishing(name: &str) -> NewApiKey {
    NewApiKey::new(name).scopes(["publish"])
}

async fn a_key_works_until_it_expires_or_is_revoked(store: impl ApiKeyStore + Clone) {
    let (world, logs) = (World::default(), Logs::capture());
    let keys = ApiKeys::new(store.clone())
        .prefix("shop")
        .clock(world.time.clock());
    let client = client(&world, with_keys(&keys));
    let status = async |secret: &str| client.get("/crates").bearer(secret).await.status;
    let [user, other, namesake] = ["user", "other", "USER"].map(|name| Member::new(name, ""));

    let lasting = keys.issue(&user, publishing("ci <🔑> '")).await.unwrap();
    world.time.pass(1);
    let brief = keys
        .issue(
            &user,
            publishing("brief").expires_in(Duration::from_secs(60)),
        )
        .await
        .unwrap();
    assert_eq!(
        (&lasting.secret()[..5], lasting.secret().len()),
        ("shop_", 93)
    );
    assert_eq!(
        client.get("/crates").bearer(lasting.secret()).await.text,
        "user"
    );
    assert_eq!(
        client.get("/account").bearer(lasting.secret()).await.status,
        403
    );

    let listed = keys.list(&user).await.unwrap();
    let shown = Vec::from_iter(
        listed
            .iter()
            .map(|it| (&*it.name, it.expires.is_some(), it.last_used.is_some())),
    );
    assert_eq!(shown, [("brief", true, false), ("ci <🔑> '", false, true)]);
    let stored = store.load_key(lasting.id()).await.unwrap().unwrap();
    for text in [stored.state, logs.text(), format!("{lasting:?} {listed:?}")] {
        assert!(!text.contains(&lasting.secret()[29..]), "{text}");
    }

    let with_anothers_secret = format!("{}{}", &lasting.secret()[..29], &brief.secret()[29..]);
    for bad in [
        &*with_anothers_secret,
        &lasting.secret().to_uppercase(),
        &lasting.secret()[..92],
        "shop_é",
        "x",
    ] {
        assert_eq!(status(bad).await, 401, "{bad}");
    }
    let of_admins = ApiKeys::new(store).prefix("admin");
    assert!(
        of_admins
            .verify(&lasting.secret().replace("shop", "admin"))
            .await
            .is_err()
    );
    for (keys, stranger) in [(&keys, &other), (&keys, &namesake), (&of_admins, &user)] {
        assert!(!keys.revoke(stranger, lasting.id()).await.unwrap());
        assert!(keys.list(stranger).await.unwrap().is_empty());
    }

    assert_eq!(status(brief.secret()).await, 200);
    world.time.pass(60);
    assert_eq!(status(brief.secret()).await, 401);
    for enabled in [false, true] {
        world.members.change("user", |it| it.enabled = enabled);
        assert_eq!(status(lasting.secret()).await == 200, enabled);
    }
    assert!(keys.revoke(&user, lasting.id()).await.unwrap());
    assert_eq!(status(lasting.secret()).await, 401);
    keys.revoke_all(&user).await.unwrap();
    assert!(keys.list(&user).await.unwrap().is_empty());
}

async fn in_sql<DB: assize::backend::sql::Database>(pool: sqlx::Pool<DB>) {
    let store = SqlStore::new(pool);
    store.migrate().await.unwrap();
    a_key_works_until_it_expires_or_is_revoked(store).await;
}

#[tokio::test]
async fn in_memory_and_in_sqlite() {
    a_key_works_until_it_expires_or_is_revoked(MemoryApiKeys::new()).await;
    in_sql(services::sqlite().await).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and MySQL: run tests/services.sh"]
async fn in_postgres_and_mysql() {
    in_sql(services::own_postgres("api_keys").await).await;
    in_sql(services::own_mysql("api_keys").await).await;
}

#[tokio::test]
async fn the_table_has_a_version_of_its_own_and_a_later_one_is_no_error() {
    let pool = services::sqlite().await;
    let store = SqlStore::new(pool.clone());
    store.migrate().await.unwrap();
    let older = sqlx::query_scalar::<_, i64>("SELECT max(version) FROM assize_migrations");
    assert_eq!(older.fetch_one(&pool).await.unwrap(), 1);
    sqlx::raw_sql("INSERT INTO assize_account_migrations VALUES (99)")
        .execute(&pool)
        .await
        .unwrap();
    store.migrate().await.unwrap();

    let keys = ApiKeys::new(store);
    let key = keys
        .issue(&Member::new("user", ""), publishing("ci"))
        .await
        .unwrap();
    pool.close().await;
    assert_eq!(
        client(&World::default(), with_keys(&keys))
            .get("/crates")
            .bearer(key.secret())
            .await
            .status,
        503
    );
}

/// Counts the store calls that authenticating a request makes.
#[derive(Clone, Default)]
struct Counting(MemoryApiKeys, Arc<AtomicUsize>);

#[assize::async_trait]
impl ApiKeyStore for Counting {
    async fn create_key(&self, key: &StoredApiKey) -> Result<(), BoxError> {
        self.0.create_key(key).await
    }

    async fn load_key(&self, id: &str) -> Result<Option<StoredApiKey>, BoxError> {
        self.1.fetch_add(1, SeqCst);
        self.0.load_key(id).await
    }

    async fn list_keys(&self, owner: &str) -> Result<Vec<StoredApiKey>, BoxError> {
        self.0.list_keys(owner).await
    }

    async fn delete_key(&self, owner: &str, id: &str) -> Result<bool, BoxError> {
        self.0.delete_key(owner, id).await
    }

    async fn note_key_use(&self, id: &str, now: i64) -> Result<(), BoxError> {
        self.1.fetch_add(1, SeqCst);
        self.0.note_key_use(id, now).await
    }
}

#[tokio::test]
async fn a_request_reads_the_store_once_and_writes_every_ten_minutes() {
    let (world, store) = (World::default(), Counting::default());
    let keys = ApiKeys::new(store.clone()).clock(world.time.clock());
    let key = keys
        .issue(&Member::new("user", ""), publishing("ci"))
        .await
        .unwrap();
    let client = client(&world, with_keys(&keys));
    for (seconds, calls) in [(0, 2), (1, 1), (598, 1), (1, 2), (1, 1)] {
        world.time.pass(seconds);
        assert_eq!(client.get("/crates").bearer(key.secret()).await.status, 200);
        assert_eq!(
            (store.1.swap(0, SeqCst), world.members.loads.swap(0, SeqCst)),
            (calls, 1)
        );
    }
}

#[tokio::test]
async fn keys_and_jwts_share_a_header_in_either_order() {
    let (world, user, keys) = (
        World::default(),
        Member::new("other", ""),
        ApiKeys::new(MemoryApiKeys::new()),
    );
    let jwt = JwtLogin::new(JwtKeys::secret(JwtAlgorithm::HS256, SECRET).unwrap());
    let token = jwt
        .clone()
        .signing_key(JwtAlgorithm::HS256, SECRET)
        .unwrap()
        .issue(
            &Member {
                hash: None,
                ..user.clone()
            },
            "other",
        );
    let (token, key) = (
        token.unwrap(),
        keys.issue(&user, publishing("ci")).await.unwrap(),
    );
    let jwt_first = Firewall::new("api")
        .jwt(jwt.clone())
        .access_token(AccessToken::new(keys.clone()));
    for firewall in [with_keys(&keys).jwt(jwt), jwt_first] {
        let client = client(&world, firewall);
        for (secret, status) in [(&*token, 200), (key.secret(), 200), ("neither", 401)] {
            assert_eq!(
                client.get("/crates").bearer(secret).await.status,
                status,
                "{secret}"
            );
        }
    }
}

#[tokio::test]
async fn bad_input_is_refused_with_its_cause() {
    let (user, keys) = (Member::new("user", ""), ApiKeys::new(MemoryApiKeys::new()));
    for (new, fault) in [
        (publishing(" "), "name"),
        (publishing("two\nlines"), "name"),
        (publishing(&"x".repeat(101)), "name"),
        (
            NewApiKey::new("ci").scopes(["read write"]),
            "cannot be a scope",
        ),
        (
            NewApiKey::new("ci").scopes((0..101).map(|it| it.to_string())),
            "at most 100",
        ),
    ] {
        assert!(
            matches!(keys.issue(&user, new).await, Err(LoginFailure::Malformed(text)) if text.contains(fault)),
            "{fault}"
        );
    }
    for _ in 0..100 {
        keys.issue(&user, publishing("ci").expires_in(Duration::MAX))
            .await
            .unwrap();
    }
    assert_eq!(keys.list(&user).await.unwrap().len(), 100);
    assert_contains(
        keys.issue(&user, publishing("ci")).await.unwrap_err(),
        "100 keys already",
    );
    let layer = World::default().layer(with_keys(&keys.prefix("my app")));
    assert_contains(layer.build().unwrap_err(), "the prefix \"my app\"");
}

#[tokio::test]
async fn neither_a_key_nor_a_session_passes_to_a_namesake() {
    let (world, keys) = (World::default(), ApiKeys::new(MemoryApiKeys::new()));
    let without_a_password = |generation| Member {
        hash: None,
        generation: Some(generation),
        ..Member::new("user", "")
    };
    let (first, second) = (without_a_password(1), without_a_password(2));
    world.members.add(first.clone());
    let key = keys.issue(&first, publishing("ci")).await.unwrap();
    let (api, browser) = (
        client(&world, with_keys(&keys)),
        world.client(Firewall::new("main")),
    );
    browser.get("/become/user").await;
    assert_eq!(browser.who().await, "user");
    assert_eq!(api.get("/crates").bearer(key.secret()).await.status, 200);

    world.members.add(second.clone());
    assert_eq!(browser.who().await, "guest");
    assert_eq!(api.get("/crates").bearer(key.secret()).await.status, 401);
    assert!(keys.list(&second).await.unwrap().is_empty());
}

#[test]
fn firewalls_with_different_users_cannot_share_a_prefix() {
    let world = World::default();
    let keys = ApiKeys::new(MemoryApiKeys::new());
    let build = |staff: Firewall, keys_of_staff: &ApiKeys| {
        let staff = staff.pattern("^/staff").stateless(true);
        let staff = staff.access_token(AccessToken::new(keys_of_staff.clone()));
        let layer = world
            .layer(staff)
            .firewall(with_keys(&keys).stateless(true));
        layer.build().map(drop)
    };
    let staff = || Firewall::new("staff").provider(Members::standard());
    assert_contains(
        build(staff(), &keys).unwrap_err().to_string(),
        "the firewall \"staff\" also accepts API keys with the prefix \"assize\"",
    );
    build(staff(), &keys.clone().prefix("staff")).unwrap();
    build(staff().context("api"), &keys).unwrap();
    build(Firewall::new("staff"), &keys).unwrap();
}

#[tokio::test]
async fn a_user_without_a_password_is_not_taken_for_one_of_another_table() {
    #[derive(assize::User, sqlx::FromRow)]
    struct Row {
        #[user(identifier, generation)]
        id: String,
    }

    let pool = services::sqlite().await;
    let tables =
        "CREATE TABLE customers AS SELECT '1' AS id; CREATE TABLE staff AS SELECT '1' AS id";
    sqlx::raw_sql(tables).execute(&pool).await.unwrap();
    let firewall = |name: &str, table| {
        let users = SqlProvider::<_, Row>::new(pool.clone(), table, "id");
        Firewall::new(name)
            .pattern(format!("^/{name}"))
            .provider(users)
    };
    let layer = World::default()
        .layer(firewall("shop", "customers"))
        .firewall(firewall("office", "staff"))
        .firewall(firewall("api", "customers"))
        .build()
        .unwrap();
    let user = Row { id: "1".into() };
    let found = async |own| layer.firewalls_of(own, &user).await.unwrap();
    assert_eq!(found("shop").await, ["shop", "api"]);
    assert_eq!(found("office").await, ["office"]);
}

#[tokio::test]
async fn one_context_says_that_the_users_of_two_tables_are_the_same() {
    #[derive(assize::User, sqlx::FromRow)]
    struct Row {
        #[user(identifier)]
        id: String,
        #[user(password)]
        hash: Option<String>,
    }

    let pool = services::sqlite().await;
    let tables = "CREATE TABLE customers AS SELECT '1' AS id, 'one' AS hash;
        CREATE TABLE staff AS SELECT '1' AS id, 'other' AS hash;
        CREATE VIEW callers AS SELECT id, NULL AS hash FROM customers";
    sqlx::raw_sql(tables).execute(&pool).await.unwrap();
    let firewall = |table: &str| {
        let users = SqlProvider::<_, Row>::new(pool.clone(), table, "id");
        let firewall = Firewall::new(table).pattern(format!("^/{table}"));
        firewall.provider(users).context("shared")
    };
    let layer = World::default()
        .layer(firewall("customers"))
        .firewall(firewall("staff"))
        .firewall(firewall("callers"))
        .build()
        .unwrap();
    let (id, hash) = ("1".into(), Some("one".into()));
    let found = layer.firewalls_of("customers", &Row { id, hash }).await;
    assert_eq!(found.unwrap(), ["customers", "staff", "callers"]);
}

#[tokio::test]
async fn a_visitor_gets_no_key_if_their_login_ends_meanwhile_or_is_not_their_own() {
    let (world, keys) = (World::default(), ApiKeys::new(MemoryApiKeys::new()));
    let (members, issuer) = (world.members.clone(), keys.clone());
    let issue = async move |visit: Visit| {
        visit.security().await?;
        if visit.request().headers().contains_key("x-reset") {
            members.change("user", |it| it.hash = Some("another".into()));
        }
        let issued = issuer.issue_to_visitor(&visit, publishing("ci")).await?;
        Ok::<_, LoginFailure>(issued.secret().to_owned())
    };
    let firewall = main_firewall().switch_user(SwitchUser::new());
    let layer = world
        .layer(firewall.access_token(AccessToken::new(keys.clone())))
        .access_control(AccessRule::new().path("^/keys").scopes(["publish"]));
    let site = routes().route("/keys", axum::routing::get(issue));
    let site = site.layer(layer.build().unwrap());
    let (user, admin) = (Client::new(&site), Client::new(&site));
    user.log_in("user").await;
    admin.log_in("admin").await;
    super::impersonation::switch(&admin, "user").await;

    let secret = user.get("/keys").await.text;
    assert_eq!(
        Client::new(&site).get("/keys").bearer(&secret).await.status,
        401
    );
    assert_eq!(admin.get("/keys").await.status, 403);
    assert_ne!(user.get("/keys").header("x-reset", "1").await.status, 200);
    let listed = keys.list(&Member::new("user", "")).await.unwrap();
    assert!(listed.len() == 1 && secret.contains(&listed[0].id));
}
