//! What keeps a session alive, and pages that outlive it.

use std::time::Duration;

use assize::http::{RememberMe, Sessions};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, serve};

use crate::http::remember_me::both_kinds;

const HOUR: u64 = 3600;

#[tokio::test]
async fn any_request_with_the_cookie_is_activity() {
    for path in ["/note", "/who", "/admin"] {
        let world = World::default();
        let guest = world.client(main_firewall());
        guest.get("/note/kept").await;
        for _ in 0..30 {
            world.time.pass(600);
            guest.get(path).await;
        }
        assert_eq!(guest.get("/note").await.text, "kept", "{path}");
        world.time.pass(2 * HOUR);
        assert_eq!(guest.get("/note").await.text, "");
    }
}

#[tokio::test]
async fn an_absolute_timeout_ends_a_busy_session() {
    for (remember, afterwards) in [("off", "guest"), ("on", "user (remembered)")] {
        let world = World::default();
        let sessions = Sessions::new().absolute_timeout(Duration::from_secs(3 * HOUR));
        let layer = world.layer(main_firewall().remember_me(RememberMe::new()));
        let client = Client::new(&serve(layer.sessions(sessions)));
        client.get("/note/a").await;
        world.time.pass(HOUR);
        client
            .log_in_with("user", &[("_remember_me", remember)])
            .await;
        for wait in [HOUR, HOUR, HOUR - 1] {
            world.time.pass(wait);
            assert_eq!(client.who().await, "user");
        }
        world.time.pass(1);
        assert_eq!(client.who().await, afterwards);
    }
}

#[tokio::test]
async fn a_page_that_is_older_than_its_session_still_logs_out() {
    for (kind, has_browsed) in both_kinds()
        .into_iter()
        .flat_map(|kind| [(kind.clone(), false), (kind, true)])
    {
        let world = World::default();
        let client = world.client(main_firewall().remember_me(kind));
        client.log_in_with("user", &[("_remember_me", "on")]).await;
        let token = client.get("/csrf/logout").await.text;
        world.time.pass(3 * HOUR);
        if has_browsed {
            assert_eq!(client.who().await, "user (remembered)");
        }

        let stranger = world.client(main_firewall());
        stranger.log_in("other").await;
        let foreign = stranger.get("/csrf/logout").await.text;
        let forged = client.post("/logout", &[("_csrf_token", &foreign)]);
        assert_eq!(
            forged.header("origin", "http://other.test").await.status,
            403
        );

        let answer = client.post("/logout", &[("_csrf_token", &token)]).await;
        assert_eq!((&*answer.brief(), &*client.who().await), ("302 /", "guest"));
    }
}

#[tokio::test]
async fn a_login_page_that_was_left_open_still_logs_in() {
    let world = World::default();
    let client = world.client(main_firewall());
    let token = client.get("/csrf/authenticate").await.text;
    world.time.pass(3 * HOUR);
    client.log_in_with("user", &[("_csrf_token", &token)]).await;
    assert_eq!(client.who().await, "user");
}
