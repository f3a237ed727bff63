//! Logins that are sent twice, or that overlap another change of user.

use assize::http::SwitchUser;
use assize_tests::site::{World, main_firewall};
use assize_tests::users::CountingHasher;

use super::application::{
    double_click, double_login, first_release, held, linking, plain, site, switch, with_link,
};

#[tokio::test]
async fn a_double_click_on_a_login_link_logs_in() {
    let (client, link) = with_link(World::default().layer(linking()));
    let answer = double_click(&client, &link, "login_link", &[]).await;
    assert_eq!((&*answer.brief(), &*client.who().await), ("302 /", "user"));
}

#[tokio::test]
async fn a_double_click_logs_in_after_a_password_change_ended_the_login() {
    let world = World::default();
    let client = site(world.layer(main_firewall()));
    client.log_in("other").await;
    world.members.change("other", |member| {
        member.hash = Some(CountingHasher::stored("new"))
    });
    assert_eq!(client.who().await, "guest");
    assert_eq!(double_login(&client).await, "302 /, user");
}

#[tokio::test]
async fn a_double_click_logs_in_a_guest_of_the_first_release() {
    let client = first_release(&World::default()).await;
    client.set_cookie("assize_session", &held("guest_session"));
    assert_eq!(double_login(&client).await, "302 /, user");
}

#[tokio::test]
async fn a_handler_that_fails_after_cycle_id_keeps_the_login() {
    let client = plain();
    client.log_in("user").await;
    client.get("/note/kept").await;
    assert_eq!(client.get("/do/cycle,fail").await.status, 500);
    assert_eq!(
        (&*client.who().await, &*client.get("/note").await.text),
        ("user", "kept")
    );
}

#[tokio::test]
async fn a_login_that_overlaps_a_switch_of_user_keeps_the_data() {
    let client = site(World::default().layer(main_firewall().switch_user(SwitchUser::new())));
    client.log_in("admin").await;
    client.get("/note/kept").await;
    let tab = client.copy();
    switch(&client, "user").await;
    tab.log_in("admin").await;
    assert_eq!(
        (&*tab.who().await, &*tab.get("/note").await.text),
        ("admin", "kept")
    );
}
