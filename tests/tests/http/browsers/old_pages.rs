//! Forms on pages that are older than the session, or that did not see it.

use assize::http::{RememberMe, SameSite, Sessions};
use assize_tests::site::{World, main_firewall};
use assize_tests::users::{CountingHasher, PASSWORD};

use super::application::{
    HOUR, OwnHandler, REMEMBER, first_release, held, linking, plain, site, with_link,
};

#[tokio::test]
async fn a_login_page_left_open_by_a_remembered_user_still_logs_in() {
    let world = World::default();
    let client = site(world.layer(main_firewall().remember_me(RememberMe::new())));
    client.log_in_with("user", REMEMBER).await;
    client.drop_session();
    assert_eq!(client.get("/full").await.brief(), "302 /login");
    let token = client.get("/csrf/authenticate").await.text;
    world.time.pass(3 * HOUR);
    let answer = client
        .post(
            "/login_check",
            &[
                ("_username", "user"),
                ("_password", PASSWORD),
                ("_csrf_token", &token),
            ],
        )
        .header("sec-fetch-site", "same-origin")
        .await;
    assert_eq!(
        (&*answer.brief(), &*client.who().await),
        ("302 /full", "user")
    );
}

#[tokio::test]
async fn an_old_page_logs_out_with_the_applications_remember_me_handler() {
    let world = World::default();
    let client =
        site(world.layer(main_firewall().remember_me(RememberMe::new().handler(OwnHandler))));
    client.log_in_with("user", REMEMBER).await;
    let token = client.get("/csrf/logout").await.text;
    world.time.pass(3 * HOUR);
    assert_eq!(client.who().await, "user (remembered)");
    let answer = client
        .post("/logout", &[("_csrf_token", &token)])
        .header("sec-fetch-site", "same-origin")
        .await;
    assert_eq!((&*answer.brief(), &*client.who().await), ("302 /", "guest"));
}

#[tokio::test]
async fn a_login_link_from_mail_works_with_a_strict_cookie_that_was_held_back() {
    let (client, link) = with_link(
        World::default()
            .layer(linking())
            .sessions(Sessions::new().samesite(SameSite::Strict)),
    );
    let from_mail = client.copy();
    client.log_in("user").await;
    let page = from_mail
        .get(&link)
        .header("sec-fetch-site", "cross-site")
        .header("sec-fetch-dest", "document")
        .await;
    let cookie = page.header("set-cookie");
    let (name, value) = cookie.split(';').next().unwrap().split_once('=').unwrap();
    client.set_cookie(name, value);
    let token = page
        .text
        .split('"')
        .find(|part| part.starts_with("v1."))
        .unwrap();
    let answer = client
        .post(&link, &[("_csrf_token", token)])
        .header("sec-fetch-site", "same-origin")
        .await;
    assert_eq!(answer.brief(), "302 /");
}

#[tokio::test]
async fn a_failed_login_shows_its_error_under_no_referrer_over_plain_http() {
    let client = plain();
    let token = client.get("/csrf/authenticate").await.text;
    // With `Referrer-Policy: no-referrer`, a page's own form sends `Origin: null`.
    client
        .post(
            "/login_check",
            &[
                ("_username", "user"),
                ("_password", "wrong"),
                ("_csrf_token", &token),
            ],
        )
        .header("origin", "null")
        .await;
    assert_eq!(client.get("/login").await.text, "user|Invalid credentials.");
}

#[tokio::test]
async fn cycle_id_keeps_the_open_forms_of_a_session_of_the_first_release() {
    let world = World::default();
    let client = first_release(&world).await;
    client.set_cookie("assize_session", &held("remembered_session"));
    let token = client.get("/csrf/edit").await.text;
    for _ in 0..5 {
        world.time.pass(HOUR);
        assert_eq!(client.who().await, "user (remembered)");
    }
    client.get("/do/cycle").await;
    assert_eq!(
        client
            .post("/edit", &[("_csrf_token", &token)])
            .await
            .brief(),
        "200 user (remembered)"
    );
}

#[tokio::test]
async fn a_login_page_left_open_after_a_password_change_still_logs_in() {
    let world = World::default();
    let client = site(world.layer(main_firewall()));
    client.log_in("other").await;
    world.members.change("other", |member| {
        member.hash = Some(CountingHasher::stored("new"))
    });
    assert_eq!(client.who().await, "guest");
    let token = client.get("/csrf/authenticate").await.text;
    world.time.pass(3 * HOUR);
    client.log_in_with("user", &[("_csrf_token", &token)]).await;
    assert_eq!(client.who().await, "user");
}
