//! No response tells a missing subject from a hidden one.

use std::sync::atomic::Ordering::SeqCst;

use assize::integration::axum::routing::{AuditMode, Routes, get};
use assize::prelude::*;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use axum::extract::Path;
use axum::response::{IntoResponse, Redirect};

#[derive(Subject, Debug)]
struct Page;

#[voter(attrs = ["VIEW", "STEP", "LATER"], subject = Page, unregistered)]
struct Pages;

impl Pages {
    fn can_view(&self, _: Option<&dyn User>) -> Vote {
        Vote::deny().because_of(41_u8)
    }

    fn can_step(&self, _: Option<&dyn User>, cx: &Context) -> bool {
        cx.is_granted("IS_AUTHENTICATED_VERY_RECENTLY", &())
    }

    async fn can_later(&self, _: Option<&dyn User>) -> Vote {
        Vote::deny().because_of(42_u8)
    }
}

fn pages() -> Authorizer {
    Authorizer::manual().voter(Pages).build().unwrap()
}

fn find(id: u8) -> Option<Page> {
    (id == 1).then_some(Page)
}

fn hiding(world: &World, is_lazy: bool) -> (Client, axum::Router) {
    let layer = world
        .bare(pages())
        .firewall(main_firewall().lazy(is_lazy).access_denied_url("/sorry"))
        .build()
        .unwrap();
    let app = Routes::<()>::new()
        .route(
            "/sync/{id}",
            get(async |security: Security, Path(id): Path<u8>| {
                security.hide_unless_granted("VIEW", find(id)).map(|_| "in")
            })
            .checked_by_handler(),
        )
        .route(
            "/async/{id}",
            get(async |security: Security, Path(id): Path<u8>| {
                security
                    .hide_unless_granted_async("LATER", find(id))
                    .await
                    .map(|_| "in")
            })
            .granted_by_handler("LATER"),
        )
        .route(
            "/step/{id}",
            get(async |security: Security, Path(id): Path<u8>| {
                security.hide_unless_granted("STEP", find(id)).map(|_| "in")
            })
            .checked_by_handler(),
        )
        .route(
            "/ambient/{id}",
            get(async |Path(id): Path<u8>| {
                Security::current()
                    .unwrap()
                    .hide_unless_granted_async("VIEW", find(id))
                    .await
                    .map(|_| "in")
            })
            .checked_by_handler(),
        )
        .route(
            "/boxed/{id}",
            get(async |security: Security, Path(id): Path<u8>| {
                security
                    .hide_unless_granted("VIEW", find(id))
                    .map(|_| "in")
                    .map_err(|it| {
                        (
                            axum::http::StatusCode::NOT_FOUND,
                            format!("{:#}", anyhow::Error::from(it)),
                        )
                    })
            })
            .checked_by_handler(),
        )
        .route(
            "/redirect/{id}",
            get(async |security: Security, Path(id): Path<u8>| {
                match security.hide_unless_granted("VIEW", find(id)) {
                    Ok(_) => "in".into_response(),
                    Err(_) => Redirect::to("/pages").into_response(),
                }
            })
            .checked_by_handler(),
        )
        .route(
            "/null/{id}",
            get(async |security: Security, Path(id): Path<u8>| {
                axum::Json(
                    security
                        .hide_unless_granted("VIEW", find(id))
                        .ok()
                        .map(|_| "in"),
                )
            })
            .checked_by_handler(),
        )
        .into_router(layer.clone(), AuditMode::Strict)
        .unwrap();
    (Client::new(&routes().layer(layer)), app)
}

async fn differences(paths: &[&str], is_down: bool) -> Vec<String> {
    let mut wrong = Vec::new();
    for (is_lazy, name) in [
        (false, None),
        (false, Some("user")),
        (true, None),
        (true, Some("user")),
    ] {
        let world = World::default();
        let (client, app) = hiding(&world, is_lazy);
        if let Some(name) = name {
            client.log_in(name).await;
            world.time.pass(400);
            assert_eq!(client.who().await, name);
        }
        world.members.is_down.store(is_down, SeqCst);
        for path in paths {
            for accept in ["text/html", "application/json"] {
                let mut both = Vec::new();
                for id in [1, 2] {
                    let it = client
                        .on(&app)
                        .get(&format!("/{path}/{id}"))
                        .header("accept", accept)
                        .await;
                    both.push(format!("{} {:?} {}", it.status, it.headers, it.text));
                }
                let status = match *path {
                    "redirect" => "303",
                    "null" => "200",
                    _ => "404",
                };
                if both[0] != both[1] || !(is_down || both[0].starts_with(status)) {
                    wrong.push(format!(
                        "{path}, lazy {is_lazy}, {name:?}:\n  denied {}\n  missing {}",
                        both[0], both[1]
                    ));
                    break;
                }
            }
        }
    }
    wrong
}

#[tokio::test]
async fn missing_and_denied_look_alike_behind_a_layer() {
    assert_eq!(
        differences(&["sync", "async", "step", "boxed"], false).await,
        Vec::<String>::new()
    );
}

#[tokio::test]
async fn missing_and_denied_look_alike_with_the_ambient_security() {
    assert_eq!(differences(&["ambient"], false).await, Vec::<String>::new());
}

#[tokio::test]
async fn missing_and_denied_look_alike_when_a_watched_handler_answers_itself() {
    assert_eq!(
        differences(&["redirect", "null"], false).await,
        Vec::<String>::new()
    );
}

#[tokio::test]
async fn missing_and_denied_look_alike_when_the_user_cannot_be_loaded() {
    assert_eq!(
        differences(&["sync", "async", "ambient"], true).await,
        Vec::<String>::new()
    );
}

#[tokio::test]
async fn a_wrong_attribute_does_not_tell_which_subjects_exist() {
    let security = pages().security(Token::anonymous());
    let seen = ["VEIW", "LATER"].map(|attribute| {
        [1, 2].map(|id| {
            security
                .hide_unless_granted(attribute, find(id))
                .unwrap_err()
                .into_response()
                .status()
        })
    });
    assert!(
        seen.iter().all(|[present, missing]| present == missing),
        "{seen:?}"
    );
}
