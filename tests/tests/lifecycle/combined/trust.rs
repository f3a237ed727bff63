//! Browsers that are trusted to skip the second factor.

use super::*;

async fn trusted(site: &Site) -> Client {
    site.give_a_factor();
    let client = site.client();
    client.log_in("user").await;
    site.give(&client, &[("_trusted", "on")]).await;
    client.log_out().await;
    client
}

#[tokio::test]
async fn ending_a_session_ends_its_trust_although_a_copy_of_the_cookie_was_used_since() {
    let site = site_with(plain(), |it| {
        it.list_sessions(true).second_factors(trusting())
    });
    let owner = trusted(&site).await;
    let copy = owner.copy();
    assert_eq!(copy.log_in("user").await.brief(), "302 /");
    let id = own_id(&copy).await;
    // Wait, or the two logins would count as one browser's double click.
    site.pass(60);
    owner.log_in("user").await;
    owner.get(&format!("/sessions/end/{id}")).await;
    assert_eq!(copy.who().await, "guest");
    assert_eq!(copy.log_in("user").await.brief(), "302 /2fa");
}

#[tokio::test]
async fn ending_a_session_ends_its_trust_after_a_double_click() {
    let site = site_with(plain(), |it| {
        it.list_sessions(true).second_factors(trusting())
    });
    let client = trusted(&site).await;
    client.get("/note/kept").await;
    double_click(&client, &password_form(&client, &[]).await).await;
    site.layer
        .end_session_of("main", "user", &own_id(&client).await)
        .await
        .unwrap();
    assert_eq!(client.who().await, "guest");
    assert_eq!(client.log_in("user").await.brief(), "302 /2fa");
}

#[tokio::test]
async fn a_trusted_browser_that_is_asked_again_gives_a_code_however_long_it_waits() {
    let site = site_with(plain(), |it| it.second_factors(trusting()));
    let client = trusted(&site).await;
    client.log_in("user").await;
    site.pass(1000);
    assert_eq!(client.get("/very").await.brief(), "302 /login");
    site.pass(901);
    assert_eq!(client.log_in("user").await.brief(), "302 /2fa");
}

#[tokio::test]
async fn a_double_click_on_the_code_keeps_the_trust() {
    let site = site_with(plain(), |it| {
        it.list_sessions(true).second_factors(trusting())
    });
    site.give_a_factor();
    let client = site.client();
    client.log_in("user").await;
    let form = client
        .fill(
            "/2fa_check",
            "two_factor",
            &[("_auth_code", &site.code()), ("_trusted", "on")],
        )
        .await;
    double_click(&client, &form).await;
    client.log_out().await;
    assert_eq!(client.log_in("user").await.brief(), "302 /");
}
