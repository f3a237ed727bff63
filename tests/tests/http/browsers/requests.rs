//! Requests that a page makes, and not the person.

use assize::http::{Firewall, FormLogin, HttpBasic, JsonLogin};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use assize_tests::users::PASSWORD;
use axum::Router;
use axum::http::{HeaderValue, Method};
use serde_json::json;
use tower_http::cors::CorsLayer;

use crate::http::csrf_layer::{MULTIPART, multipart};

#[tokio::test]
async fn a_login_returns_only_to_a_page_that_the_person_asked_for() {
    for (name, value) in [
        ("accept", "image/avif,image/webp,image/*,*/*;q=0.8"),
        ("accept", "text/css,*/*;q=0.1"),
        ("accept", "text/event-stream"),
        ("accept", "*/*"),
        ("accept", "text/html;q=0, image/png"),
        ("accept", "text/html-sandboxed"),
        ("accept", "image/png;like=\"a,text/html\""),
        ("hx-request", "true"),
        ("turbo-frame", "cart"),
        ("x-requested-with", "XMLHttpRequest"),
        ("sec-fetch-dest", "iframe"),
        ("sec-purpose", "prefetch"),
        ("upgrade", "websocket"),
    ] {
        let client = World::default().client(main_firewall());
        client
            .get("/account/wanted")
            .header("accept", "text/html,*/*")
            .await;
        client.get("/account/part").header(name, value).await;
        assert_eq!(
            client.log_in("user").await.brief(),
            "302 /account/wanted",
            "{name}: {value}"
        );
    }
}

#[tokio::test]
async fn a_redirect_never_repeats_an_unsafe_method() {
    let client = World::default().client(main_firewall());
    for method in ["DELETE", "PUT", "PATCH"] {
        let answer = client.request(method, "/account").await;
        assert_eq!(answer.brief(), "303 /login");
    }
}

#[tokio::test]
async fn form_data_and_json_log_in_and_out_as_a_plain_form_does() {
    let client = World::default().client(
        main_firewall()
            .json_login(JsonLogin::new().check_path("/json"))
            .entry_point("form_login"),
    );
    let token = client.get("/csrf/authenticate").await.text;
    let form = multipart(&[
        ("_username", "user "),
        ("_password", PASSWORD),
        ("_csrf_token", &token),
    ]);
    let cut = form[..form.len() - 20].to_owned();
    assert_eq!(
        client
            .request("POST", "/login_check")
            .body(MULTIPART, cut)
            .await
            .status,
        400
    );
    client
        .request("POST", "/login_check")
        .body(MULTIPART, form)
        .await;
    assert_eq!(client.who().await, "user");

    let form = multipart(&[("_csrf_token", &client.get("/csrf/logout").await.text)]);
    client
        .request("POST", "/logout")
        .body(MULTIPART, form)
        .await;
    assert_eq!(client.who().await, "guest");

    client
        .post_json(
            "/json",
            json!({ "username": "user ", "password": PASSWORD }),
        )
        .await;
    assert_eq!(client.who().await, "user");
}

#[tokio::test]
async fn a_login_under_a_nested_router_goes_back_to_the_full_path() {
    let world = World::default();
    let form = FormLogin::new()
        .login_path("/shop/login")
        .check_path("/shop/check");
    let layer = world
        .layer(Firewall::new("main").form_login(form))
        .access_control(assize_tests::site::rule("^/shop/cart", "ROLE_USER"));
    let client = Client::new(&Router::new().nest("/shop", routes().layer(layer.build().unwrap())));
    assert_eq!(
        client.get("/shop/cart?item=1").await.brief(),
        "302 /shop/login"
    );
    let token = client.get("/shop/csrf/authenticate").await.text;
    let form = [
        ("_username", "user"),
        ("_password", PASSWORD),
        ("_csrf_token", &*token),
    ];
    assert_eq!(
        client.post("/shop/check", &form).await.brief(),
        "302 /shop/cart?item=1"
    );
}

#[tokio::test]
async fn a_preflight_passes_when_the_cors_layer_is_outside() {
    const ORIGIN: &str = "https://front.test";
    let cors = CorsLayer::new()
        .allow_origin(HeaderValue::from_static(ORIGIN))
        .allow_methods([Method::DELETE]);
    let api = Firewall::new("api")
        .stateless(true)
        .http_basic(HttpBasic::new());
    let layer = World::default().layer(api).build().unwrap();
    let outside = Client::new(&routes().layer(layer.clone()).layer(cors.clone()));
    let inside = Client::new(&routes().layer(cors).layer(layer));
    for (client, status) in [(&outside, 200), (&inside, 401)] {
        let preflight = client
            .request("OPTIONS", "/account")
            .header("origin", ORIGIN);
        assert_eq!(
            preflight
                .header("access-control-request-method", "DELETE")
                .await
                .status,
            status
        );
    }
    let refused = outside
        .request("DELETE", "/account")
        .header("origin", ORIGIN)
        .await;
    assert_eq!(
        (
            refused.status,
            &*refused.header("access-control-allow-origin")
        ),
        (401, ORIGIN)
    );
}

#[tokio::test]
async fn a_session_on_a_stateless_firewall_is_a_mistake_and_no_outage() {
    let client = World::default().client(
        Firewall::new("api")
            .stateless(true)
            .http_basic(HttpBasic::new()),
    );
    for path in ["/csrf/a", "/login"] {
        assert_eq!(client.get(path).await.status, 500);
    }
}
