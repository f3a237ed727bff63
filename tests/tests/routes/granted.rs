//! A route that names the attribute which its handler must have been granted.

use assize::http::{Firewall, HttpBasic, SecurityLayer};
use assize::integration::axum::routing::{AuditMode, Routes, get};
use assize::prelude::*;
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::World;
use assize_tests::users::PASSWORD;

fn layer(authorizer: Authorizer) -> SecurityLayer {
    let layer = World::default().bare(authorizer);
    layer
        .firewall(Firewall::new("main").http_basic(HttpBasic::new()))
        .build()
        .unwrap()
}

async fn ignoring(security: Security) -> String {
    format!(
        "{:?}",
        ["ROLE_ADMIN", "IS_AUTHENTICATED"].map(|it| security.is_granted(it, &()))
    )
}

async fn listing(security: Security) -> String {
    security
        .filter("ROLE_ADMIN", Vec::<()>::new())
        .len()
        .to_string()
}

#[tokio::test]
async fn neither_a_denial_nor_another_attribute_will_do() {
    let routes = Routes::new()
        .route("/ignoring", get(ignoring).granted_by_handler("ROLE_ADMIN"))
        .route("/listing", get(listing).granted_by_handler("ROLE_ADMIN"))
        .route("/other", get(listing).granted_by_handler("ROLE_USER"));
    let app = routes
        .into_router(
            layer(Authorizer::manual().build().unwrap()),
            AuditMode::Strict,
        )
        .unwrap();
    for (name, path, status) in [
        ("user", "/ignoring", 500),
        ("admin", "/ignoring", 200),
        ("user", "/listing", 200),
        ("admin", "/other", 500),
    ] {
        let answer = Client::new(&app).get(path).basic(name, PASSWORD).await;
        assert_eq!(answer.status, status, "{name} {path}");
    }
}

#[test]
fn a_misspelt_attribute_is_found_at_start_up() {
    let routes = Routes::<()>::new().route("/", get(ignoring).granted_by_handler("RLOE_ADMIN"));
    let error = routes
        .into_router(
            layer(Authorizer::builder().build().unwrap()),
            AuditMode::Strict,
        )
        .unwrap_err();
    assert_contains(
        error,
        r#"`granted_by_handler` on GET /: no voter handles "RLOE_ADMIN""#,
    );
}
