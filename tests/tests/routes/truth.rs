//! Routes on which a simple reading of the rules would be wrong.

use assize::http::{SecurityLayer, SecurityLayerBuilder};
use assize::integration::axum::routing::{Admission, AuditMode, Routes, get};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::rule;

use crate::handlers::{Answer, edit, open};
use crate::layer;

fn with_rules(rules: &[(&str, &str)]) -> SecurityLayerBuilder {
    rules.iter().fold(layer(), |layer, (path, role)| {
        layer.access_control(rule(path, role))
    })
}

async fn status(routes: &Routes, layer: SecurityLayer, url: &str) -> u16 {
    let router = routes.clone().into_router(layer, AuditMode::Warn).unwrap();
    Client::new(&router).get(url).await.status
}

#[tokio::test]
async fn an_escaped_slash_that_passes_a_rule_is_not_called_shut() {
    for (path, start) in [("/%40me/{id}", "^/@me/"), ("/café/{id}", "^/café/")] {
        let routes = Routes::new().route(path, get(open));
        let narrow = with_rules(&[(&format!("{start}[^/]+$"), "ROLE_A")])
            .build()
            .unwrap();
        assert_eq!(
            status(&routes, narrow.clone(), &path.replace("{id}", "a%2Fb")).await,
            200
        );
        assert_eq!(
            routes.audit(&narrow).routes()[0].guest().to_string(),
            "depends on escapes in the path"
        );
        assert_contains(
            routes
                .clone()
                .into_router(narrow, AuditMode::Strict)
                .unwrap_err(),
            "in all its requests",
        );

        let wide = with_rules(&[(start, "ROLE_A")]).build().unwrap();
        assert_eq!(*routes.audit(&wide).routes()[0].guest(), Admission::Shut);
        assert!(routes.into_router(wide, AuditMode::Strict).is_ok());
    }
}

#[test]
fn rules_that_protect_only_together_still_start() {
    let layer = with_rules(&[("^/@me/[^/]+$", "ROLE_A"), ("^/%40me/.*%2[Ff]", "ROLE_A")])
        .build()
        .unwrap();
    let routes = Routes::<()>::new().route("/%40me/{id}", get(open));
    assert_contains(&routes.audit(&layer).unproven()[0], "escaped slash");
    assert!(routes.into_router(layer, AuditMode::Strict).is_ok());
}

#[tokio::test]
async fn an_escaped_slash_that_misses_a_public_rule_is_not_called_open() {
    let layer = with_rules(&[("^/posts/[^/]+$", "PUBLIC_ACCESS")])
        .deny_unmatched(true)
        .build()
        .unwrap();
    let routes = Routes::new().route("/posts/{id}", get(open).public());
    assert_eq!(
        routes.audit(&layer).routes()[0].guest().to_string(),
        "depends on escapes in the path"
    );
    assert_eq!(status(&routes, layer, "/posts/a%2Fb").await, 401);
}

#[test]
fn a_guard_that_may_be_a_namesakes_is_not_known_to_protect() {
    let guarded = {
        #[assize::is_granted("ROLE_A")]
        async fn list() -> Answer {
            Ok("in")
        }
        Routes::<()>::new().route("/list", get(list))
    };
    let unguarded = {
        async fn list() {}
        Routes::<()>::new().route("/list", get(list))
    };
    for routes in [guarded, unguarded] {
        let layer = layer().build().unwrap();
        let audit = routes.audit(&layer);
        assert_contains(audit.routes()[0].guest(), "may be a namesake's (unknown)");
        assert_contains(
            &audit.unproven()[0],
            "not known whether GET /list is protected",
        );
        assert!(routes.into_router(layer, AuditMode::Strict).is_ok());
    }
}

#[tokio::test]
async fn a_fallback_that_axum_drops_is_not_listed() {
    let inner = Routes::new().nest("/b", Routes::new().fallback(edit));
    let routes = Routes::new().nest("/a", inner).public_fallback(open);
    let layer = layer().build().unwrap();
    let listed = routes.audit(&layer).routes();
    assert_eq!(
        Vec::from_iter(listed.iter().map(ToString::to_string)),
        ["ANY /* (fallback)"]
    );
    assert_eq!(status(&routes, layer, "/a/b/x").await, 200);
}

/// This would not finish if the audit tried every combination of the parameters' states.
#[test]
fn many_parameters_cost_no_more_each() {
    let layer = with_rules(&[
        (r"\.(css|js|png|jpe?g|svg|woff2?)$", "PUBLIC_ACCESS"),
        ("^/", "ROLE_A"),
    ]);
    let path = String::from_iter((0..20).map(|number| format!("/{{p{number}}}"))) + "/edit";
    let routes = Routes::<()>::new().route(&path, get(open));
    assert_eq!(
        *routes.audit(&layer.build().unwrap()).routes()[0].guest(),
        Admission::Shut
    );
}
