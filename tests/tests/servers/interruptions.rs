//! Each operation of each store, with each of its exchanges with the server spoilt in turn.

use std::time::Duration;

use assize::BoxError;
use assize::authentication::{Counter, CounterStore, RememberMeStore, RememberedLogin};
use assize::backend::redis::RedisStore;
use assize::backend::sql::{SqlProvider, SqlStore};
use assize::http::{RememberMe, Sessions};
use assize::password::Hashers;
use assize_tests::client::Client;
use assize_tests::relay::{Fault, Relay};
use assize_tests::services::{own_mysql, own_postgres, variable};
use assize_tests::site::{World, main_firewall, serve};
use assize_tests::users::{CountingHasher, PASSWORD};
use time::OffsetDateTime;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};

use crate::servers::run;

const TIMEOUT: Duration = Duration::from_millis(150);
const LATER: i64 = 4_000_000_000;

pub(crate) fn record() -> Record {
    Record {
        id: Id::default(),
        data: [("note".to_owned(), "old".into())].into(),
        expiry_date: OffsetDateTime::from_unix_timestamp(LATER).unwrap(),
    }
}

trait Store: SessionStore + CounterStore + RememberMeStore + Clone {}

impl<S: SessionStore + CounterStore + RememberMeStore + Clone> Store for S {}

#[derive(Clone, Copy, Debug)]
enum Operation {
    Hit,
    Refund,
    Reset,
    CreateSession,
    SaveSession,
    LoadSession,
    DeleteSession,
    Remember,
    LoadRemembered,
    Replace,
    Forget,
    ForgetUser,
}

/// What one trial works on: a counter at 3, a session and a remembered login, and room for one more of each.
struct Rows {
    counter: Counter,
    sessions: [Record; 2],
    logins: [RememberedLogin; 2],
}

impl Rows {
    async fn new(store: &impl Store) -> Self {
        let name = || Id::default().to_string();
        let (user, mut sessions) = (name(), [record(), record()]);
        let logins =
            [(); 2].map(|()| RememberedLogin::new(name(), user.clone(), "old".into(), LATER));
        let counter = Counter::new(name(), 99, LATER - 1000, LATER);
        for _ in 0..3 {
            store.hit(&counter).await.unwrap();
        }
        SessionStore::create(store, &mut sessions[0]).await.unwrap();
        RememberMeStore::create(store, &logins[0], counter.now)
            .await
            .unwrap();
        Self {
            counter,
            sessions,
            logins,
        }
    }

    /// The operation's answer, as text.
    async fn apply(&self, operation: Operation, store: &impl Store) -> Result<String, BoxError> {
        let ([session, new_session], [login, new_login]) = (&self.sessions, &self.logins);
        let (key, now) = (&self.counter.key, self.counter.now);
        let done = |()| String::new();
        Ok(match operation {
            Operation::Hit => store.hit(&self.counter).await?.count.to_string(),
            Operation::Refund => done(store.refund(key).await?),
            Operation::Reset => done(store.reset(key).await?),
            Operation::CreateSession => {
                let mut created = new_session.clone();
                SessionStore::create(store, &mut created).await?;
                (created.id == new_session.id).to_string()
            }
            Operation::SaveSession => {
                let data = [("note".to_owned(), "new".into())].into();
                done(
                    store
                        .save(&Record {
                            data,
                            ..session.clone()
                        })
                        .await?,
                )
            }
            Operation::LoadSession => SessionStore::load(store, &session.id)
                .await?
                .is_some()
                .to_string(),
            Operation::DeleteSession => done(SessionStore::delete(store, &session.id).await?),
            Operation::Remember => done(RememberMeStore::create(store, new_login, now).await?),
            Operation::LoadRemembered => RememberMeStore::load(store, &login.series)
                .await?
                .is_some()
                .to_string(),
            Operation::Replace => {
                let mut new = login.clone();
                new.state = "new".to_owned();
                store.replace(&new, "old", now).await?.to_string()
            }
            Operation::Forget => done(RememberMeStore::delete(store, &login.series).await?),
            Operation::ForgetUser => done(store.delete_user(&login.identifier).await?),
        })
    }

    /// The stored state, as text. Call it only once, because reading the counter increments it.
    async fn state(&self, store: &impl Store) -> String {
        let mut state = store.hit(&self.counter).await.unwrap().count.to_string();
        for (session, login) in self.sessions.iter().zip(&self.logins) {
            let session = SessionStore::load(store, &session.id).await.unwrap();
            let login = RememberMeStore::load(store, &login.series).await.unwrap();
            state += &format!(
                " {:?} {:?}",
                session.map(|it| it.data),
                login.map(|it| it.state)
            );
        }
        state
    }
}

async fn once_or_a_failure(direct: &impl Store, relayed: &impl Store, relay: &Relay) {
    use Operation::*;
    let untouched = Rows::new(direct).await.state(direct).await;
    for operation in [
        Hit,
        Refund,
        Reset,
        CreateSession,
        SaveSession,
        LoadSession,
        DeleteSession,
        Remember,
        LoadRemembered,
        Replace,
        Forget,
        ForgetUser,
    ] {
        let rows = Rows::new(direct).await;
        let answer = rows.apply(operation, direct).await.unwrap();
        let once = rows.state(direct).await;
        for fault in Fault::ALL {
            for passing in 0.. {
                resumes(async || {
                    Rows::new(direct)
                        .await
                        .apply(operation, relayed)
                        .await
                        .is_ok()
                })
                .await;
                let rows = Rows::new(direct).await;
                relay.plan(fault, passing);
                let outcome = rows.apply(operation, relayed).await;
                let (has_struck, state) = (relay.has_struck(), rows.state(direct).await);
                let case = format!("{operation:?}, {fault:?} after {passing}");
                match outcome {
                    Ok(given) => assert_eq!((&given, &state), (&answer, &once), "{case}"),
                    Err(_) => assert!(state == once || state == untouched, "{case}: {state}"),
                }
                if !has_struck {
                    assert!(passing > 0, "{case}: the relay saw nothing");
                    break;
                }
            }
        }
    }
}

/// Waits for `works` to succeed. It retries, because a busy machine can make a sound operation miss
/// the short timeout.
async fn resumes(works: impl AsyncFn() -> bool) {
    for _ in 0..20 {
        if works().await {
            return;
        }
    }
    panic!("service did not resume");
}

#[derive(assize::User, sqlx::FromRow)]
struct Row {
    #[user(identifier)]
    name: String,
    #[user(password)]
    hash: String,
}

const USERS: &str = "CREATE TABLE users (name VARCHAR(20), hash TEXT)";

/// Interrupts whole requests, which also covers atomic session updates and loading users.
async fn nobody_is_let_in(
    layer: assize::http::SecurityLayerBuilder,
    store: impl Store,
    relay: &Relay,
) {
    let firewall = main_firewall().remember_me(RememberMe::new().token_provider(store.clone()));
    let layer = layer
        .firewall(firewall)
        .sessions(Sessions::new().store(store));
    let app = serve(layer);
    let logged_in = async || {
        let client = Client::new(&app);
        resumes(async || {
            client.log_in_with("user", &[("_remember_me", "on")]).await;
            client.who().await == "user"
        })
        .await;
        client
    };
    for fault in [Fault::Cut, Fault::DropReply] {
        for passing in 0.. {
            let (user, guest) = (logged_in().await, Client::new(&app));
            relay.plan(fault, passing);
            guest.log_in_with("user", &[("_password", "a guess")]).await;
            let noted = user.get("/note/kept").await.status;
            let note = user.get("/note").await;
            assert!((noted, note.status) != (200, 200) || note.text == "kept");
            let copy = user.copy();
            let left = user.log_out().await.status;
            let has_struck = relay.has_struck();
            resumes(async || guest.who().await == "guest").await;
            if left == 302 {
                let after = copy.who().await;
                assert!(!after.starts_with("user"), "{fault:?} after {passing}");
            }
            if !has_struck {
                break;
            }
        }
    }
}

fn layer(hashers: Hashers) -> assize::http::SecurityLayerBuilder {
    assize::http::SecurityLayer::builder(assize::Authorizer::manual().build().unwrap())
        .hashers(hashers)
}

macro_rules! databases {
    ($($name:ident: $own:ident, $variable:literal, $query:literal;)*) => {$(
        #[tokio::test]
        #[ignore = "needs a database: run tests/services.sh"]
        async fn $name() {
            let name = concat!("interrupted_", stringify!($name));
            let pool = $own(name).await;
            run!(&pool, "{USERS}; INSERT INTO users VALUES ('user', '{}')", CountingHasher::stored(PASSWORD));
            let direct = SqlStore::new(pool.clone());
            direct.migrate().await.unwrap();
            let url = variable($variable);
            let relay = Relay::before(&format!("{}/{name}{}", url.rsplit_once('/').unwrap().0, $query)).await;
            // Room for the connections that stall while sqlx checks them on their way back.
            let relayed = pool.options().clone().max_connections(500).connect(relay.url()).await.unwrap();
            let store = SqlStore::new(relayed.clone()).timeout(TIMEOUT);
            once_or_a_failure(&direct, &store, &relay).await;
            for fault in Fault::ALL {
                relay.plan(fault, 1);
                drop((store.migrate().await, store.remove_expired().await));
                relay.has_struck();
                resumes(async || store.migrate().await.is_ok() && store.remove_expired().await.is_ok()).await;
            }
            let users = SqlProvider::<_, Row>::new(relayed.clone(), "users", "name");
            let layer = layer(World::default().hasher.hashers()).provider(users);
            nobody_is_let_in(layer, SqlStore::new(relayed), &relay).await;
        }
    )*};
}

databases! {
    postgres: own_postgres, "ASSIZE_POSTGRES", "";
    pgbouncer: own_postgres, "ASSIZE_PGBOUNCER", "?statement-cache-capacity=0";
    mysql: own_mysql, "ASSIZE_MYSQL", "";
}

#[tokio::test]
#[ignore = "needs Redis: run tests/services.sh"]
async fn redis() {
    let relay = Relay::before(&variable("ASSIZE_REDIS")).await;
    let connect = async |url| {
        RedisStore::connect(url)
            .await
            .unwrap()
            .prefix("interrupted")
    };
    let (url, world) = (variable("ASSIZE_REDIS"), World::default());
    let (direct, relayed) = (connect(&url).await, connect(relay.url()).await);
    once_or_a_failure(&direct, &relayed.clone().timeout(TIMEOUT), &relay).await;
    let layer = layer(world.hasher.hashers()).provider(world.members);
    nobody_is_let_in(layer, relayed, &relay).await;
}
