//! Requests that are still in flight when their login ends or its credentials change.

use super::*;

#[tokio::test]
async fn a_held_request_sets_no_factor_after_the_password_has_changed() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    let (owner, stale) = (site.enter("user", &[]).await, site.enter("user", &[]).await);
    let held = stale
        .send(&site.turn_on(&stale).await)
        .hold()
        .await
        .unwrap();
    assert_eq!(
        owner.send(&change_password(&owner).await).await.text,
        "changed"
    );
    held.finish().await;
    assert_eq!(
        (site.world.members.has_a_factor("user"), &*owner.who().await),
        (false, "user")
    );
}

#[tokio::test]
async fn a_held_request_replaces_no_factor_that_was_set_up_meanwhile() {
    let site = site_with(plain(), |it| it);
    let stale = site.enter("user", &[]).await;
    let held = stale
        .send(&site.turn_on(&stale).await)
        .hold()
        .await
        .unwrap();
    site.give_a_factor();
    held.finish().await;
    assert_eq!(stale.get("/strong").await.brief(), "302 /login");
}

#[tokio::test]
async fn a_held_request_ends_no_sessions_after_the_password_has_changed() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    let (owner, stale) = (site.enter("user", &[]).await, site.enter("user", &[]).await);
    let held = stale
        .send(&stale.fill("/account/end-others", "account", &[]).await)
        .hold()
        .await
        .unwrap();
    owner.send(&change_password(&owner).await).await;
    held.finish().await;
    assert_eq!(owner.who().await, "user");
}

#[tokio::test]
async fn a_held_login_from_code_does_not_adopt_a_password_changed_in_another_browser() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    let (owner, stale) = (site.enter("user", &[]).await, site.enter("user", &[]).await);
    let held = stale.get("/become/user").hold().await.unwrap();
    owner.send(&change_password(&owner).await).await;
    held.finish().await;
    assert_eq!(stale.who().await, "guest");
}

#[tokio::test]
async fn a_held_password_change_does_not_undo_end_sessions_of() {
    for is_lazy in [false, true] {
        let site = site_with(plain().lazy(is_lazy), |it| it.list_sessions(true));
        let client = site.remembered("user").await;
        let held = client
            .send(&change_password(&client).await)
            .hold()
            .await
            .unwrap();
        site.layer.end_sessions_of("main", "user").await.unwrap();
        held.finish().await;
        assert_eq!((&*client.who().await, site.listed().await), ("guest", 0));
    }
}

#[tokio::test]
async fn a_second_step_beside_a_login_ends_with_that_login() {
    let site = site_with(plain(), |it| it.list_sessions(true));
    site.give_a_factor();
    let client = site.enter("user", &[]).await;
    assert_eq!(client.log_in("user").await.brief(), "302 /2fa");
    site.layer.end_sessions_of("main", "user").await.unwrap();
    site.give(&client, &[]).await;
    assert_eq!(client.who().await, "guest");
}
