//! A double click: the first answer is lost, and the second request has the old cookie.

use std::sync::Arc;

use assize::authentication::{Credentials, LoginFailure};
use assize::http::{RememberMe, Visit};
use assize_tests::account_pages::{FilledForm, serve};
use assize_tests::client::Client;
use assize_tests::site::{World, routes};
use assize_tests::users::PASSWORD;
use axum::routing::post;
use tokio::sync::Barrier;

use super::{after_a_restart, change_password, layer, set_ups, turn_on};
use crate::two_factor::sessions::browser;
use crate::two_factor::{next_code, world};

#[derive(Clone, Copy, Debug)]
enum Form {
    Code,
    TurnOn,
    ActAs,
    Leave,
    Password,
    EndOthers,
    LoginAgain,
}

/// A browser that is about to send the form, and who it is afterwards.
async fn before(
    form: Form,
    world: &World,
    app: &axum::Router,
) -> (Client, FilledForm, &'static str) {
    let client = browser(
        app,
        if matches!(form, Form::Code) {
            "user"
        } else {
            "admin"
        },
    )
    .await;
    client.get("/note/kept").await;
    let switch = async |to| {
        client
            .fill("/_switch_user", "switch_user", &[("_switch_user", to)])
            .await
    };
    let (filled, who) = match form {
        Form::Code => (
            client
                .fill(
                    "/2fa_check",
                    "two_factor",
                    &[("_auth_code", &next_code(world))],
                )
                .await,
            "user",
        ),
        Form::TurnOn => (turn_on(&client, world).await, "admin"),
        Form::ActAs => (switch("other").await, "other (really admin)"),
        Form::Leave => {
            client.send(&switch("other").await).await;
            (switch("_exit").await, "admin")
        }
        Form::Password => (change_password(&client).await, "admin"),
        Form::EndOthers => (
            client.fill("/account/end-others", "account", &[]).await,
            "admin",
        ),
        Form::LoginAgain => (
            client
                .fill(
                    "/login_check",
                    "authenticate",
                    &[("_username", "admin"), ("_password", PASSWORD)],
                )
                .await,
            "admin",
        ),
    };
    (client, filled, who)
}

const FORMS: [Form; 7] = [
    Form::Code,
    Form::TurnOn,
    Form::ActAs,
    Form::Leave,
    Form::Password,
    Form::EndOthers,
    Form::LoginAgain,
];

#[tokio::test]
async fn the_second_click_has_the_result_of_the_first() {
    for ((cookie, _), form) in set_ups()
        .take(2)
        .flat_map(|set_up| FORMS.map(|form| (set_up.clone(), form)))
    {
        for overlaps in [false, true] {
            let world = world();
            let app = serve(&world, layer(&world, cookie.clone()).list_sessions(true));
            let (client, filled, who) = before(form, &world, &app).await;
            let lost = client.copy();
            let held = match form {
                Form::TurnOn | Form::Password | Form::EndOthers if overlaps => {
                    Some(client.send(&filled).hold().await.unwrap())
                }
                _ => None,
            };
            let first = lost.send(&filled).await;
            let second = match held {
                Some(held) => held.finish().await,
                None => client.send(&filled).await,
            };
            assert!(first.status < 400, "{form:?}");
            assert_eq!(second.brief(), first.brief(), "{form:?}");
            assert_eq!(
                [client.who().await, client.get("/note").await.text],
                [who, "kept"],
                "{form:?}"
            );
            assert!(
                after_a_restart(&client).await.ends_with("(remembered)"),
                "{form:?}"
            );
        }
    }
}

#[tokio::test]
async fn the_old_cookie_gets_nothing_alone_or_later_or_from_elsewhere() {
    for form in &FORMS[..6] {
        let world = world();
        let app = serve(&world, layer(&world, RememberMe::new()).list_sessions(true));
        let (client, filled, _) = before(*form, &world, &app).await;
        client.set_cookie("REMEMBERME", "");
        let [alone, elsewhere, later] = [(); 3].map(|()| client.copy());
        client.send(&filled).await;
        alone
            .post("/account/end-others", &[("_csrf_token", "")])
            .await;
        elsewhere.clone().at("198.51.100.7").send(&filled).await;
        world.time.pass(10);
        later.send(&filled).await;
        for old in [alone, elsewhere, later] {
            assert_eq!(old.who().await, "guest", "{form:?}");
        }
    }
}

#[tokio::test]
async fn a_request_that_proves_nothing_is_not_answered_twice() {
    let world = World::default();
    let end_others = post(async |visit: Visit| visit.end_other_sessions().await);
    let layer = layer(&world, RememberMe::new())
        .list_sessions(true)
        .build()
        .unwrap();
    let own = browser(&routes().route("/end", end_others).layer(layer), "user").await;
    let thief = own.copy();
    for client in [&own, &thief] {
        client.post("/end", &[("confirm", "yes")]).await;
    }
    assert_eq!([own.who().await, thief.who().await], ["user", "guest"]);
}

#[tokio::test]
async fn a_first_click_whose_connection_closes_still_leaves_its_answer() {
    let (world, gate) = (World::default(), Arc::new(Barrier::new(2)));
    let inner = Arc::clone(&gate);
    let slow = async move |visit: Visit| {
        visit.login(Credentials::proven_name("user")).await?;
        inner.wait().await;
        inner.wait().await;
        Ok::<_, LoginFailure>("done")
    };
    let layer = layer(&world, RememberMe::new()).build().unwrap();
    let client = browser(
        &routes().route("/account/slow", post(slow)).layer(layer),
        "user",
    )
    .await;
    let click = || {
        tokio::spawn(
            client
                .post("/account/slow", &[("new", "password")])
                .into_future(),
        )
    };
    let first = click();
    gate.wait().await;
    first.abort();
    assert!(first.await.is_err());
    let second = click();
    tokio::task::yield_now().await;
    gate.wait().await;
    assert_eq!(
        [second.await.unwrap().text, client.who().await],
        ["done", "user"]
    );
}
