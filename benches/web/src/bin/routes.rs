//! What declaring routes costs a request, and how long a large report takes.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Instant;

use assize::http::{AccessRule, Firewall, SecurityLayer};
use assize::integration::axum::routing::{AuditMode, Routes, get};
use assize::{Authorizer, BoxError};
use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use harness::{Contender, Target, print_ratio, print_ratio_header, race};
use tower::ServiceExt;

const ROUTES: usize = 2000;
const RULES: usize = 200;
const ROLES: usize = 50;

fn layer() -> Result<SecurityLayer, BoxError> {
    let role = |number: usize| format!("ROLE_{}", number % ROLES);
    let hierarchy = (1..ROLES).map(|number| (role(number), [role(number / 2)]));
    let layer = SecurityLayer::builder(Authorizer::builder().role_hierarchy(hierarchy).build()?);
    let rule = |number| {
        let pattern = match number % 3 {
            0 => format!("^/area{number}/"),
            1 => format!(r"^/area{number}/\w+/\d+"),
            _ => format!("/area{number}/[^/]+/[^/]+/edit$"),
        };
        AccessRule::new().path(pattern).roles([role(number)])
    };
    let layer = (0..RULES)
        .map(rule)
        .fold(layer, |layer, rule| layer.access_control(rule));
    Ok(layer.firewall(Firewall::new("main")).build()?)
}

fn contender(name: &'static str, router: Router) -> Contender<'static> {
    let router = router.with_state::<()>(());
    Contender::new(name, move || {
        let mut request = Request::new(Body::empty());
        *request.uri_mut() = axum::http::Uri::from_static("/open");
        let answer =
            pin!(router.clone().oneshot(request)).poll(&mut Context::from_waker(Waker::noop()));
        assert!(black_box(answer).map_ok(|answer| answer.status() == 200) == Ok(true).into());
    })
}

fn main() -> Result<(), BoxError> {
    let paths = Vec::from_iter(
        (0..ROUTES).map(|number| format!("/area{}/kind{number}/{{id}}/edit", number % RULES)),
    );
    let paths = || paths.iter().map(String::as_str).chain(["/open"]);
    let (layer, page) = (layer()?, async || "page");
    let routes = paths().fold(Routes::new(), |routes, path| routes.route(path, get(page)));
    let started = Instant::now();
    let report = routes.audit(&layer).report();
    let (seconds, lines) = (started.elapsed().as_secs_f64(), report.lines().count());
    println!(
        "a report of {ROUTES} routes, {RULES} rules and {ROLES} roles: {seconds:.2} s, {lines} lines (target: under 2 s)\n"
    );

    let plain = paths().fold(Router::new(), |router, path| {
        router.route(path, axum::routing::get(page))
    });
    let plain = contender("Router", plain.layer(layer.clone()));
    let times = race(&mut [
        plain,
        contender("Routes", routes.into_router(layer, AuditMode::Warn)?),
    ]);
    print_ratio_header();
    print_ratio(
        "a request through Routes, against Router",
        times[1] / times[0],
        Target::AtMost(1.03),
    );
    Ok(())
}
