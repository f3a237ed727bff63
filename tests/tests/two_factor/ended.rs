//! Ways in which a session or a cookie could outlast being ended.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use assize::authentication::{AnyProvider, Credentials, LoginAttempt, LoginListener, UserProvider};
use assize::http::*;
use assize::{BoxError, Token, User, async_trait};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes, serve};
use assize_tests::users::PASSWORD;
use tokio::sync::Barrier;

use crate::two_factor::sessions::{browser, listed};
use crate::two_factor::{firewall, give, next_code, world};

async fn end_each_other(client: &Client) {
    for id in listed(client)
        .await
        .iter()
        .filter(|id| !id.starts_with('*'))
    {
        assert_eq!(client.get(&format!("/sessions/end/{id}")).await.status, 200);
    }
}

#[tokio::test]
async fn a_copy_of_the_browsers_own_cookie_ends_from_any_firewall_and_at_any_level() {
    for is_remembered in [false, true] {
        let settings = Firewall::new("settings")
            .pattern("^/sessions")
            .context("main");
        let app = serve(
            World::default()
                .layer(settings)
                .firewall(firewall())
                .list_sessions(true),
        );
        let (own, copy) = (browser(&app, "user").await, Client::new(&app));
        copy.set_cookie("REMEMBERME", &own.cookie("REMEMBERME").unwrap());
        assert_eq!(copy.who().await, "user (remembered)");
        if is_remembered {
            own.drop_session();
        }
        let before = own.who().await;
        assert_eq!(own.get("/sessions/end-others").await.status, 200);
        assert_eq!([copy.who().await, own.who().await], ["guest", &before]);
    }
}

#[tokio::test]
async fn a_session_from_before_the_list_keeps_its_place_when_its_id_changes() {
    let (world, store) = (World::default(), MemorySessions::default());
    let layer = || {
        let shop = Firewall::new("shop")
            .pattern("^/shop")
            .json_login(JsonLogin::new().check_path("/shop/login"));
        world
            .layer(shop)
            .firewall(main_firewall())
            .sessions(Sessions::new().store(store.clone().clock(world.time.clock())))
    };
    let (before, app) = (serve(layer()), serve(layer().list_sessions(true)));
    let ended = Client::new(&app).with_cookies_of(&browser(&before, "user").await);
    let own = Client::new(&app).with_cookies_of(&browser(&before, "user").await);
    assert_eq!(ended.who().await, "user");
    end_each_other(&own).await;
    for (client, who) in [(ended, "guest"), (own, "user")] {
        client
            .post_json(
                "/shop/login",
                serde_json::json!({ "username": "other", "password": PASSWORD }),
            )
            .await;
        assert_eq!(client.who().await, who);
        client.get("/sessions/end-others").await;
    }
}

#[tokio::test]
async fn a_request_in_flight_neither_revives_its_session_nor_ends_the_owners() {
    let (world, gate) = (world(), Arc::new(Barrier::new(2)));
    let inner = Arc::clone(&gate);
    let slow = async move |visit: Visit| {
        inner.wait().await;
        inner.wait().await;
        assert!(visit.end_other_sessions().await.is_err());
        visit
            .login(Credentials::proven_name("user"))
            .await
            .map(drop)
    };
    let layer = world.layer(firewall()).list_sessions(true).build().unwrap();
    let app = routes()
        .route("/account/slow", axum::routing::get(slow))
        .layer(layer);
    let (own, ended) = (browser(&app, "user").await, browser(&app, "user").await);
    for client in [&own, &ended] {
        give(client, &next_code(&world)).await;
    }
    let in_flight = tokio::spawn(ended.get("/account/slow").into_future());
    gate.wait().await;
    own.get("/sessions/end-others").await;
    gate.wait().await;
    assert_eq!(in_flight.await.unwrap().brief(), "302 /2fa");
    assert_eq!([own.who().await, ended.who().await], ["user", "guest"]);
}

/// Pauses `Visit::login` after its credentials have been checked, and before it is stored.
struct Pause(Arc<Barrier>);

#[async_trait]
impl LoginListener for Pause {
    async fn on_success(&self, attempt: &LoginAttempt, _: &Token) {
        if attempt.method() == "again" {
            self.0.wait().await;
            self.0.wait().await;
        }
    }
}

#[tokio::test]
async fn a_login_from_code_keeps_the_factor_only_if_its_session_lasts_until_it_is_stored() {
    for is_ended in [false, true] {
        let (world, gate) = (world(), Arc::new(Barrier::new(2)));
        let again = async |visit: Visit| {
            let credentials = Credentials::proven_name("user").method("again");
            visit.login(credentials).await.map(drop)
        };
        let layer = world.layer(firewall()).max_sessions(2);
        let app = routes()
            .route("/account/again", axum::routing::get(again))
            .layer(layer.listener(Pause(Arc::clone(&gate))).build().unwrap());
        let (own, other) = (browser(&app, "user").await, browser(&app, "user").await);
        for client in [&own, &other] {
            give(client, &next_code(&world)).await;
        }
        let in_flight = tokio::spawn(other.get("/account/again").into_future());
        gate.wait().await;
        if is_ended {
            own.get("/sessions/end-others").await;
        }
        gate.wait().await;
        let (status, who, sessions) = match is_ended {
            true => (401, "guest", 1),
            false => (200, "user", 2),
        };
        assert_eq!(in_flight.await.unwrap().status, status);
        assert_eq!([own.who().await, other.who().await], ["user", who]);
        assert_eq!(listed(&own).await.len(), sessions);
    }
}

/// A cookie that is renewed at each use, and that nothing but the list can end.
#[derive(Default)]
struct Sliding(AtomicUsize);

#[async_trait]
impl RememberMeHandler for Sliding {
    async fn remember(&self, _: &dyn User) -> Result<String, BoxError> {
        Ok(self.0.fetch_add(1, SeqCst).to_string())
    }

    async fn recognize(
        &self,
        _: &str,
        users: &AnyProvider,
    ) -> Result<Option<Recognized>, BoxError> {
        let renewed = self.0.fetch_add(1, SeqCst).to_string();
        Ok(users
            .load("user")
            .await?
            .map(|user| Recognized::new(user).renewed_cookie(renewed).handle("one")))
    }
}

#[tokio::test]
async fn every_value_of_an_applications_cookie_ends_with_its_session_or_the_password() {
    let world = World::default();
    let firewall = main_firewall().remember_me(RememberMe::new().handler(Sliding::default()));
    let app = serve(world.layer(firewall).list_sessions(true));
    let (other, mut copies) = (browser(&app, "user").await, Vec::new());
    for _ in 0..6 {
        other.drop_session();
        copies.push(other.copy());
        assert_eq!(other.who().await, "user (remembered)");
    }
    let own = browser(&app, "user").await;
    end_each_other(&own).await;
    for copy in copies.iter().chain([&other]) {
        assert_eq!(copy.who().await, "guest");
    }
    world
        .members
        .change("user", |user| user.hash = Some("new".to_owned()));
    assert_eq!(own.who().await, "guest");
}
