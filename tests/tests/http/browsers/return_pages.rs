//! Where a login goes back to.

use assize::http::Firewall;
use assize_tests::site::{World, main_firewall};

use super::application::{plain, site};

#[tokio::test]
async fn a_script_that_the_login_page_loads_is_not_returned_to() {
    let client = plain();
    client
        .get("/login")
        .header("accept", "text/html,*/*;q=0.8")
        .await;
    client
        .get("/account/app.js")
        .header("accept", "*/*")
        .header("referer", "http://example.com/login")
        .header("user-agent", "Mozilla/5.0")
        .await;
    assert_eq!(client.log_in("user").await.brief(), "302 /");
}

#[tokio::test]
async fn a_link_that_turbo_follows_is_returned_to() {
    let client = plain();
    client
        .get("/account/wanted")
        .header("accept", "text/html, application/xhtml+xml")
        .header("x-turbo-request-id", "1")
        .header("sec-fetch-dest", "empty")
        .header("sec-fetch-site", "same-origin")
        .await;
    assert_eq!(client.log_in("user").await.brief(), "302 /account/wanted");
}

#[tokio::test]
async fn a_login_returns_to_a_page_of_a_firewall_that_shares_its_context() {
    let other = Firewall::new("b")
        .pattern("^/account")
        .context("site")
        .entry_point_handler(async |_| axum::response::Redirect::to("/login"));
    let client = site(
        World::default()
            .layer(other)
            .firewall(main_firewall().context("site")),
    );
    assert_eq!(client.get("/account/wanted").await.brief(), "303 /login");
    assert_eq!(client.log_in("user").await.brief(), "302 /account/wanted");
}
