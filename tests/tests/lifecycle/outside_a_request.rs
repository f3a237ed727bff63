//! An administrator's list of a user's logins, and a connection that outlasts its request.

use std::sync::{Arc, Mutex};

use assize::http::{Firewall, HttpBasic, RememberMe, SecurityLayer, Visit};
use assize_tests::client::{Call, Client};
use assize_tests::site::{World, describe, routes};
use assize_tests::users::PASSWORD;

use super::{layer, set_ups};
use crate::two_factor::sessions::browser;

#[tokio::test]
async fn a_job_lists_and_ends_any_users_logins() {
    for (cookie, _) in set_ups().take(2) {
        let world = World::default();
        let layer = layer(&world, cookie).list_sessions(true).build().unwrap();
        let app = routes().layer(layer.clone());
        let (first, second, other) = (
            browser(&app, "user").await,
            browser(&app, "user").await,
            browser(&app, "other").await,
        );
        let shown = layer.sessions_of("main", "user").await.unwrap();
        assert_eq!(
            (shown.len(), shown[1].method.as_deref()),
            (2, Some("form_login"))
        );
        layer
            .end_session_of("main", "user", &shown[1].id)
            .await
            .unwrap();
        assert_eq!([first.who().await, second.who().await], ["guest", "user"]);
        layer.end_sessions_of("main", "user").await.unwrap();
        assert_eq!([second.who().await, other.who().await], ["guest", "other"]);
        assert!(layer.sessions_of("main", "user").await.unwrap().is_empty());
        assert!(layer.sessions_of("mian", "user").await.is_err());
    }
}

/// Keeps the `Visit` of each request to `/socket`.
#[derive(Clone, Default)]
struct Sockets(Arc<Mutex<Option<Visit>>>);

impl Sockets {
    fn serve(&self, layer: SecurityLayer) -> axum::Router {
        let slot = self.clone();
        let open = async move |visit: Visit| *slot.0.lock().unwrap() = Some(visit);
        routes()
            .route("/socket", axum::routing::get(open))
            .layer(layer)
    }

    async fn open(&self, call: Call) -> Visit {
        assert_eq!(call.await.status, 200);
        self.0.lock().unwrap().take().unwrap()
    }
}

async fn who(socket: &Visit) -> Option<String> {
    socket.recheck().await.unwrap().as_ref().map(describe)
}

#[tokio::test]
async fn an_open_connection_learns_that_its_login_has_ended() {
    for ending in [
        "logout",
        "disabled",
        "password",
        "elsewhere",
        "copy",
        "idle",
    ] {
        let (world, sockets) = (World::default(), Sockets::default());
        let app = sockets.serve(
            layer(&world, RememberMe::new())
                .list_sessions(true)
                .build()
                .unwrap(),
        );
        let client = browser(&app, "user").await;
        let socket = sockets.open(client.get("/socket")).await;
        client.log_in("user").await;
        world
            .members
            .change("user", |user| user.roles.push("ROLE_NEW"));
        assert!(
            socket
                .recheck()
                .await
                .unwrap()
                .unwrap()
                .has_role("ROLE_NEW")
        );
        match ending {
            "logout" => drop(client.log_out().await),
            "disabled" => world.members.change("user", |user| user.enabled = false),
            "password" => world.members.change("user", |user| user.hash = None),
            "elsewhere" => drop(
                browser(&app, "user")
                    .await
                    .get("/sessions/end-others")
                    .await,
            ),
            "copy" => drop(client.get("/sessions/end-others").await),
            _ => {
                world.time.pass(4000);
                assert!(who(&socket).await.is_some());
                world.time.pass(4000);
            }
        }
        assert_eq!(who(&socket).await, None, "{ending}");
    }
}

#[tokio::test]
async fn it_never_turns_into_the_impersonator() {
    let (world, sockets) = (World::default(), Sockets::default());
    let admin = browser(
        &sockets.serve(layer(&world, RememberMe::new()).build().unwrap()),
        "admin",
    )
    .await;
    let switch = async |to| {
        admin
            .submit("/_switch_user", "switch_user", &[("_switch_user", to)])
            .await
    };
    switch("user").await;
    let socket = sockets.open(admin.get("/socket")).await;
    assert_eq!(who(&socket).await.unwrap(), "user (really admin)");
    switch("_exit").await;
    assert_eq!(who(&socket).await, None);
}

#[tokio::test]
async fn credentials_that_came_with_the_request_are_checked_again() {
    let (world, sockets) = (World::default(), Sockets::default());
    let api = Firewall::new("api")
        .stateless(true)
        .http_basic(HttpBasic::new());
    let client = Client::new(&sockets.serve(world.layer(api).build().unwrap()));
    let socket = sockets
        .open(client.get("/socket").basic("user", PASSWORD))
        .await;
    assert_eq!(who(&socket).await.unwrap(), "user");
    world.members.change("user", |user| user.hash = None);
    assert_eq!(who(&socket).await, None);
}
