use std::any::Any;

use assize::http::SwitchUser;
use assize::{Authorizer, BoxError, Context, Support, Vote, Voter};
use assize_tests::assert_contains;
use assize_tests::client::{Answer, Client};
use assize_tests::logs::Logs;
use assize_tests::site::{World, main_firewall, serve};
use assize_tests::users::Member;

pub(crate) async fn switch(client: &Client, name: &str) -> Answer {
    client
        .submit("/_switch_user", "switch_user", &[("_switch_user", name)])
        .await
}

async fn logged_in(world: &World, name: &str) -> Client {
    let client = world.client(main_firewall().switch_user(SwitchUser::new()));
    client.log_in(name).await;
    client
}

#[tokio::test]
async fn each_switch_is_judged_on_the_real_user_logged_and_given_a_new_session() {
    let (client, logs) = (logged_in(&World::default(), "admin").await, Logs::capture());
    for (name, who) in [
        ("user", "user (really admin)"),
        ("other", "other (really admin)"),
        ("_exit", "admin"),
    ] {
        let before = client.copy();
        assert_eq!(switch(&client, name).await.brief(), "302 /");
        assert_eq!((&*client.who().await, &*before.who().await), (who, "guest"));
        assert_eq!(client.get("/admin").await.status == 200, who == "admin");
    }
    assert_contains(
        logs.text(),
        "impersonation began user=\"admin\" acting_as=\"user\"",
    );
    assert_contains(
        logs.text(),
        "impersonation ended user=\"admin\" acting_as=\"other\"",
    );
    assert_eq!(
        client
            .submit("/page?a=1&_switch_user=user", "switch_user", &[])
            .await
            .brief(),
        "302 /page?a=1"
    );

    client.log_out().await;
    client.log_in("admin").await;
    assert_eq!(client.who().await, "admin");
}

#[tokio::test]
async fn a_switch_needs_a_post_a_token_the_right_and_a_user_in_good_standing() {
    let world = World::default();
    let (admin, user) = (
        logged_in(&world, "admin").await,
        logged_in(&world, "user").await,
    );
    assert_eq!(admin.get("/?_switch_user=user").await.status, 405);
    assert_eq!(admin.post("/?_switch_user=user", &[]).await.status, 403);

    let usual = switch(&user, "other").await;
    assert_eq!(usual.status, 403);
    for (client, name) in [
        (&user, "nobody"),
        (&admin, "nobody"),
        (&admin, "locked"),
        (&admin, "disabled"),
        (&admin, "stale"),
    ] {
        let answer = switch(client, name).await;
        assert_eq!((answer.status, &answer.text), (403, &usual.text), "{name}");
    }
    assert_eq!((&*admin.who().await, &*user.who().await), ("admin", "user"));
}

#[tokio::test]
async fn it_ends_with_the_right_the_real_login_or_the_other_account() {
    type Change = fn(&mut Member);
    let changes: [(_, Change, _); 3] = [
        ("admin", |member| member.roles.clear(), ("403", "admin")),
        ("admin", |member| member.hash = None, ("guest", "guest")),
        ("user", |member| member.locked = true, ("403", "admin")),
    ];
    for (name, change, next_two) in changes {
        let world = World::default();
        let client = logged_in(&world, "admin").await;
        switch(&client, "user").await;
        world.members.change(name, change);
        assert_eq!((&*client.who().await, &*client.who().await), next_two);
    }
}

#[tokio::test]
async fn a_voter_sees_the_target_as_its_subject() {
    struct OnlyOther;

    impl Voter for OnlyOther {
        fn supports(&self) -> Support {
            Support::attributes(["ACT_AS"]).subject::<Member>()
        }

        fn vote(&self, _: &str, subject: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
            Ok(subject
                .downcast_ref::<Member>()
                .is_some_and(|target| target.name == "other")
                .into())
        }
    }

    let layer = World::default().bare(Authorizer::manual().voter(OnlyOther).build().unwrap());
    let client = Client::new(&serve(
        layer.firewall(main_firewall().switch_user(SwitchUser::new().role("ACT_AS"))),
    ));
    assert_eq!(switch(&client, "other").await.brief(), "302 /login");
    client.log_in("user").await;
    assert_eq!(
        (
            switch(&client, "admin").await.status,
            switch(&client, "other").await.status
        ),
        (403, 302)
    );
}

#[tokio::test]
async fn a_switch_in_flight_cannot_move_an_ended_login_to_a_new_id() {
    let client = logged_in(&World::default(), "admin").await;
    let (other_tab, token) = (client.copy(), client.get("/csrf/switch_user").await.text);
    let (mut sender, body) = http_body_util::Channel::<axum::body::Bytes>::new(1);
    let call = other_tab
        .request("POST", "/_switch_user")
        .header("x-csrf-token", token);
    let in_flight = tokio::spawn(
        call.body(
            "application/x-www-form-urlencoded",
            axum::body::Body::new(body),
        )
        .into_future(),
    );
    tokio::task::yield_now().await;
    client.log_out().await;
    sender.send_data("_switch_user=_exit".into()).await.unwrap();
    drop(sender);
    assert_eq!(
        (in_flight.await.unwrap().status, &*other_tab.who().await),
        (302, "guest")
    );
}

#[tokio::test]
async fn code_begins_and_ends_it_and_asks_for_the_real_user() {
    use assize::http::Visit;
    use assize_tests::site::{describe, routes};
    use axum::extract::Path;
    use axum::routing::get;

    let act = async |visit: Visit, Path(name): Path<String>| {
        visit
            .impersonate(&name)
            .await
            .map(|security| describe(&security))
    };
    let stop = async |visit: Visit| {
        visit
            .stop_impersonating()
            .await
            .map(|security| describe(&security))
    };
    let real = async |visit: Visit| {
        visit
            .real_security()
            .await
            .map(|security| describe(&security))
    };
    let layer = World::default().layer(main_firewall().switch_user(SwitchUser::new()));
    let app = routes()
        .route("/act/{name}", get(act))
        .route("/stop", get(stop))
        .route("/real", get(real));
    let client = Client::new(&app.layer(layer.build().unwrap()));
    for (path, answer) in [
        ("/act/user", "403"),
        ("/become/other", "200 other"),
        ("/act/user", "403"),
        ("/become/admin", "200 admin"),
        ("/act/nobody", "403"),
        ("/act/locked", "403"),
        ("/act/user", "200 user (really admin)"),
        ("/who", "200 user (really admin)"),
        ("/real", "200 admin"),
        ("/act/other", "200 other (really admin)"),
        ("/stop", "200 admin"),
        ("/who", "200 admin"),
    ] {
        assert_eq!(client.get(path).await.brief(), answer, "{path}");
    }
}

#[tokio::test]
async fn a_switch_does_not_pass_to_a_later_user_with_the_identifier() {
    let world = World::default();
    world.members.change("user", |it| it.generation = Some(1));
    let client = logged_in(&world, "admin").await;
    switch(&client, "user").await;
    assert_eq!(client.who().await, "user (really admin)");

    world.members.change("user", |it| it.generation = Some(2));
    assert_eq!(client.get("/account").await.status, 403);
    assert_eq!(client.who().await, "admin");
}
