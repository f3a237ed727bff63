//! A program without a synchronous ambient guard, whose lazy firewall can put off loading the user.

use std::sync::atomic::Ordering::SeqCst;

use assize::{AccessDenied, is_granted};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use axum::routing::get;

#[is_granted("ROLE_ADMIN")]
async fn guarded() -> Result<(), AccessDenied> {
    Ok(())
}

fn site(world: &World) -> Client {
    let layer = world.layer(main_firewall().lazy(true)).build().unwrap();
    let app = routes()
        .route("/guarded", get(guarded))
        .route("/static", get(async || ()));
    Client::new(&app.layer(layer))
}

#[tokio::test]
async fn the_user_is_loaded_only_when_something_asks() {
    let world = World::default();
    let client = site(&world);
    client.log_in("admin").await;
    world.members.loads.store(0, SeqCst);
    for (path, loads) in [("/static", 0), ("/guarded", 1), ("/who", 1), ("/admin", 1)] {
        assert_eq!(client.get(path).await.status, 200, "{path}");
        assert_eq!(world.members.loads.swap(0, SeqCst), loads, "{path}");
    }
}

#[tokio::test]
async fn a_page_that_never_asks_keeps_the_session_alive() {
    let world = World::default();
    let client = site(&world);
    client.log_in("admin").await;
    for _ in 0..30 {
        world.time.pass(600);
        client.get("/static").await;
    }
    assert_eq!(client.who().await, "admin");
}
