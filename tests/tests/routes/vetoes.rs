//! Vetoes on routes that only need a logged-in user.

use std::any::Any;

use assize::http::{Firewall, HttpBasic, SecurityLayer};
use assize::integration::axum::routing::{AuditMode, Routes, get};
use assize::integration::axum::{CurrentUser, Require};
use assize::prelude::*;
use assize::{BoxError, Support, Voter};
use assize_tests::client::Client;
use assize_tests::site::{World, rule};
use assize_tests::users::{Member, PASSWORD};

use crate::verdict;

/// Lets `user` have only these attributes.
struct Only(&'static [&'static str]);

impl Voter for Only {
    fn supports(&self) -> Support {
        Support::any().veto()
    }

    fn vote(&self, attribute: &str, _: &dyn Any, cx: &Context<'_>) -> Result<Vote, BoxError> {
        let is_limited = cx
            .token()
            .any_user()
            .is_some_and(|user| user.identifier() == "user");
        Ok((!is_limited || self.0.contains(&attribute)).into())
    }
}

fn layer(allowed: &'static [&'static str]) -> SecurityLayer {
    let layer = World::default().bare(Authorizer::manual().voter(Only(allowed)).build().unwrap());
    let layer = layer.firewall(Firewall::new("main").http_basic(HttpBasic::new()));
    layer
        .access_control(rule("^/rule$", "ROLE_USER"))
        .build()
        .unwrap()
}

async fn alone(_: CurrentUser<Member>) {}

#[is_granted("ROLE_USER")]
async fn guarded(_: CurrentUser<Member>) -> Result<(), AccessDenied> {
    Ok(())
}

async fn checking(_: CurrentUser<Member>, security: Security) -> Result<(), AccessDenied> {
    security.deny_unless_granted("ROLE_USER", &())
}

async fn status(app: &axum::Router, name: &str, path: &str) -> u16 {
    Client::new(app)
        .get(path)
        .basic(name, PASSWORD)
        .await
        .status
}

#[tokio::test]
async fn current_user_meets_the_vetoes_where_it_is_the_only_protection() {
    let routes = Routes::new()
        .route("/alone", get(alone))
        .route("/guard", get(guarded))
        .route("/rule", get(alone))
        .route(
            "/require",
            get(alone).route_layer(Require::new("ROLE_USER")),
        )
        .route("/handler", get(checking).checked_by_handler())
        .fallback(alone);
    let report = routes.audit(&layer(&[])).report();
    assert!(
        verdict(&report, "GET /alone", "ROLE_USER")
            .unwrap()
            .contains("Only"),
        "{report}"
    );

    for (allowed, with_another_check) in [(&[][..], 403), (&["ROLE_USER"], 200)] {
        let app = routes
            .clone()
            .into_router(layer(allowed), AuditMode::Strict)
            .unwrap();
        for path in ["/alone", "/fallback"] {
            assert_eq!(
                [
                    status(&app, "user", path).await,
                    status(&app, "other", path).await
                ],
                [403, 200]
            );
        }
        for path in ["/guard", "/rule", "/require", "/handler"] {
            assert_eq!(
                status(&app, "user", path).await,
                with_another_check,
                "{path}"
            );
        }
    }
}

#[tokio::test]
async fn a_plain_router_refuses_a_user_who_is_vetoed_everything() {
    let routes = axum::Router::new()
        .route("/alone", axum::routing::get(alone))
        .route("/guard", axum::routing::get(guarded))
        .route("/handler", axum::routing::get(checking));
    let banned = routes.clone().layer(layer(&["PUBLIC_ACCESS"]));
    assert_eq!(
        [
            status(&banned, "user", "/alone").await,
            status(&banned, "other", "/alone").await
        ],
        [403, 200]
    );
    let limited = routes.layer(layer(&["ROLE_USER"]));
    assert_eq!(
        [
            status(&limited, "user", "/guard").await,
            status(&limited, "user", "/handler").await
        ],
        [200; 2]
    );
}

#[tokio::test]
async fn so_does_a_firewall_that_admits_no_guest() {
    let yaml = "security: { encoders: {}, firewalls: { main: { http_basic: ~ } } }";
    let (world, config) = (
        World::default(),
        assize::config::Loader::new()
            .load("security.yaml", yaml)
            .unwrap(),
    );
    let bindings = assize::config::Bindings::new().default_provider(world.members.clone());
    let layer = config
        .layer(Authorizer::manual().voter(Only(&[])), &bindings)
        .unwrap();
    let app = assize_tests::site::serve(layer.hashers(world.hasher.hashers()));
    assert_eq!(Client::new(&app).get("/who").await.status, 401);
    assert_eq!(
        [
            status(&app, "user", "/who").await,
            status(&app, "other", "/who").await
        ],
        [403, 200]
    );
}

#[tokio::test]
async fn routes_that_are_mounted_twice_are_told_apart() {
    let inner = Routes::new().route("/me", get(alone));
    let guarded = inner.clone().route_layer(Require::new("ROLE_USER"));
    let routes = Routes::new().nest("/guarded", guarded).nest("/bare", inner);
    let app = routes
        .into_router(layer(&["ROLE_USER"]), AuditMode::Strict)
        .unwrap();
    assert_eq!(status(&app, "user", "/bare/me").await, 403);
    assert_eq!(status(&app, "user", "/guarded/me").await, 200);
}

#[tokio::test]
async fn a_veto_on_requests_is_asked_behind_a_plain_router() {
    use assize_tests::scripted::{Answer, Calls};

    let on_requests = Support::any().subject::<assize::http::RequestInfo>().veto();
    let ban = Calls::default().voter("ban", on_requests, Answer::Deny);
    let layer = World::default()
        .bare(Authorizer::manual().voter(ban).build().unwrap())
        .firewall(Firewall::new("main").http_basic(HttpBasic::new()));
    let app = axum::Router::new()
        .route("/alone", axum::routing::get(alone))
        .layer(layer.build().unwrap());
    assert_eq!(status(&app, "user", "/alone").await, 403);
}
