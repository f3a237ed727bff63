//! What a browser is shown when the layer refuses it.

use assize::http::{ErrorPageKind, MemorySessions, RememberMe, Sessions};
use assize_tests::account_pages::serve;
use assize_tests::assert_contains;
use assize_tests::client::{Call, Client};
use assize_tests::flaky::Flaky;
use assize_tests::site::World;

use super::layer;
use crate::two_factor::sessions::browser;

fn from_page(call: Call, page: &str) -> Call {
    call.header("accept", "text/html")
        .header("referer", format!("http://example.com{page}"))
}

#[tokio::test]
async fn a_refusal_a_stale_form_and_an_outage_each_have_a_page_that_can_be_replaced() {
    for is_replaced in [false, true] {
        let world = World::default();
        let layer = match is_replaced {
            true => layer(&world, RememberMe::new())
                .error_page(|page| format!("{:?} {:?}", page.kind, page.back)),
            false => layer(&world, RememberMe::new()),
        };
        let client = browser(&serve(&world, layer), "user").await;
        let stale = client.post("/account/end-others", &[("_csrf_token", "v1.old")]);
        for (call, status, kind, text) in [
            (
                client.get("/admin"),
                403,
                ErrorPageKind::Refused,
                "<h1>Forbidden</h1>",
            ),
            (
                client.get("/a//b"),
                400,
                ErrorPageKind::Refused,
                "<h1>Bad Request</h1>",
            ),
            (
                stale,
                403,
                ErrorPageKind::StaleForm,
                r#"<a href="/form?a&amp;b">Back to the form"#,
            ),
            (
                client.get("/who"),
                503,
                ErrorPageKind::Outage,
                "fault on the server",
            ),
        ] {
            world
                .members
                .is_down
                .store(status == 503, std::sync::atomic::Ordering::SeqCst);
            let answer = from_page(call, "/form?a&b").await;
            assert_eq!(
                (answer.status, &*answer.header("content-type")),
                (status, "text/html; charset=utf-8")
            );
            assert_contains(
                answer.text,
                &if is_replaced {
                    format!("{kind:?}")
                } else {
                    text.to_owned()
                },
            );
        }
    }
}

#[tokio::test]
async fn a_guards_message_stays_text_on_the_page() {
    let world = World::default();
    let refuse = async || assize::authentication::LoginFailure::Refused("<script>".to_owned());
    let app = axum::Router::new()
        .fallback(refuse)
        .layer(layer(&world, RememberMe::new()).build().unwrap());
    assert_contains(
        from_page(Client::new(&app).get("/"), "/").await.text,
        "<p>&lt;script&gt;</p>",
    );
}

#[tokio::test]
async fn a_logout_while_the_session_store_is_down_clears_the_cookies_and_says_so() {
    let world = World::default();
    let store = Flaky::new(MemorySessions::default().clock(world.time.clock()));
    let layer = layer(&world, RememberMe::new()).sessions(Sessions::new().store(store.clone()));
    let client = browser(&serve(&world, layer), "user").await;
    let form = client.fill("/logout", "logout", &[]).await;
    store.set_down(true);
    let forged = client.post("/logout", &[("_csrf_token", "v1.a.b")]).await;
    assert!(forged.status == 503 && client.cookie("assize_session").is_some());
    let answer = from_page(client.send(&form), "/").await;
    assert_eq!(answer.status, 503);
    assert_contains(answer.text, "You are logged out in this browser");
    assert_eq!(
        [client.cookie("assize_session"), client.cookie("REMEMBERME")],
        [None, None]
    );
}

#[tokio::test]
async fn a_form_that_meets_an_old_or_an_ended_login_leads_back_to_its_page_which_is_told() {
    for (action, wait) in [
        ("/very/form", 400),
        ("/account/end-others", 9000),
        ("/comment", 9000),
    ] {
        let (world, client) = (World::default(), |app| Client::new(&app));
        let client = client(serve(&world, layer(&world, RememberMe::new())));
        client.log_in("user").await;
        let form = client.fill(action, "account", &[]).await;
        world.time.pass(wait);
        assert_eq!(
            from_page(client.send(&form), "/form?id=1").await.brief(),
            "302 /login"
        );
        assert_contains(client.get("/login").await.text, "Nothing was saved");
        assert_eq!(client.log_in("user").await.brief(), "302 /form?id=1");
        for was_dropped in ["true", "false"] {
            assert_eq!(client.get("/form?id=1").await.text, was_dropped);
        }
    }
}

#[tokio::test]
async fn another_sites_form_chooses_no_page_to_return_to() {
    let world = World::default();
    let client = Client::new(&serve(&world, layer(&world, RememberMe::new())));
    client
        .post("/very/form", &[])
        .header("referer", "http://example.org/form")
        .await;
    assert_eq!(client.log_in("user").await.brief(), "302 /");
}

#[tokio::test]
async fn htmx_is_told_to_load_the_login_page_whole() {
    let world = World::default();
    let provider = assize_tests::provider::Provider::start(&world.time).await;
    let single_sign_on = assize::http::OidcLogin::new(provider.as_configured(), "site");
    let firewalls = [
        (super::firewall(RememberMe::new()), "/login"),
        (
            assize::http::Firewall::new("main").oidc_login(single_sign_on),
            "/oidc/start",
        ),
    ];
    for (firewall, page) in firewalls {
        let client = Client::new(&serve(&world, world.layer(firewall)));
        let fragment = client.get("/account/rows").header("hx-request", "true");
        let answer = fragment
            .header("hx-current-url", "http://example.com/account")
            .await;
        assert_eq!(
            (
                answer.status,
                &*answer.header("hx-redirect"),
                &*answer.header("location")
            ),
            (401, page, "")
        );
        if page == "/login" {
            assert_eq!(client.log_in("user").await.brief(), "302 /account");
        }
    }
}

#[tokio::test]
async fn a_strict_cookie_comes_back_from_an_identity_provider_through_a_page() {
    let world = World::default();
    let provider = assize_tests::provider::Provider::start(&world.time).await;
    let firewall = assize::http::Firewall::new("main").oidc_login(assize::http::OidcLogin::new(
        provider.as_configured(),
        "site",
    ));
    let sessions = Sessions::new().samesite(assize::http::SameSite::Strict);
    let client = Client::new(&serve(&world, world.layer(firewall).sessions(sessions)));
    let callback = provider.approve(
        &client.get("/account").await.header("location"),
        serde_json::json!({}),
    );
    let answer = client
        .get(&callback)
        .header("accept", "text/html")
        .header("sec-fetch-site", "cross-site")
        .await;
    assert_contains(answer.brief(), r#"content="0; url=/account""#);
    assert_eq!(client.who().await, "user");
}
