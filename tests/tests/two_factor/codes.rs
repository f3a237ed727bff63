//! Which codes count, and that each does once.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};

use assize::authentication::{Clock, CounterStore, UserProvider};
use assize::backend::redis::RedisStore;
use assize::backend::sql::SqlStore;
use assize::http::*;
use assize::{BoxError, User, async_trait};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::services::{self, Outage};
use assize_tests::site::{World, routes, serve};
use assize_tests::users::PASSWORD;
use axum::extract::Path;
use tower_sessions::SessionStore;

use crate::two_factor::{SECRET, code_of, firewall, give, next_code, world};

#[tokio::test]
async fn the_vectors_of_rfc_6238_are_accepted() {
    use TotpAlgorithm::*;
    let vectors = [
        (59, ["94287082", "46119246", "90693936"]),
        (1_111_111_109, ["07081804", "68084774", "25091201"]),
        (1_111_111_111, ["14050471", "67062674", "99943326"]),
        (1_234_567_890, ["89005924", "91819424", "93441116"]),
        (2_000_000_000, ["69279037", "90698825", "38618901"]),
        (20_000_000_000, ["65353130", "77737706", "47863826"]),
    ];
    for (time, codes) in vectors {
        for ((algorithm, length), code) in [(Sha1, 20), (Sha256, 32), (Sha512, 64)]
            .into_iter()
            .zip(codes)
        {
            let (world, key) = (
                World::default(),
                Box::from_iter(b"1234567890".iter().copied().cycle().take(length)),
            );
            let secret = totp_rs::Secret::new(key).to_base32();
            world
                .members
                .change("user", |user| user.totp_secret = Some(secret));
            let layer = world
                .layer(
                    Firewall::new("api")
                        .stateless(true)
                        .http_basic(HttpBasic::new()),
                )
                .second_factors(SecondFactors::new().totp(algorithm, 8, Duration::from_secs(30)))
                .clock(Clock::from_fn(move || {
                    UNIX_EPOCH + Duration::from_secs(time)
                }));
            let client = Client::new(&serve(layer));
            let with = |code| {
                client
                    .get("/who")
                    .basic("user", PASSWORD)
                    .header("x-auth-code", code)
            };
            assert_eq!(with("12345678").await.status, 401);
            assert_eq!(with(code).await.text, "user", "{time} {algorithm:?}");
        }
    }
}

#[tokio::test]
async fn a_code_lasts_a_period_longer_and_a_secret_may_be_short_or_untidy() {
    for (stored, late, who) in [
        ("jbsw y3dp ehpk 3pxp====", 30, "user"),
        ("JBSWY3DPEHPK3PXP", 60, "guest"),
        ("not base32!", 0, "guest"),
        (" ", 0, "guest"),
    ] {
        let world = World::default();
        world
            .members
            .change("user", |user| user.totp_secret = Some(stored.to_owned()));
        let (client, code) = (
            world.client(firewall()),
            code_of("JBSWY3DPEHPK3PXP", &world),
        );
        client.log_in("user").await;
        world.time.pass(late);
        give(&client, &format!(" {} {} ", &code[..3], &code[3..])).await;
        assert_eq!(client.who().await, who, "{stored}");
    }
}

#[tokio::test]
async fn guesses_are_limited_for_the_user_whatever_the_address_or_session() {
    let world = world();
    let first = world.client(firewall());
    let log_in = async |number| {
        let client = first.copy().at(&format!("203.0.113.{number}"));
        client.log_in("user").await;
        client
    };
    for number in 0..5 {
        give(&log_in(number).await, "000000").await;
    }
    let client = log_in(9).await;
    give(&client, &next_code(&world)).await;
    assert_contains(client.get("/login").await.text, "Too many");
    world.time.pass(900);
    client.log_in("user").await;
    give(&client, &next_code(&world)).await;
    assert_eq!(client.who().await, "user");
}

#[derive(Clone, Default)]
struct Hashes(Arc<Mutex<HashSet<String>>>);

#[async_trait]
impl RecoveryCodeStore for Hashes {
    async fn take(&self, _: &dyn User, hash: &str) -> Result<bool, BoxError> {
        Ok(self.0.lock().unwrap().remove(hash))
    }
}

#[derive(Clone, Default)]
struct Mail(Arc<Mutex<u32>>);

#[async_trait]
impl SecondFactor for Mail {
    fn is_set_up(&self, user: &dyn User) -> bool {
        user.identifier() == "other"
    }

    async fn prepare(&self, _: &dyn User) -> Result<(), BoxError> {
        *self.0.lock().unwrap() += 1;
        Ok(())
    }

    async fn verify(&self, _: &dyn User, code: &str) -> Result<bool, BoxError> {
        Ok(code.parse() == Ok(*self.0.lock().unwrap()))
    }
}

#[tokio::test]
async fn recovery_codes_and_the_applications_own_work_once_and_for_their_user() {
    let (world, hashes) = (world(), Hashes::default());
    let recovery =
        RecoveryCodes::generate(&world.members.load("user").await.unwrap().unwrap()).unwrap();
    hashes.0.lock().unwrap().extend(recovery.hashes().to_vec());
    let factors = SecondFactors::new()
        .recovery_codes(hashes)
        .factor(Mail::default());
    let app = serve(world.layer(firewall()).second_factors(factors));
    let code = &recovery.codes()[0];
    for (name, code, who) in [
        ("other", &**code, "guest"),
        ("user", &code.to_uppercase().replace('-', " "), "user"),
        ("user", code, "guest"),
        ("other", "2", "other"),
        ("user", "2", "guest"),
    ] {
        let client = Client::new(&app);
        client.log_in(name).await;
        give(&client, code).await;
        assert_eq!(client.who().await, who, "{name} {code}");
        world.time.pass(3600);
    }
}

#[tokio::test]
async fn a_new_secret_is_confirmed_and_replaces_only_a_factor_that_was_passed() {
    let world = World::default();
    let confirm = async |visit: Visit, Path(code): Path<String>| {
        let setup = visit.totp_setup(SECRET, "A & B", "a:b")?;
        assert!(setup.qr_code.starts_with("<svg"));
        visit.confirm_totp(SECRET, &code).await.map(|()| setup.url)
    };
    let layer = world
        .layer(firewall())
        .access_control(assize_tests::site::rule("^/vault", "IS_AUTHENTICATED_2FA"));
    let app = routes()
        .route("/confirm/{code}", axum::routing::get(confirm))
        .layer(layer.build().unwrap());
    let (client, earlier) = (Client::new(&app), Client::new(&app));
    for each in [&client, &earlier] {
        each.log_in("user").await;
    }
    assert_eq!(client.get("/confirm/000000").await.status, 401);
    let url = client
        .get(&format!("/confirm/{}", next_code(&world)))
        .await
        .text;
    assert_contains(
        url,
        &format!("otpauth://totp/A%20%26%20B:a%20b?secret={SECRET}&issuer=A%20%26%20B"),
    );
    assert_eq!(
        client.get("/vault").await.status,
        403,
        "the secret is not stored yet"
    );
    world
        .members
        .change("user", |user| user.totp_secret = Some(SECRET.to_owned()));
    assert_eq!(client.get("/vault").await.text, "user");
    assert_eq!(earlier.get("/vault").await.brief(), "302 /login");
    assert_eq!(
        earlier
            .get(&format!("/confirm/{}", next_code(&world)))
            .await
            .status,
        401
    );
}

async fn one_of_fifty<S: SessionStore + CounterStore + Clone>(
    world: &World,
    stores: [S; 2],
    server: Option<&'static str>,
) {
    let apps = stores.map(|store| {
        // With the usual limit, most would be refused before their code is looked at.
        let layer = world
            .layer(firewall())
            .second_factors(SecondFactors::new().max_attempts(100));
        serve(
            layer
                .sessions(Sessions::new().store(store.clone()))
                .counter_store(store),
        )
    });
    let clients = Vec::from_iter((0..50).map(|number| Client::new(&apps[number % 2])));
    for client in &clients {
        client.log_in("user").await;
    }
    let code = next_code(world);
    let all = clients.iter().map(async |client| {
        give(client, &code).await;
        client.who().await
    });
    let mut who = futures_util::future::join_all(all).await;
    let waiting = &clients[who.iter().position(|who| who == "guest").unwrap()];
    who.sort();
    assert_eq!(who, [vec!["guest"; 49], vec!["user"]].concat());
    if let Some(server) = server {
        let token = waiting.get("/csrf/two_factor").await.text;
        let _outage = Outage::of(server);
        let fields = [("_auth_code", &*next_code(world)), ("_csrf_token", &token)];
        assert_eq!(waiting.post("/2fa_check", &fields).await.status, 503);
    }
}

#[tokio::test]
async fn of_fifty_requests_with_one_code_one_succeeds() {
    let world = world();
    let store = SqlStore::new(services::sqlite().await).clock(world.time.clock());
    store.migrate().await.unwrap();
    one_of_fifty(&world, [store.clone(), store], None).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL and Redis: run tests/services.sh"]
async fn so_it_is_on_two_servers_and_an_outage_lets_nobody_in() {
    let (world, pool) = (world(), services::own_postgres("fifty").await);
    let other = sqlx::PgPool::connect_with((*pool.connect_options()).clone())
        .await
        .unwrap();
    let stores = [pool, other].map(|pool| SqlStore::new(pool).clock(world.time.clock()));
    stores[0].migrate().await.unwrap();
    one_of_fifty(&world, stores, Some("postgres")).await;
    let redis = async || {
        let store = RedisStore::connect(&services::variable("ASSIZE_REDIS"))
            .await
            .unwrap();
        store.prefix("fifty").clock(world.time.clock())
    };
    one_of_fifty(&world, [redis().await, redis().await], Some("redis")).await;
}

#[tokio::test]
async fn an_outage_of_the_counters_alone_lets_nobody_in() {
    let (world, pool) = (world(), services::sqlite().await);
    let client = Client::new(&serve(
        world
            .layer(firewall())
            .counter_store(SqlStore::new(pool.clone())),
    ));
    client.log_in("user").await;
    pool.close().await;
    assert_eq!(give(&client, &next_code(&world)).await.status, 503);
    assert_eq!(client.who().await, "guest");
}
