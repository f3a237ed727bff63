//! Spellings of a path in a real actix-web server.

use actix_web::middleware::{Condition, NormalizePath, TrailingSlash};
use actix_web::{App, HttpResponse, web};
use assize::Authorizer;
use assize::http::{Firewall, SecondFactors, SecurityLayer, TwoFactor, Visit};
use assize::integration::actix_web::Firewalls;
use assize_tests::actix::{Server, behind_actix};
use assize_tests::client::Client;
use assize_tests::seeded;
use assize_tests::site::{World, main_firewall, routes, rule};
use proptest::prelude::*;

use crate::http::paths::spelling;

#[derive(Clone, Copy, Debug)]
enum Normalizing {
    No,
    Before(TrailingSlash),
    After(TrailingSlash),
}

/// A closed handler panics, so that reaching it shows even if its answer is withheld.
fn says(what: &'static str) -> actix_web::Route {
    web::get().to(move |visit: Visit| async move {
        assert_ne!(what, "closed");
        format!("{what} under {}", visit.firewall().unwrap())
    })
}

fn server(
    layer: SecurityLayer,
    normalizing: Normalizing,
    routes: &'static [(&str, &str)],
) -> Server {
    Server::start(move || {
        let normalize = |mode: Option<TrailingSlash>| {
            Condition::new(mode.is_some(), NormalizePath::new(mode.unwrap_or_default()))
        };
        let (before, after) = match normalizing {
            Normalizing::No => (None, None),
            Normalizing::Before(mode) => (Some(mode), None),
            Normalizing::After(mode) => (None, Some(mode)),
        };
        let app = App::new()
            .wrap(normalize(after))
            .wrap(Firewalls::new(layer.clone()))
            .wrap(normalize(before));
        routes
            .iter()
            .fold(app, |app, (path, what)| app.route(path, says(what)))
    })
}

fn every_way() -> impl Iterator<Item = Normalizing> {
    let modes = [
        TrailingSlash::Trim,
        TrailingSlash::Always,
        TrailingSlash::MergeOnly,
    ];
    modes
        .into_iter()
        .flat_map(|mode| [Normalizing::Before(mode), Normalizing::After(mode)])
        .chain([Normalizing::No])
}

#[test]
fn no_spelling_reaches_a_handler_under_a_weaker_rule_or_another_firewall() {
    const ROUTES: &[(&str, &str)] = &[
        ("/login", "open main"),
        ("/css/{file:.*}", "open assets"),
        ("/admin/", "closed"),
        ("/admin/login", "closed"),
        ("/api/ping", "open api"),
        ("/api/{rest}", "closed"),
        ("/files/{name}/public", "open main"),
        ("/files/{name}", "closed"),
        ("/files/{name}/", "closed"),
        ("/{page}", "closed"),
    ];
    let layer = |allows_ambiguous| {
        World::default()
            .bare(Authorizer::manual().build().unwrap())
            .allow_ambiguous_paths(allows_ambiguous)
            .firewall(Firewall::new("assets").pattern("^/css/").security(false))
            .firewall(Firewall::new("api").pattern("^/api/").stateless(true))
            .firewall(Firewall::new("main"))
            .access_control(rule(
                "^/(login$|api/ping$|files/[^/]+/public$)",
                "PUBLIC_ACCESS",
            ))
            .access_control(rule("^/", "ROLE_ADMIN"))
            .build()
            .unwrap()
    };
    let servers = Vec::from_iter(
        every_way()
            .flat_map(|way| [false, true].map(|allows| (way, server(layer(allows), way, ROUTES)))),
    );
    let (runtime, reached) = (
        tokio::runtime::Runtime::new().unwrap(),
        std::cell::Cell::new(0),
    );
    proptest!(seeded(400), |(path in spelling())| {
        for (way, server) in &servers {
            let answer = runtime.block_on(server.client().get(&path).into_future());
            if answer.status == 200 {
                reached.set(reached.get() + 1);
                prop_assert!(["open main under main", "open api under api", "open assets under assets"].contains(&&*answer.text), "{way:?}: {}", answer.text);
            } else {
                prop_assert!([400, 401, 404].contains(&answer.status), "{way:?}: {answer:?}");
            }
        }
    });
    assert!(reached.get() > 500, "{}", reached.get());
}

#[tokio::test]
async fn a_site_that_is_open_by_default_keeps_its_closed_pages() {
    const ROUTES: &[(&str, &str)] = &[
        ("/vault", "closed"),
        ("/admin/", "closed"),
        ("/files/{name}/secret", "closed"),
        ("/{any:.*}", "open"),
    ];
    let layer = World::default()
        .bare(Authorizer::manual().build().unwrap())
        .firewall(Firewall::new("main"));
    let layer = layer
        .access_control(rule("^/(vault$|admin/|files/[^/]+/secret$)", "ROLE_ADMIN"))
        .build()
        .unwrap();
    for way in every_way() {
        let server = server(layer.clone(), way, ROUTES);
        assert_eq!(
            server.client().get("/news").await.brief(),
            "200 open under main"
        );
        for path in [
            "/vault/",
            "/%76ault/",
            "//vault",
            "/admin",
            "/files/a%2Fb/%73ecret",
            "/files/a%2Fb/%73ecret/",
        ] {
            let answer = server.client().get(path).await;
            assert!(
                [400, 401].contains(&answer.status),
                "{way:?} {path}: {answer:?}"
            );
        }
    }
}

#[tokio::test]
async fn the_answer_to_a_path_that_was_changed_unseen_is_withheld() {
    let layer = World::default()
        .bare(Authorizer::manual().build().unwrap())
        .firewall(Firewall::new("main"));
    let layer = layer
        .access_control(rule("^/vault$", "ROLE_ADMIN"))
        .build()
        .unwrap();
    let server = Server::start(move || {
        let app = App::new()
            .wrap(NormalizePath::trim())
            .wrap(Firewalls::new(layer.clone()).paths_are_final());
        app.route("/vault", web::get().to(HttpResponse::Ok))
    });
    assert_eq!(
        [
            server.client().get("/vault").await.status,
            server.client().get("/vault/").await.status
        ],
        [401, 500]
    );
}

#[tokio::test]
async fn a_route_that_the_resource_map_misses_keeps_its_rule() {
    use actix_web::guard::{Get, Post};

    let layer = World::default()
        .bare(Authorizer::manual().build().unwrap())
        .firewall(Firewall::new("main"));
    let layer = layer
        .access_control(rule("^/(shop|other)/(bare|slashed/)$", "ROLE_ADMIN"))
        .build()
        .unwrap();
    for (mode, page) in [
        (TrailingSlash::Trim, "bare/"),
        (TrailingSlash::Always, "slashed"),
    ] {
        let layer = layer.clone();
        let server = Server::start(move || {
            let changes = web::scope("/shop")
                .guard(Post())
                .route("/bare", web::to(HttpResponse::SeeOther))
                .route("/slashed/", web::to(HttpResponse::SeeOther));
            let app = App::new()
                .wrap(NormalizePath::new(mode))
                .wrap(Firewalls::new(layer.clone()));
            app.service(web::scope("/shop").guard(Get()))
                .service(changes)
                .default_service(web::to(HttpResponse::SeeOther))
        });
        for (start, status) in [("shop", 401), ("other", 401), ("open", 303)] {
            assert_eq!(
                server
                    .client()
                    .post(&format!("/{start}/{page}"), &[])
                    .await
                    .status,
                status,
                "{start} {page}"
            );
        }
    }
}

/// `/shop/orders` has a route that `NormalizePath` never lets a request reach. The route that the
/// request does reach is in a second scope, where actix's resource map does not look.
fn shop_with_a_hidden_route(layer: SecurityLayer, hidden: fn() -> actix_web::Route) -> Server {
    Server::start(move || {
        let first = web::scope("/shop").guard(actix_web::guard::Put());
        App::new()
            .wrap(NormalizePath::new(TrailingSlash::Always))
            .wrap(Firewalls::new(layer.clone()))
            .service(first.route("/orders", web::to(HttpResponse::Ok)))
            .service(web::scope("/shop").route("/orders/", hidden()))
    })
}

fn layer_that_closes_orders() -> SecurityLayer {
    World::default()
        .bare(Authorizer::manual().build().unwrap())
        .firewall(Firewall::new("main"))
        .access_control(rule("^/shop/orders/", "ROLE_ADMIN"))
        .build()
        .unwrap()
}

#[tokio::test]
async fn a_post_never_reaches_a_hidden_route_under_a_weaker_rule() {
    let server = shop_with_a_hidden_route(layer_that_closes_orders(), || {
        web::to(HttpResponse::SeeOther)
    });
    assert_eq!(server.client().post("/shop/orders", &[]).await.status, 401);
}

#[tokio::test]
async fn a_hidden_route_shows_neither_a_redirect_nor_an_error() {
    let redirect = || web::to(async || HttpResponse::SeeOther().body("secret"));
    let missing = || web::to(async || HttpResponse::NotFound().body("secret"));
    for (route, status) in [(redirect as fn() -> _, 500), (missing, 404)] {
        let server = shop_with_a_hidden_route(layer_that_closes_orders(), route);
        let answer = server.client().get("/shop/orders").await;
        assert_eq!(answer.status, status);
        assert!(!answer.text.contains("secret"), "{answer:?}");
    }
}

#[tokio::test]
async fn a_post_passes_by_a_rule_for_its_own_path() {
    let layer = World::default()
        .bare(Authorizer::manual().build().unwrap())
        .firewall(Firewall::new("main"))
        .access_control(rule("^/orders$", "PUBLIC_ACCESS"))
        .access_control(rule("^/orders/", "ROLE_ADMIN"))
        .build()
        .unwrap();
    let server = Server::start(move || {
        App::new()
            .wrap(Firewalls::new(layer.clone()))
            .route("/orders", web::post().to(HttpResponse::Ok))
    });
    assert_eq!(server.client().post("/orders", &[]).await.status, 200);
}

#[tokio::test]
async fn the_set_up_page_opens_behind_a_default_service() {
    let factors = SecondFactors::new().required_for(|_| true, "/account/totp");
    let layer = World::default().layer(main_firewall().two_factor(TwoFactor::new()));
    let layer = layer.second_factors(factors).build().unwrap();
    let client = Client::new(&behind_actix(layer, routes()));
    assert_eq!(
        client.log_in_with("admin", &[]).await.brief(),
        "302 /account/totp"
    );
    assert_eq!(client.get("/account/totp").await.brief(), "200 admin");
    assert_eq!(client.get("/account").await.brief(), "302 /account/totp");
}

#[tokio::test]
async fn a_slash_that_decides_the_firewall_is_named_as_the_cause() {
    let layer = World::default().layer(Firewall::new("area").pattern("^/area/"));
    let layer = layer.firewall(main_firewall()).build().unwrap();
    let answer = Client::new(&behind_actix(layer, routes()))
        .get("/area/")
        .await;
    assert_eq!(answer.status, 400);
    assert!(
        answer.text.contains("with a slash at its end"),
        "{answer:?}"
    );
}
