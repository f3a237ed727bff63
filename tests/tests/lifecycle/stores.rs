//! Stores that are full, and a third party's store that updates atomically.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use assize::async_trait;
use assize::authentication::{MemoryRememberMe, RememberMeStore, RememberedLogin};
use assize::http::{AtomicSessionStore, Firewall, MemorySessions, OidcLogin, RememberMe, Sessions};
use assize_tests::account_pages::serve;
use assize_tests::client::Client;
use assize_tests::provider::Provider;
use assize_tests::site::World;
use futures_util::future::join_all;
use serde_json::json;
use tower_sessions::SessionStore;
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store::Result;

use super::layer;
use crate::two_factor::sessions::{browser, listed};

#[tokio::test]
async fn a_full_store_keeps_a_providers_notice_or_refuses_it() {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let login = OidcLogin::new(provider.as_configured(), "site").backchannel_logout("/notice");
    let store = MemorySessions::with_capacity(8).clock(world.time.clock());
    let app = serve(
        &world,
        world
            .layer(Firewall::new("main").oidc_login(login))
            .sessions(Sessions::new().store(store)),
    );
    let (mut browsers, mut statuses) = (Vec::new(), Vec::new());
    for sid in 0..8 {
        browsers.push(Client::new(&app));
        provider
            .log_in(&browsers[sid], json!({ "sid": sid.to_string() }))
            .await;
    }
    for sid in 0..8 {
        let events = json!({ "http://schemas.openid.net/event/backchannel-logout": {} });
        let token = provider.token(json!({ "events": events, "sid": sid.to_string() }));
        statuses.push(
            Client::new(&app)
                .post("/notice", &[("logout_token", &token)])
                .await
                .status,
        );
    }
    assert!(
        statuses.contains(&200) && statuses.contains(&503),
        "{statuses:?}"
    );
    for (browser, status) in browsers.iter().zip(statuses) {
        assert!(status == 503 || browser.who().await == "guest");
    }
}

#[tokio::test]
async fn a_full_store_of_cookies_makes_room_by_expiry_also_after_a_renewal() {
    let store = MemoryRememberMe::default();
    let row = |number: i64, expires| {
        RememberedLogin::new(
            number.to_string(),
            number.to_string(),
            String::new(),
            expires,
        )
    };
    for number in 0..100_000 {
        store.create(&row(number, 10 + number), 0).await.unwrap();
    }
    assert!(store.replace(&row(0, 500), "", 0).await.unwrap());
    assert!(store.create(&row(-1, 500), 10).await.is_err());
    store.create(&row(-1, 500), 11).await.unwrap();
    assert!(store.load("0").await.unwrap().is_some() && store.load("1").await.unwrap().is_none());
}

/// Lets other requests run after each load.
#[derive(Clone, Debug, Default)]
struct Yielding(Arc<Mutex<HashMap<Id, Record>>>);

#[async_trait]
impl SessionStore for Yielding {
    async fn create(&self, record: &mut Record) -> Result<()> {
        let mut records = self.0.lock().unwrap();
        while records.contains_key(&record.id) {
            record.id = Id::default();
        }
        records.insert(record.id, record.clone());
        Ok(())
    }

    async fn save(&self, record: &Record) -> Result<()> {
        self.0.lock().unwrap().insert(record.id, record.clone());
        Ok(())
    }

    async fn load(&self, id: &Id) -> Result<Option<Record>> {
        let found = self.0.lock().unwrap().get(id).cloned();
        tokio::task::yield_now().await;
        Ok(found)
    }

    async fn delete(&self, id: &Id) -> Result<()> {
        self.0.lock().unwrap().remove(id);
        Ok(())
    }
}

#[async_trait]
impl AtomicSessionStore for Yielding {
    async fn compare_and_swap(&self, old: &Record, new: &Record) -> Result<bool> {
        let mut records = self.0.lock().unwrap();
        let stored = records.get_mut(&old.id).filter(|stored| *stored == old);
        Ok(stored.map(|stored| *stored = new.clone()).is_some())
    }
}

#[tokio::test]
async fn a_store_that_opts_in_loses_none_of_several_logins_at_once() {
    let (world, mut counts) = (World::default(), Vec::new());
    for sessions in [
        Sessions::new().store(Yielding::default()),
        Sessions::new().atomic_store(Yielding::default()),
    ] {
        let app = serve(
            &world,
            layer(&world, RememberMe::new())
                .sessions(sessions)
                .list_sessions(true),
        );
        let first = browser(&app, "user").await;
        let log_in = async |_| Client::new(&app).get("/become/user").await;
        join_all((0..8).map(log_in)).await;
        counts.push(listed(&first).await.len());
    }
    assert!(counts[0] < 9 && counts[1] == 9, "{counts:?}");
}
