//! One browser with several tabs, whose requests overlap, finish in any order and lose their
//! answers while time jumps. After every step:
//!
//! - a logout stands;
//! - a user with a second factor who was a guest stays one until a good code;
//! - a login is lost only to a logout, an expiry, or a lost answer that changed the session's id;
//! - a write is lost only to those, or to a later write of the same key;
//! - the browser is never taken for a thief.

mod browser;
mod faults;
mod logins;
mod network;
mod site;

use assize::authentication::{MemoryRememberMe, RememberMeStore};
use assize::backend::redis::RedisStore;
use assize::backend::sql::SqlStore;
use assize::http::{MemorySessions, RememberMe, Sessions};
use assize_tests::services;
use assize_tests::site::World;
use axum::Router;
use tower_sessions::SessionStore;

use self::browser::{Broken, Browser, Violation};
use self::faults::{FaultyTokens, StaleReads, TokenFault, repeat_the_cookie};
use self::site::app;

/// `ASSIZE_MODEL_SEEDS` asks for a longer search.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(chosen) = std::env::var("ASSIZE_MODEL_SEEDS") else {
        return 0..usual;
    };
    let (first, end) = chosen.split_once("..").unwrap_or(("0", &chosen));
    first.parse().unwrap()..end.parse().unwrap()
}

async fn holds(
    world: &World,
    sessions: impl SessionStore + Clone,
    tokens: impl RememberMeStore,
    runs: u64,
) {
    let kinds = [RememberMe::new(), RememberMe::new().token_provider(tokens)];
    let apps = kinds.map(|kind| app(world, Sessions::new().store(sessions.clone()), kind));
    let (mut checks, mut violations) = ([0; 3], Vec::new());
    for seed in seeds(runs) {
        match Browser::run(&apps[seed as usize % 2], world, seed).await {
            Ok(more) => checks = std::array::from_fn(|index| checks[index] + more[index]),
            Err(violation) => violations.push(violation),
        }
    }
    violations.sort_by_key(|violation| violation.history.len());
    for Violation { broken, history } in violations.iter().take(4) {
        println!("{broken:?} after:\n{history}");
    }
    assert_eq!(violations.len(), 0, "the shortest are above");
    assert!(
        checks.iter().all(|&count| count as u64 > runs),
        "{checks:?}"
    );
}

#[tokio::test]
async fn memory() {
    let world = World::default();
    let sessions = MemorySessions::default().clock(world.time.clock());
    holds(&world, sessions, MemoryRememberMe::default(), 200).await;
}

// Time is paused so that a repeated code does not wait five real seconds for the first request,
// which the model holds.
#[tokio::test(start_paused = true)]
async fn memory_with_a_second_factor() {
    let world = World::default();
    world
        .members
        .change("user", |user| user.totp_secret = Some("AAAA".to_owned()));
    let sessions = MemorySessions::default().clock(world.time.clock());
    holds(&world, sessions, MemoryRememberMe::default(), 200).await;
}

async fn holds_in_sql(store: SqlStore) {
    let world = World::default();
    let store = store.clock(world.time.clock());
    store.migrate().await.unwrap();
    holds(&world, store.clone(), store, 30).await;
}

#[tokio::test]
async fn sqlite() {
    holds_in_sql(SqlStore::new(services::sqlite().await)).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn postgres() {
    let pool = services::own_postgres("model").await;
    holds_in_sql(SqlStore::new(pool)).await;
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn mysql() {
    holds_in_sql(SqlStore::new(services::own_mysql("model").await)).await;
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn redis() {
    let world = World::default();
    let store = RedisStore::connect(&services::variable("ASSIZE_REDIS"))
        .await
        .unwrap();
    let store = store.prefix("model").clock(world.time.clock());
    holds(&world, store.clone(), store, 30).await;
}

async fn first_broken(world: &World, app: Router) -> Option<Broken> {
    for seed in 0..300 {
        if let Err(violation) = Browser::run(&app, world, seed).await {
            return Some(violation.broken);
        }
    }
    None
}

#[tokio::test(start_paused = true)]
async fn each_promise_fails_on_a_fault() {
    let world = World::default();
    let with_tokens = |fault| {
        let tokens = FaultyTokens(MemoryRememberMe::default(), fault);
        app(
            &world,
            Sessions::new(),
            RememberMe::new().token_provider(tokens),
        )
    };
    let repeating = axum::middleware::from_fn(repeat_the_cookie);
    let stale = Sessions::new().store(StaleReads::default());
    for (app, broken) in [
        (with_tokens(TokenFault::NeverRevokes), Broken::LogoutUndone),
        (
            app(&world, Sessions::new(), RememberMe::new()).layer(repeating),
            Broken::LoginLost,
        ),
        (app(&world, stale, RememberMe::new()), Broken::WriteLost),
        (
            with_tokens(TokenFault::ForgetsDelivery),
            Broken::TakenForAThief,
        ),
    ] {
        assert_eq!(first_broken(&world, app).await, Some(broken));
    }

    // The server reads a table in which the user has no secret.
    let forgetful = app(&world, Sessions::new(), RememberMe::new());
    let with_a_factor = World {
        time: world.time.clone(),
        ..World::default()
    };
    with_a_factor
        .members
        .change("user", |user| user.totp_secret = Some("AAAA".to_owned()));
    let broken = first_broken(&with_a_factor, forgetful).await;
    assert_eq!(broken, Some(Broken::CodeSkipped));
}
