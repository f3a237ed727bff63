//! Scopes beside sessions, menus and outer routers.

use assize::Security;
use assize::authentication::Credentials;
use assize::http::*;
use assize::integration::axum::routing::{Admission, AuditMode, Routes, any, get};
use assize_tests::client::Client;
use assize_tests::site::{World, describe, main_firewall, routes, rule};
use assize_tests::users::{Member, PASSWORD};
use axum::extract::{OriginalUri, RawQuery, Request};
use axum::{Router, routing};
use tower::ServiceExt;

/// A firewall that takes the admin's key, which has the scope `read`.
async fn with_a_key(firewall: Firewall) -> (Firewall, String) {
    let keys = ApiKeys::new(MemoryApiKeys::new());
    let new = NewApiKey::new("ci").scopes(["read"]);
    let key = keys.issue(&Member::new("admin", ""), new).await.unwrap();
    let firewall = firewall.access_token(AccessToken::new(keys));
    (firewall, key.secret().to_owned())
}

fn layer(firewall: Firewall) -> SecurityLayer {
    let reading = AccessRule::new().path("^/x").scopes(["read"]);
    let layer = World::default().layer(firewall).access_control(reading);
    let recent = rule("^/recent", "IS_AUTHENTICATED_RECENTLY");
    let for_sessions = AccessRule::new().path("^/settings").sessions_only();
    let layer = layer.access_control(for_sessions);
    layer.access_control(recent).build().unwrap()
}

async fn site() -> (Client, String) {
    let firewall = main_firewall().remember_me(RememberMe::new());
    let firewall = firewall
        .http_basic(HttpBasic::new())
        .entry_point("form_login");
    let (firewall, key) = with_a_key(firewall.switch_user(SwitchUser::new())).await;
    let may_open = async |visit: Visit, RawQuery(url): RawQuery| {
        visit.may_open(&url.unwrap()).await.map(|it| it.to_string())
    };
    let again = async |visit: Visit| {
        visit.logout().await?;
        visit
            .login(Credentials::proven_name("admin"))
            .await
            .map(drop)
    };
    let stop = async |visit: Visit| visit.stop_impersonating().await.map(drop);
    let switch = async |visit: Visit| visit.impersonate("user").await.map(drop);
    let remember = async |visit: Visit| visit.remember_me().await;
    let router = routes()
        .route("/x/again", routing::get(again))
        .route("/x/stop", routing::get(stop))
        .route("/x/switch", routing::get(switch))
        .route("/x/remember", routing::get(remember))
        .route("/x/may", routing::get(may_open));
    (Client::new(&router.layer(layer(firewall))), key)
}

async fn who(security: Security) -> String {
    describe(&security)
}

#[tokio::test]
async fn a_key_buys_no_cookie() {
    let (client, key) = site().await;
    for url in ["/x/remember", "/x/again"] {
        assert_ne!(client.get(url).bearer(&key).await.status, 200, "{url}");
        assert_eq!(client.who().await, "guest", "{url}");
    }
}

#[tokio::test]
async fn a_key_leaves_the_cookies_session_alone() {
    let (client, key) = site().await;
    client.log_in("admin").await;
    client.get("/x/switch").await;
    for url in ["/x/stop", "/x/again"] {
        client.get(url).bearer(&key).await;
        assert_eq!(client.who().await, "user (really admin)", "{url}");
    }
}

#[tokio::test]
async fn a_menu_shows_a_key_what_its_scopes_reach() {
    let (client, key) = site().await;
    for (url, is_open) in [("/admin", "false"), ("/x/list", "true"), ("/", "true")] {
        let answer = client.get(&format!("/x/may?{url}")).bearer(&key).await;
        assert_eq!(answer.text, is_open, "{url}");
    }
}

#[tokio::test]
async fn a_menu_shows_what_is_for_sessions_only_to_a_session() {
    let (client, _) = site().await;
    let ask = || client.get("/x/may?/settings");
    assert_eq!(ask().basic("user", PASSWORD).await.text, "false");
    client.log_in("user").await;
    assert_eq!(ask().await.text, "true");
}

#[tokio::test]
async fn a_routes_scope_holds_behind_another_routers_route() {
    let (firewall, key) = with_a_key(main_firewall()).await;
    let inner: Router = Routes::new()
        .route("/x/{id}", any(who).scope("publish"))
        .route("/files/{*rest}", any(who).scope("read"))
        .into_router(layer(firewall), AuditMode::Strict)
        .unwrap();
    let behind = |pattern: &str, inner: &Router| {
        Router::new().route(pattern, routing::any_service(inner.clone()))
    };
    let twice = behind("/{one}/{two}", &behind("/{*all}", &inner));
    for outer in [behind("/{*all}", &inner), twice] {
        let client = Client::new(&outer);
        assert_eq!(client.get("/x/1").bearer(&key).await.status, 403);
        assert_eq!(client.get("/files/1").bearer(&key).await.text, "admin");
    }

    let rewriting = routing::any(move |mut request: Request| {
        *request.uri_mut() = "/x/1".parse().unwrap();
        request.extensions_mut().remove::<OriginalUri>();
        inner.clone().oneshot(request)
    });
    let client = Client::new(&Router::new().route("/short", rewriting));
    assert_eq!(client.get("/short").bearer(&key).await.status, 500);
}

#[tokio::test]
async fn the_audit_names_no_way_in_that_is_refused() {
    let routes: Routes = Routes::new()
        .route("/keys", get(who).sessions_only())
        .route("/recent", get(who).scope("read"));
    let (firewall, key) = with_a_key(Firewall::new("api").stateless(true)).await;
    let layer = layer(firewall);
    let audit = routes.audit(&layer).routes();
    assert!(audit[0].users().all(|(_, it)| *it == Admission::Shut));
    assert!(audit[1].schemes().is_empty() && audit[1].scopes().len() == 0);

    let client = Client::new(&routes.into_router(layer, AuditMode::Strict).unwrap());
    for url in ["/keys", "/recent"] {
        assert_ne!(client.get(url).bearer(&key).await.status, 200, "{url}");
    }
}
