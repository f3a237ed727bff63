//! Over HTTP/2, a WebSocket opens with `CONNECT` in place of `GET`.

use assize::http::AccessRule;
use assize::integration::axum::CheckCsrf;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes, rule};
use axum::routing::any;

fn site(rules: impl IntoIterator<Item = AccessRule>) -> Client {
    let layer = World::default().layer(main_firewall());
    let layer = rules
        .into_iter()
        .fold(layer, |layer, rule| layer.access_control(rule));
    let socket = any(async || "open").layer(CheckCsrf::new("socket"));
    Client::new(
        &routes()
            .route("/socket", socket)
            .layer(layer.build().unwrap()),
    )
}

#[tokio::test]
async fn connect_is_judged_as_the_get_that_it_stands_for() {
    for rule in [
        rule("^/socket", "ROLE_USER").methods(["GET"]),
        rule("^/socket", "ROLE_USER").methods(["GET", "CONNECT"]),
        AccessRule::new()
            .path("^/socket")
            .allow_if("request.method != 'GET' or user"),
    ] {
        let client = site([rule]);
        for expected in [302, 200] {
            for method in ["GET", "CONNECT"] {
                let status = client.request(method, "/socket").await.status;
                assert_eq!(status, expected, "{method}");
            }
            client.log_in("user").await;
        }
    }
}

#[tokio::test]
async fn a_rule_that_names_connect_still_decides() {
    let client = site([
        rule("^/socket", "PUBLIC_ACCESS").methods(["GET"]),
        rule("^/socket", "ROLE_ADMIN").methods(["CONNECT"]),
    ]);
    client.log_in("user").await;
    assert_eq!(client.get("/socket").await.status, 200);
    assert_eq!(client.request("CONNECT", "/socket").await.status, 403);
}

#[tokio::test]
async fn a_public_get_opens_a_websocket_and_no_other_connect() {
    let client = site([
        rule("^/socket", "PUBLIC_ACCESS").methods(["GET"]),
        rule("^/socket", "ROLE_ADMIN"),
    ]);
    let connect = || client.request("CONNECT", "/socket");
    client.log_in("user").await;
    assert_eq!(
        connect().header("sec-websocket-version", "13").await.status,
        200
    );
    assert_eq!(connect().await.status, 403);
}

#[tokio::test]
async fn a_later_rule_that_names_connect_does_not_lift_an_earlier_rule_for_get() {
    let client = site([
        rule("^/socket", "ROLE_ADMIN").methods(["GET"]),
        rule("^/s", "PUBLIC_ACCESS").methods(["GET", "CONNECT"]),
    ]);
    assert_eq!(client.get("/socket").await.status, 302);
    assert_ne!(client.request("CONNECT", "/socket").await.status, 200);
}

#[tokio::test]
async fn an_expression_can_refuse_connect() {
    let client = site([AccessRule::new()
        .path("^/socket")
        .allow_if("request.method != 'CONNECT'")]);
    assert_ne!(client.request("CONNECT", "/socket").await.status, 200);
}
