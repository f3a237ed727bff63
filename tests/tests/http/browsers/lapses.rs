//! An impersonation that lapses is reported before anything runs as the real user.

use assize::Authorizer;
use assize::http::{RememberMe, SwitchUser};
use assize_tests::site::{World, main_firewall, rule};

use super::application::{
    HOUR, REMEMBER, first_release, held, log_in_second, second, site, switch,
};

#[tokio::test]
async fn an_impersonation_that_lapsed_is_refused_after_a_lazy_page_wrote_the_session() {
    let world = World::default();
    let client = site(
        world.layer(
            main_firewall()
                .lazy(true)
                .remember_me(RememberMe::new())
                .switch_user(SwitchUser::new()),
        ),
    );
    client.log_in_with("admin", REMEMBER).await;
    switch(&client, "user").await;
    world.time.pass(3 * HOUR);
    let first = client.get("/note/a").await.brief();
    let next = client.post("/account", &[]).await.brief();
    assert!(first == "403" || next == "403", "{first}, then {next}");
}

#[tokio::test]
async fn an_impersonation_that_lost_its_right_is_refused_after_a_lazy_public_page() {
    let world = World::default();
    let layer = world
        .bare(Authorizer::manual().build().unwrap())
        .firewall(main_firewall().lazy(true).switch_user(SwitchUser::new()))
        .access_control(rule("^/account", "ROLE_USER"));
    let client = site(layer);
    client.log_in("admin").await;
    switch(&client, "user").await;
    world
        .members
        .change("user", |member| member.enabled = false);
    let first = client.get("/static").await.brief();
    let next = client.post("/account", &[]).await.brief();
    assert!(first == "403" || next == "403", "{first}, then {next}");
}

#[tokio::test]
async fn an_impersonation_that_lapsed_is_refused_on_its_own_firewall() {
    let world = World::default();
    let client = site(
        world.layer(second()).firewall(
            main_firewall()
                .remember_me(RememberMe::new())
                .switch_user(SwitchUser::new()),
        ),
    );
    client.log_in_with("admin", REMEMBER).await;
    switch(&client, "user").await;
    world.time.pass(3 * HOUR);
    assert_eq!(log_in_second(&client, "other").await.brief(), "302 /");
    assert_eq!(client.post("/account", &[]).await.brief(), "403");
}

#[tokio::test]
async fn an_impersonation_of_the_first_release_lapses_with_a_refusal() {
    let world = World::default();
    let client = first_release(&world).await;
    client.log_in_with("admin", REMEMBER).await;
    client.set_cookie("assize_session", &held("impersonating_session"));
    assert_eq!(client.who().await, "user (really admin)");
    client.get("/note/a").await;
    world.time.pass(3 * HOUR);
    assert_eq!(client.post("/account", &[]).await.brief(), "403");
}
