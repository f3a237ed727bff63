//! What strict mode takes for protection, and what it warns of.

use assize::Security;
use assize::http::{AccessRule, Firewall, FormLogin, Visit};
use assize::integration::axum::routing::{AuditMode, Routes, any, get};
use assize::integration::axum::{CurrentUser, Require};
use assize::integration::minijinja::for_visit;
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::logs::Logs;
use assize_tests::site::{World, rule};
use assize_tests::users::Member;
use axum::extract::Path;
use axum::response::{Redirect, Response};

use crate::handlers::{Note, Pages, Readable, edit, open, own};
use crate::{layer, verdict};

#[test]
fn only_what_is_seen_to_protect_every_request_counts() {
    let layer = layer()
        .access_control(rule(r"^/partial/\d+", "ROLE_A"))
        .access_control(rule("^/whole/[^/]+$", "ROLE_A"))
        .access_control(rule("^/posts-only", "ROLE_A").methods(["POST"]))
        .access_control(rule("^/public-rule", "PUBLIC_ACCESS"));
    let routes = Routes::new()
        .route("/whole/{id}", get(open))
        .route("/partial/{id}", get(open))
        .route("/posts-only", get(open).post(open))
        .route("/public-rule", get(open))
        .route("/guard", get(edit).post(Pages::edit))
        .route("/wrapped", get(async || edit().await))
        .route(
            "/user",
            get(own).post(async |_: Option<CurrentUser<Member>>| ""),
        )
        .route(
            "/entity/{id}",
            get(async |_: Readable| "").post(async |_: Result<Readable, Response>| ""),
        )
        .route(
            "/require",
            get(open).route_layer(Require::new("ROLE_A")).post(open),
        )
        .route("/hidden", get(open).route_layer((Require::new("ROLE_A"),)))
        .route(
            "/marked",
            get(open).public().post(open).checked_by_handler().put(open),
        )
        .nest_service("/foreign", axum::Router::new())
        .fallback(open);
    let layer = layer.build().unwrap();
    let audit = routes.audit(&layer);
    let unprotected = audit.unprotected();
    let named = Vec::from_iter(
        unprotected
            .iter()
            .map(|text| text["nothing protects ".len()..].split(';').next().unwrap()),
    );
    let expected = [
        "ANY /* (fallback) in all its requests",
        "POST /entity/{id}",
        "ANY /foreign/*",
        "POST /guard",
        "GET /hidden",
        "PUT /marked",
        "GET /partial/{id} in all its requests",
        "GET /posts-only",
        "GET /public-rule",
        "POST /require",
        "POST /user",
        "GET /wrapped",
    ];
    assert_eq!(named, expected);
    let report = audit.report();
    for (route, said) in [
        ("GET /entity/{id}", "NoteVoter for READ"),
        ("GET /partial/{id}", "partial"),
        ("ANY /foreign/*", "unknown"),
        ("GET /hidden", "unknown"),
        ("POST /marked", "unknown"),
    ] {
        assert_contains(verdict(&report, route, "guest").unwrap(), said);
    }
    let refusal = routes.into_router(layer, AuditMode::Strict).unwrap_err();
    assert_contains(
        refusal,
        "GET /wrapped; give it a guard or an access rule, or mark it `.public()`, or mark it `.checked_by_handler()`",
    );
}

#[derive(assize::Subject)]
struct Secret {
    #[subject(read = "IS_AUTHENTICATED")]
    text: u8,
}

#[tokio::test]
async fn an_answer_without_a_check_is_withheld() {
    let handler = async |Path(how): Path<String>, visit: Visit, security: Security| {
        match &*how {
            "check" => assert!(security.is_granted("READ", &Note { is_open: true })),
            "guard" => assert!(edit().await.is_err()),
            "list" => assert!(security.try_filter("READ", Vec::<Note>::new()).is_ok()),
            "condition" => assert!(security.condition::<Note>("READ").is_ok()),
            "redact" => assert!(security.redact(Secret { text: 1 }).await.is_ok()),
            "change" => assert!(
                security
                    .check_change("PUBLIC_ACCESS", &Secret { text: 1 }, Secret { text: 2 })
                    .await
                    .is_ok()
            ),
            "menu" => assert!(visit.may_open("/by/menu").await.unwrap()),
            "template" => {
                let source = "{{ is_granted('ROLE_A') }}";
                minijinja::Environment::new()
                    .render_str(source, for_visit(&visit).await.unwrap())
                    .unwrap();
            }
            "missing" => return Err(axum::http::StatusCode::NOT_FOUND),
            _ => {}
        }
        Ok(Redirect::to("/secret"))
    };
    let layer = layer()
        .access_control(AccessRule::new().path("^/by").allow_if("true"))
        .build()
        .unwrap();
    let routes = Routes::new().route("/by/{how}", get(handler).any(handler).checked_by_handler());
    let (client, logs) = (
        Client::new(&routes.into_router(layer, AuditMode::Strict).unwrap()),
        Logs::capture(),
    );
    for (how, status) in [
        ("check", 303),
        ("guard", 303),
        ("list", 303),
        ("condition", 303),
        ("missing", 404),
        ("change", 303),
        ("redact", 500),
        ("menu", 500),
        ("template", 500),
        ("none", 500),
    ] {
        for method in ["GET", "PUT"] {
            assert_eq!(
                client.request(method, &format!("/by/{how}")).await.status,
                status,
                "{method} {how}"
            );
        }
    }
    assert_contains(logs.text(), "/by/none");
}

#[test]
fn a_require_without_a_voter_fails_in_any_mode() {
    let routes = Routes::<()>::new().route("/", any(open).route_layer(Require::new("ADMIN")));
    let refusal = routes
        .into_router(layer().build().unwrap(), AuditMode::Warn)
        .unwrap_err();
    assert_contains(refusal, "the `Require` on ANY /");
}

#[test]
fn idle_rules_and_missing_pages_are_warned_of() {
    let firewall = Firewall::new("main")
        .form_login(FormLogin::new().default_target_path("/posts/1?from=login"));
    let layer = World::default()
        .bare(assize::Authorizer::builder().build().unwrap())
        .firewall(firewall);
    let rules = ["^/posts", "^/amdin", "^/login_check"].map(|path| rule(path, "ROLE_A"));
    let layer = rules
        .into_iter()
        .fold(layer, |layer, rule| layer.access_control(rule))
        .build()
        .unwrap();
    let routes = Routes::<()>::new()
        .route("/posts/{id}", get(open))
        .public_fallback(open);
    let expected = [
        "the access rule `path ^/amdin: ROLE_A` matches no route",
        "the firewall \"main\" has \"/login\" as its `login_path`, which no route serves",
    ];
    assert_eq!(routes.audit(&layer).warnings(), expected);
}

#[test]
fn an_empty_parameter_and_a_namesakes_guard_protect_nothing() {
    let mut routes = Routes::<()>::new().route("/v{n}/edit", get(open));
    {
        #[assize::is_granted("ROLE_A")]
        async fn list() -> crate::handlers::Answer {
            Ok("in")
        }
        routes = routes.route("/guarded", get(list).public());
    }
    {
        async fn list() {}
        routes = routes.route("/namesake", get(list));
    }
    let unprotected = routes
        .audit(
            &layer()
                .access_control(rule("^/v[^/]+/edit$", "ROLE_A"))
                .build()
                .unwrap(),
        )
        .unprotected();
    assert_contains(&unprotected[0], "GET /namesake");
    assert_contains(&unprotected[1], "GET /v{n}/edit in all");
}

#[tokio::test]
async fn the_audited_router_refuses_to_be_nested_and_a_layer_wraps_its_405() {
    let cors = tower_http::cors::CorsLayer::permissive();
    let routes = Routes::new().nest(
        "/admin",
        Routes::new().route("/users", get(open).layer(cors).post(open)),
    );
    let router = routes.into_router(
        layer()
            .access_control(rule("^/admin", "ROLE_A").methods(["GET", "POST"]))
            .build()
            .unwrap(),
        AuditMode::Strict,
    );
    let (router, outer) = (router.unwrap(), axum::Router::new());
    assert_eq!(Client::new(&router).get("/admin/users").await.status, 401);
    assert_eq!(
        Client::new(&router)
            .request("OPTIONS", "/admin/users")
            .await
            .status,
        200
    );
    assert_eq!(
        Client::new(&outer.nest("/api", router))
            .get("/api/admin/users")
            .await
            .status,
        500
    );
}

#[test]
fn a_change_behind_a_voter_or_a_partial_rule_is_named_too() {
    let audit = |edges: &[(&'static str, [&'static str; 1])], patterns: [(&str, &str); 2]| {
        let authorizer = assize::Authorizer::builder()
            .role_hierarchy(edges.to_vec())
            .build()
            .unwrap();
        let layer = World::default()
            .bare(authorizer)
            .firewall(Firewall::new("main"));
        let layer = patterns.into_iter().fold(layer, |layer, (path, role)| {
            layer.access_control(rule(path, role))
        });
        Routes::<()>::new()
            .route("/p/{id}", get(open))
            .audit(&layer.build().unwrap())
    };
    let (narrow, wide) = (("^/p/admin", "ROLE_A"), ("^/p/a", "ROLE_USER"));
    let before = audit(&[], [narrow, wide]).report();
    assert_eq!(
        audit(&[("ROLE_USER", ["ROLE_A"])], [narrow, wide])
            .changes_since(&before)
            .iter()
            .filter(|it| *it == "ROLE_USER gains the role ROLE_A")
            .count(),
        1
    );
    assert_contains(
        audit(&[], [wide, narrow]).changes_since(&before).join("\n"),
        "ROLE_USER may gain or lose GET /p/{id}",
    );
}
