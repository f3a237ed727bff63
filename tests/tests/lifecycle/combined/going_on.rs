//! What a login keeps when a second step is abandoned, or when its credentials change.

use super::*;

#[tokio::test]
async fn giving_up_at_the_code_keeps_the_cookie_of_a_browser_whose_session_is_over() {
    let site = site_with(plain().lazy(true), |it| it);
    site.give_a_factor();
    let client = site.remembered("user").await;
    client.drop_session();
    assert_eq!(client.log_in("user").await.brief(), "302 /2fa");
    site.pass(1000);
    assert_eq!(client.who().await, "user (remembered)");
}

#[tokio::test]
async fn a_secret_that_is_confirmed_and_never_stored_keeps_the_cookie() {
    let site = site_with(plain(), |it| it);
    site.give_a_factor();
    let client = site.remembered("user").await;
    let confirmed = client
        .request("POST", "/confirm")
        .body("text/plain", code_of(NEW_SECRET, &site.world))
        .await;
    assert_eq!((confirmed.status, &*client.who().await), (200, "user"));
    assert_eq!(after_a_restart(&client).await, "user (remembered)");
}

#[tokio::test]
async fn a_password_change_keeps_the_data_under_invalidate() {
    let site = site_with(plain(), |it| {
        it.session_fixation_strategy(SessionFixation::Invalidate)
    });
    let client = site.remembered("user").await;
    client.get("/note/kept").await;
    client.send(&change_password(&client).await).await;
    assert_eq!(
        [client.who().await, client.get("/note").await.text],
        ["user", "kept"]
    );
}

#[tokio::test]
async fn a_password_change_ends_a_copy_of_the_cookie_under_fixation_none() {
    let site = site_with(plain(), |it| {
        it.session_fixation_strategy(SessionFixation::None)
    });
    let client = site.enter("user", &[]).await;
    let copy = client.copy();
    client.send(&change_password(&client).await).await;
    assert_eq!(copy.who().await, "guest");
}

#[tokio::test]
async fn a_step_up_does_not_restart_the_absolute_timeout() {
    let world = World::default();
    let sessions = Sessions::new()
        .store(MemorySessions::default().clock(world.time.clock()))
        .absolute_timeout(Duration::from_secs(3000));
    let site = site_in(world, with_links(), |it| it.sessions(sessions));
    site.give_a_factor();
    let client = site.by_link("user").await;
    site.pass(2500);
    assert_eq!(client.get("/strong").await.brief(), "302 /2fa");
    site.give(&client, &[]).await;
    assert_eq!(client.get("/strong").await.text, "user");
    site.pass(1000);
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn an_exempt_login_stays_exempt_from_setting_up_after_a_password_change() {
    let site = site_with(with_links(), |it| it.second_factors(for_admins()));
    let client = site.by_link("admin").await;
    let answer = client.send(&change_password(&client).await).await.brief();
    assert_eq!([answer, client.who().await], ["200 changed", "admin"]);
}

#[tokio::test]
async fn a_remembered_user_who_must_set_up_a_factor_is_led_somewhere() {
    let site = site_with(plain(), |it| it.second_factors(for_admins()));
    let client = site.remembered("user").await;
    client.drop_session();
    site.world
        .members
        .change("user", |user| user.roles.push("ROLE_ADMIN"));
    assert_eq!(client.get("/admin").await.brief(), "302 /login");
    assert_eq!(client.log_in("user").await.brief(), "302 /account/totp");
    let answer = client
        .send(&site.turn_on(&client).await)
        .header("accept", "text/html")
        .await;
    assert!(answer.status < 400, "{answer:?}");
}

#[tokio::test]
async fn no_mail_is_sent_for_a_second_step_that_a_new_password_has_ended() {
    let mail = Mail::default();
    let site = site_with(plain(), |it| {
        it.second_factors(
            SecondFactors::new()
                .factor(mail.clone())
                .let_users_choose(true),
        )
    });
    site.give_a_factor();
    let client = site.client();
    client.log_in("user").await;
    site.set_password();
    client
        .submit("/2fa_check", "two_factor", &[("_factor", "mail")])
        .await;
    assert_eq!(mail.sent.load(SeqCst), 0);
}
