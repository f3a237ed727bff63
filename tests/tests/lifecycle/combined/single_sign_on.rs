//! Back-channel logout together with remember-me cookies and open connections.

use super::*;

async fn single_sign_on(is_listed: bool) -> (Site, Provider, Client) {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let login = OidcLogin::new(provider.as_configured(), "site").backchannel_logout("/notice");
    let site = site_in(
        world,
        plain().oidc_login(login).entry_point("form_login"),
        |it| it.list_sessions(is_listed),
    );
    let client = site.client();
    provider.log_in(&client, json!({ "sid": "1" })).await;
    assert_eq!(client.who().await, "user", "set-up");
    (site, provider, client)
}

async fn notice(site: &Site, provider: &Provider) {
    let events = json!({ "http://schemas.openid.net/event/backchannel-logout": {} });
    let token = provider.token(json!({ "sid": "1", "events": events }));
    assert_eq!(
        site.client()
            .post("/notice", &[("logout_token", &token)])
            .await
            .status,
        200,
        "set-up"
    );
}

#[tokio::test]
async fn a_notice_ends_a_login_that_went_on_from_code() {
    let (site, provider, client) = single_sign_on(true).await;
    assert_eq!(client.get("/refresh").await.status, 200);
    notice(&site, &provider).await;
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_notice_ends_a_login_whose_browser_was_restarted() {
    let (site, provider, client) = single_sign_on(true).await;
    client.get("/remember").await;
    client.drop_session();
    assert_eq!(client.who().await, "user (remembered)");
    notice(&site, &provider).await;
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_notice_ends_the_cookie_without_the_list() {
    let (site, provider, client) = single_sign_on(false).await;
    client.get("/remember").await;
    notice(&site, &provider).await;
    assert_eq!(after_a_restart(&client).await, "guest");
}

#[tokio::test]
async fn a_notice_ends_the_cookie_and_a_socket_with_the_list() {
    let (site, provider, client) = single_sign_on(true).await;
    client.get("/remember").await;
    let socket = site.open(client.get("/socket")).await;
    notice(&site, &provider).await;
    assert_eq!(
        (
            who(&socket).await,
            &*after_a_restart(&client).await,
            site.listed().await
        ),
        (None, "guest", 0)
    );
}
