use assize::http::{AccessRule, Profiler, RememberMe};
use assize::testing::logged_in;
use assize::{Authorizer, Security, Support};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes, serve};
use assize_tests::users::PASSWORD;
use assize_tests::{assert_contains, login};
use axum::routing::get;
use tower::ServiceExt;

use crate::http::rules::ByQuery;

async fn page(client: &Client, query: &str) -> String {
    client
        .clone()
        .at("::1")
        .get(&format!("/_security{query}"))
        .header("host", "localhost:3000")
        .await
        .text
}

#[tokio::test]
async fn only_direct_loopback_clients_get_in_unless_an_attribute_is_named() {
    let world = World::default();
    let with = |profiler| {
        Client::new(&serve(
            world
                .layer(main_firewall())
                .trusted_proxies(["127.0.0.2"])
                .profiler(profiler),
        ))
    };
    let client = with(Profiler::new("/_security"));
    for (address, host, header, status) in [
        ("127.0.0.1", "127.0.0.1:80", "accept", 200),
        ("::1", "[::1]", "accept", 200),
        ("192.0.2.1", "localhost", "accept", 403),
        ("", "localhost", "accept", 403),
        ("127.0.0.2", "localhost", "accept", 403),
        ("127.0.0.1", "localhost", "x-forwarded-for", 403),
        ("127.0.0.1", "rebound.example", "accept", 403),
    ] {
        let call = client
            .clone()
            .at(address)
            .get("/_security")
            .header("host", host)
            .header(header, "127.0.0.1");
        assert_eq!(call.await.status, status, "{address} {host} {header}");
    }

    let client = with(Profiler::new("/_security").attribute("ROLE_ADMIN"));
    for (name, status) in [("nobody", 302), ("user", 403), ("admin", 200)] {
        client.log_in(name).await;
        assert_eq!(
            client
                .clone()
                .at("127.0.0.1")
                .get("/_security")
                .header("host", "localhost")
                .await
                .status,
            status
        );
    }
    assert_eq!(page(&world.client(main_firewall()), "").await, "guest");
}

#[tokio::test]
async fn it_explains_escapes_stays_bounded_and_keeps_no_secret() {
    let world = World::default();
    let hierarchy = [("ROLE_USER", ["ROLE_<b>"]), ("ROLE_<b>", ["ROLE_USER"])];
    let authorizer = Authorizer::manual()
        .role_hierarchy(hierarchy)
        .voter(ByQuery(Support::attributes(["A"])))
        .build()
        .unwrap();
    let layer = world
        .bare(authorizer)
        .firewall(main_firewall().remember_me(RememberMe::new()))
        .access_control(
            AccessRule::new()
                .path("^/closed")
                .roles(["ROLE_ADMIN", "A"]),
        )
        .profiler(Profiler::new("/_security").capacity(5));
    let busy = async |security: Security| {
        (0..10_000)
            .filter(|_| security.is_granted("ROLE_USER", &()))
            .count()
            .to_string()
    };
    let client = Client::new(
        &routes()
            .route("/busy", get(busy))
            .layer(layer.build().unwrap()),
    );
    client.log_in_with("user", &[("_remember_me", "on")]).await;
    let mut seen = page(&client, "").await;
    assert_contains(&seen, "form_login");

    client.get("/closed/%3Cb%3E?token=hunter2").await;
    let refusal = page(&client, "").await;
    for part in [
        "ROLE_ADMIN or A",
        "ByQuery",
        "a private reason",
        "µs",
        "ROLE_&lt;b&gt;</code> <small>(inherited)",
        "session",
    ] {
        assert_contains(&refusal, part);
    }
    seen +=
        &(refusal + &page(&client, "?page=roles").await + &page(&client, "?page=%3Cb%3E").await);
    for secret in [
        PASSWORD,
        "hunter2",
        "backwards",
        "_<b>",
        "/<b>",
        &client.cookie("assize_session").unwrap(),
        &client.cookie("REMEMBERME").unwrap(),
    ] {
        assert!(!seen.contains(secret), "{secret}");
    }

    for _ in 0..8 {
        client.get("/busy").await;
    }
    let latest = page(&client, "").await;
    assert_eq!(
        (
            latest.matches("?request=").count(),
            latest.matches("<li>").count()
        ),
        (5, 500)
    );
}

#[tokio::test]
async fn a_test_can_send_a_request_as_any_user() {
    let app = serve(World::default().layer(main_firewall()));
    for (path, roles, status) in [
        ("/admin", &["ROLE_ADMIN"][..], 200),
        ("/admin", &[], 403),
        ("/who", &[], 200),
    ] {
        let request = axum::http::Request::get(path)
            .body(axum::body::Body::empty())
            .unwrap();
        let (head, body) = app
            .clone()
            .oneshot(logged_in(request, login("anyone", roles)))
            .await
            .unwrap()
            .into_parts();
        assert_eq!(
            (
                head.status.as_u16(),
                axum::body::to_bytes(body, 999).await.unwrap() == "anyone"
            ),
            (status, status == 200)
        );
    }
}

#[tokio::test]
async fn the_check_that_refused_comes_first_with_its_reason() {
    let with_a_menu = async |security: Security| {
        let menu = security.is_granted("ROLE_MENU", &());
        security.deny_unless_granted("ROLE_EDITOR", &())?;
        Ok::<_, assize::AccessDenied>(menu.to_string())
    };
    let layer = World::default()
        .layer(main_firewall())
        .profiler(Profiler::new("/_security"));
    let client = Client::new(
        &routes()
            .route("/edit", get(with_a_menu))
            .layer(layer.build().unwrap()),
    );
    client.log_in("user").await;
    assert_eq!(client.get("/edit").await.status, 403);
    let page = page(&client, "").await;
    let (cause, others) = page
        .split_once("Other checks, which did not refuse it")
        .unwrap();
    assert!(
        cause.contains("ROLE_EDITOR")
            && !cause.contains("ROLE_MENU")
            && others.contains("ROLE_MENU")
    );
    assert_contains(cause, "roles includes it");
}

#[tokio::test]
async fn the_page_of_routes_has_the_layers_own_urls_and_knows_the_form_for_a_code() {
    use assize::integration::axum::routing::{AuditMode, Routes, get};

    let firewall = main_firewall().two_factor(assize::http::TwoFactor::new());
    let layer = World::default()
        .layer(firewall)
        .second_factors(assize::http::SecondFactors::new());
    let layer = layer.access_control(assize_tests::site::rule(
        "^/2fa",
        "IS_AUTHENTICATED_2FA_IN_PROGRESS",
    ));
    let layer = layer.profiler(Profiler::new("/_security")).build().unwrap();
    let routes = Routes::new().route("/2fa", get(async || "Code"));
    let client = Client::new(&routes.into_router(layer, AuditMode::Strict).unwrap());
    let page = page(&client, "?page=routes").await.replace("&#x2f;", "/");
    for part in [
        "open</mark> a login that waits for its code",
        "/login_check",
        "/logout",
        "/2fa_check",
        "/_security",
    ] {
        assert_contains(&page, part);
    }
}
