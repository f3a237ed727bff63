use std::sync::atomic::Ordering::SeqCst;

use assize::http::{Firewall, FormLogin, HttpBasic, Logout, Visit};
use assize::integration::axum::{CurrentUser, Require};
use assize::{AccessDenied, Security, is_granted};
use assize_tests::assert_contains;
use assize_tests::client::Client;

use assize_tests::site::{World, main_firewall, routes};
use assize_tests::users::Member;
use axum::Router;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};

#[is_granted("ROLE_ADMIN")]
async fn guarded() -> Response {
    "in".into_response()
}

#[is_granted("ROLE_ADMIN", status = 404)]
async fn hidden(_: Security) -> Result<&'static str, Response> {
    Ok("in")
}

#[is_granted("ROLE_ADMIN")]
fn plain_function() -> Result<&'static str, AccessDenied> {
    Ok("in")
}

fn site(world: &World, firewall: Firewall) -> Client {
    let app = routes()
        .route("/guarded", get(guarded))
        .route("/hidden", get(hidden))
        .route("/sync", get(async || plain_function()))
        .route(
            "/by-hand",
            get(async |security: Security| {
                security
                    .deny_unless_granted("ROLE_ADMIN", &())
                    .map(|()| "in")
            }),
        )
        .route(
            "/layered",
            get(async || "in").route_layer(Require::new("ROLE_ADMIN")),
        )
        .route(
            "/upload",
            post(async |body: String| body).route_layer(Require::new("ROLE_ADMIN")),
        )
        .route(
            "/name",
            get(async |member: CurrentUser<Member>| member.name.clone()),
        )
        .route(
            "/maybe",
            get(async |member: Option<CurrentUser<Member>>| member.is_some().to_string()),
        )
        .route("/static", get(async || "static"));
    Client::new(&app.layer(world.layer(firewall).build().unwrap()))
}

#[tokio::test]
async fn a_rule_a_guard_and_a_handler_get_one_treatment() {
    for path in [
        "/admin", "/guarded", "/hidden", "/sync", "/by-hand", "/layered",
    ] {
        let client = site(&World::default(), main_firewall());
        let api = client.get(path).header("accept", "application/json").await;
        assert_eq!(
            (api.status, &*api.header("content-type")),
            (401, "application/problem+json")
        );
        assert_eq!(api.header("www-authenticate"), "Session realm=\"main\"");

        assert_eq!(client.get(path).await.brief(), "302 /login");
        assert_eq!(client.log_in("user").await.brief(), format!("302 {path}"));
        let refused = client.get(path).header("accept", "text/html").await;
        assert_eq!(refused.status, if path == "/hidden" { 404 } else { 403 });
        assert_contains(refused.header("content-type"), "text/html");
        client.log_in("admin").await;
        assert_eq!(client.get(path).await.status, 200);
    }
}

#[tokio::test]
async fn extractors_give_the_typed_user_and_the_route_layer_reads_no_body() {
    let client = site(&World::default(), main_firewall());
    assert_eq!(
        (
            client.get("/name").await.brief(),
            client.get("/maybe").await.text
        ),
        ("302 /login".into(), "false".into())
    );
    client.log_in("user").await;
    assert_eq!(
        (
            client.get("/name").await.text,
            client.get("/maybe").await.text
        ),
        ("user".into(), "true".into())
    );
    // Reading this body would give a 400.
    assert_eq!(
        client
            .request("POST", "/upload")
            .body("text/plain", vec![0xff])
            .await
            .status,
        403
    );
}

#[tokio::test]
async fn a_missing_layer_is_a_500_that_says_so() {
    let client = Client::new(&routes().merge(Router::new().route("/guarded", get(guarded))));
    let answer = client.get("/who").await;
    assert_eq!(
        (answer.status, client.get("/guarded").await.status),
        (500, 500)
    );
    assert_contains(answer.text, "not behind a SecurityLayer");
}

#[tokio::test]
async fn the_application_can_answer_refusals() {
    let world = World::default();
    let client = site(&world, main_firewall().access_denied_url("/sorry"));
    client.log_in("user").await;
    assert_eq!(
        (
            client.get("/guarded").await.brief(),
            client.get("/hidden").await.status
        ),
        ("302 /sorry".into(), 404)
    );
    assert_eq!(
        client
            .get("/admin")
            .header("accept", "application/json")
            .await
            .status,
        403
    );

    let firewall = main_firewall()
        .http_basic(HttpBasic::new())
        .entry_point_handler(async |visit: Visit| format!("log in for {}", visit.request().path()))
        .access_denied_handler(async |_, denied: AccessDenied| denied.to_string());
    let client = site(&world, firewall);
    assert_eq!(client.get("/admin").await.text, "log in for /admin");
    client.log_in("user").await;
    assert_contains(client.get("/guarded").await.text, "needs \"ROLE_ADMIN\"");
}

#[tokio::test]
async fn a_lazy_firewall_loads_first_for_a_synchronous_guard_and_keeps_a_failure_until_asked() {
    let world = World::default();
    let client = site(&world, main_firewall().lazy(true));
    client.log_in("admin").await;
    world.members.loads.store(0, SeqCst);
    for (path, status, loads) in [
        ("/static", 200, 1),
        ("/guarded", 200, 1),
        ("/name", 200, 1),
        ("/admin", 200, 1),
        ("/sync", 200, 1),
    ] {
        assert_eq!(
            (
                client.get(path).await.status,
                world.members.loads.swap(0, SeqCst)
            ),
            (status, loads),
            "{path}"
        );
    }

    world.members.is_down.store(true, SeqCst);
    for (path, status) in [
        ("/static", 200),
        ("/guarded", 500),
        ("/sync", 500),
        ("/maybe", 503),
    ] {
        assert_eq!(client.get(path).await.status, status);
    }
}

#[tokio::test]
async fn guards_work_in_the_handlers_of_a_login_a_logout_and_a_refusal() {
    let firewall = Firewall::new("main")
        .lazy(true)
        .form_login(FormLogin::new().success_handler(async |_, _| plain_function()))
        .logout(Logout::new().success_handler(async |_| plain_function().is_ok().to_string()))
        .access_denied_handler(async |_, _| format!("{:?}", plain_function().unwrap_err().cause()));
    let client = site(&World::default(), firewall);
    assert_eq!(client.log_in("admin").await.brief(), "200 in");
    assert_eq!(client.log_out().await.brief(), "200 false");
    client.get("/become/user").await;
    assert_eq!(client.get("/admin").await.brief(), "200 Denied");
}
