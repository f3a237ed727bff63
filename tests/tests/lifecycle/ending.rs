//! A login's session, cookie and place in the list end together, and stay ended.

use assize::authentication::MemoryRememberMe;
use assize::http::{MemorySessions, RememberMe, Sessions};
use assize_tests::account_pages::serve;
use assize_tests::client::Client;
use assize_tests::flaky::Flaky;
use assize_tests::site::World;
use assize_tests::users::CountingHasher;

use super::{after_a_restart, layer, set_ups};
use crate::two_factor::sessions::{browser, listed};

async fn end_the_other(client: &Client) {
    let ids = listed(client).await;
    let other = ids.iter().find(|id| !id.starts_with('*')).unwrap();
    assert_eq!(
        client.get(&format!("/sessions/end/{other}")).await.status,
        200
    );
}

#[tokio::test]
async fn ending_the_others_ends_a_copy_of_this_session_and_gives_no_cookie_for_a_made_up_one() {
    for (cookie, _) in set_ups().take(2) {
        let world = World::default();
        let app = serve(&world, layer(&world, cookie).list_sessions(true));
        let (own, strangers) = (
            Client::new(&app),
            browser(&app, "other").await.cookie("REMEMBERME"),
        );
        own.log_in("user").await;
        for value in ["x", &strangers.unwrap()] {
            let copy = own.copy();
            own.set_cookie("REMEMBERME", value);
            assert_eq!(own.get("/sessions/end-others").await.status, 200);
            assert_eq!([own.who().await, copy.who().await], ["user", "guest"]);
            assert_eq!(own.cookie("REMEMBERME"), None);
        }
    }
}

#[tokio::test]
async fn an_ended_cookie_stays_dead_when_the_session_store_loses_its_data() {
    for ending in ["one", "others", "limit"] {
        let world = World::default();
        let empty = || MemorySessions::default().clock(world.time.clock());
        let (store, cookie) = (
            Flaky::new(empty()),
            RememberMe::new().token_provider(MemoryRememberMe::default()),
        );
        let layer = layer(&world, cookie).sessions(Sessions::new().store(store.clone()));
        let app = serve(&world, layer.max_sessions(2));
        let (ended, own) = (browser(&app, "user").await, browser(&app, "user").await);
        match ending {
            "one" => end_the_other(&own).await,
            "others" => drop(own.get("/sessions/end-others").await),
            _ => drop(browser(&app, "user").await),
        }
        store.replace_with(empty());
        assert_eq!(
            [ended.who().await, own.who().await],
            ["guest", "user (remembered)"],
            "{ending}"
        );
    }
}

#[tokio::test]
async fn a_logout_ends_a_cookie_that_it_was_not_sent() {
    for (cookie, is_listed) in set_ups() {
        let world = World::default();
        let client = browser(
            &serve(&world, layer(&world, cookie).list_sessions(is_listed)),
            "user",
        )
        .await;
        let copy = client.copy();
        client.set_cookie("REMEMBERME", "");
        client.log_out().await;
        assert_eq!(copy.who().await, "guest");
    }
}

#[tokio::test]
async fn a_logout_ends_a_cookie_whose_row_cannot_be_deleted() {
    for (is_listed, has_a_session) in [(false, true), (true, true), (false, false)] {
        let (world, rows) = (World::default(), Flaky::new(MemoryRememberMe::default()));
        let cookie = RememberMe::new().token_provider(rows.clone());
        let client = browser(
            &serve(&world, layer(&world, cookie).list_sessions(is_listed)),
            "user",
        )
        .await;
        let (copy, form) = (client.copy(), client.fill("/logout", "logout", &[]).await);
        if !has_a_session {
            client.drop_session();
        }
        rows.set_down(true);
        assert_eq!(client.send(&form).await.status, 503);
        rows.set_down(false);
        assert_eq!(
            [client.who().await, after_a_restart(&copy).await],
            ["guest"; 2]
        );
    }
}

#[tokio::test]
async fn a_session_that_was_ended_from_elsewhere_is_empty_for_the_next_person() {
    for is_by_password in [false, true] {
        let world = World::default();
        let app = serve(&world, layer(&world, RememberMe::new()).list_sessions(true));
        let (ended, own) = (browser(&app, "user").await, browser(&app, "user").await);
        ended.get("/note/private").await;
        let late = ended.get("/note/late").hold().await.unwrap();
        match is_by_password {
            true => world
                .members
                .change("user", |user| user.hash = Some("new".to_owned())),
            false => end_the_other(&own).await,
        }
        assert_eq!(ended.get("/note").await.text, "");
        late.finish().await;
        ended.log_in("other").await;
        assert_eq!(
            [ended.who().await, ended.get("/note").await.text],
            ["other", ""]
        );
    }
}

#[tokio::test]
async fn a_login_that_no_longer_works_takes_no_place_in_the_list() {
    let world = World::default();
    let app = serve(&world, layer(&world, RememberMe::new()).max_sessions(2));
    let (own, dead) = (browser(&app, "user").await, browser(&app, "user").await);
    own.send(&super::change_password(&own).await).await;
    assert_eq!(listed(&own).await.len(), 1);
    let third = Client::new(&app);
    third.log_in_with("user", &[("_password", "another")]).await;
    assert_eq!(
        [own.who().await, third.who().await, dead.who().await],
        ["user", "user", "guest"]
    );
    world.members.change("user", |user| {
        assert_eq!(user.hash, Some(CountingHasher::stored("another")))
    });
}

#[tokio::test]
async fn a_restarted_browser_is_listed_once() {
    for (cookie, _) in set_ups().take(2) {
        let world = World::default();
        let client = browser(
            &serve(&world, layer(&world, cookie).list_sessions(true)),
            "user",
        )
        .await;
        let before = listed(&client).await;
        client.drop_session();
        assert_eq!(listed(&client).await, before);
    }
}

#[tokio::test]
async fn one_users_logouts_take_bounded_room_and_revive_no_cookie() {
    let world = World::default();
    let store = MemorySessions::with_capacity(4).clock(world.time.clock());
    let app = serve(
        &world,
        layer(&world, RememberMe::new()).sessions(Sessions::new().store(store)),
    );
    let mut copies = Vec::new();
    for name in ["other"].into_iter().chain(["user"; 210]) {
        world.time.pass(1);
        let client = browser(&app, name).await;
        copies.push(client.copy());
        assert_eq!(client.log_out().await.status, 302);
    }
    for copy in copies {
        assert_eq!(after_a_restart(&copy).await, "guest");
    }
    assert_eq!(
        after_a_restart(&browser(&app, "user").await).await,
        "user (remembered)"
    );
}
