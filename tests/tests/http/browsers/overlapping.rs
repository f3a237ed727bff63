//! Requests that overlap, and answers that are lost.

use std::sync::Arc;

use assize::Security;
use assize::authentication::MemoryRememberMe;
use assize::http::{Firewall, RememberMe};
use assize_tests::client::{Answer, Client};
use assize_tests::site::{World, describe, main_firewall, routes};
use assize_tests::users::PASSWORD;
use axum::routing::get;
use tokio::sync::Barrier;
use tower_sessions::Session;

use crate::http::remember_me::{both_kinds, returning};

/// A site whose `/slow` reads the session and the user, and then waits.
struct Site {
    client: Client,
    gate: Arc<Barrier>,
}

impl Site {
    fn new(world: &World, firewall: Firewall) -> Self {
        let gate = Arc::new(Barrier::new(2));
        let held = Arc::clone(&gate);
        let slow = async move |session: Session, security: Security| {
            session.get::<String>("note").await.unwrap();
            held.wait().await;
            held.wait().await;
            describe(&security)
        };
        let layer = world.layer(firewall).build().unwrap();
        let client = Client::new(&routes().route("/slow", get(slow)).layer(layer));
        Self { client, gate }
    }

    async fn during_a_slow_request<T>(&self, meanwhile: impl Future<Output = T>) -> Answer {
        let slow = tokio::spawn(self.client.get("/slow").into_future());
        self.gate.wait().await;
        meanwhile.await;
        self.gate.wait().await;
        slow.await.unwrap()
    }
}

#[tokio::test]
async fn a_double_click_logs_in_whichever_answer_comes_last() {
    for has_session in [false, true] {
        let client = World::default().client(main_firewall());
        if has_session {
            client.get("/note/kept").await;
        }
        let token = client.get("/csrf/authenticate").await.text;
        let form = [
            ("_username", "user"),
            ("_password", PASSWORD),
            ("_csrf_token", &*token),
        ];
        let clicks = [client.copy(), client.copy()];
        for click in &clicks {
            assert_eq!(click.post("/login_check", &form).await.brief(), "302 /");
        }
        for click in &clicks {
            assert_eq!(click.who().await, "user");
            assert_eq!(click.get("/note").await.text == "kept", has_session);
        }
        clicks[0].log_out().await;
        assert_eq!(clicks[1].who().await, "guest");
    }
}

#[tokio::test]
async fn a_slow_request_puts_no_old_data_back() {
    let world = World::default();
    let site = Site::new(&world, main_firewall());
    site.client.log_in("user").await;
    site.client.get("/note/old").await;
    world.time.pass(13 * 60);
    site.during_a_slow_request(site.client.get("/note/new").into_future())
        .await;
    assert_eq!(site.client.get("/note").await.text, "new");
}

#[tokio::test]
async fn a_request_with_an_id_that_was_just_replaced_sets_no_cookie_and_keeps_its_write() {
    let client = World::default().client(main_firewall());
    client.get("/note/old").await;
    client.get("/csrf/authenticate").await;
    let behind = client.copy();
    client.log_in("user").await;
    assert_eq!(behind.get("/note/late").await.header("set-cookie"), "");
    assert_eq!(client.get("/note").await.text, "late");
    assert_eq!(behind.who().await, "guest");
}

#[tokio::test]
async fn a_slow_remembered_request_does_not_undo_a_logout() {
    for kind in both_kinds() {
        let site = Site::new(&World::default(), main_firewall().remember_me(kind));
        let before = returning(site.client.clone()).await.copy();
        let slow = site.during_a_slow_request(site.client.log_out()).await;
        assert_eq!(slow.text, "user (remembered)");
        assert_eq!(
            (&*site.client.who().await, &*before.who().await),
            ("guest", "guest")
        );
    }
}

#[tokio::test]
async fn a_slow_remembered_request_does_not_undo_another_users_login() {
    for kind in both_kinds() {
        let site = Site::new(&World::default(), main_firewall().remember_me(kind));
        returning(site.client.clone()).await;
        site.during_a_slow_request(site.client.log_in("other"))
            .await;
        assert_eq!(site.client.who().await, "other");
        site.client.drop_session();
        assert_eq!(site.client.who().await, "guest");
    }
}

#[tokio::test]
async fn a_lost_rotation_is_theft_only_once_the_new_value_has_been_shown() {
    for retry_after in [30, 24 * 3600] {
        let world = World::default();
        let kind = RememberMe::new().token_provider(MemoryRememberMe::default());
        let client = returning(world.client(main_firewall().remember_me(kind))).await;
        let thief = client.copy();
        client.copy().who().await;
        for wait in [retry_after, 24 * 3600, 24 * 3600] {
            world.time.pass(wait);
            client.drop_session();
            assert_eq!(client.who().await, "user (remembered)");
        }
        assert_eq!(
            (&*thief.who().await, &*client.who().await),
            ("guest", "guest")
        );
    }
}
