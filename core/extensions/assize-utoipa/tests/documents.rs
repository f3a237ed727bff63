//! What the document says for each kind of route. `examples/json-api` holds it against real answers.
#![allow(clippy::restriction, reason = "a test fails by panicking")]

use assize::authentication::{MemoryProvider, MemoryUser};
use assize::http::*;
use assize::integration::axum::Require;
use assize::integration::axum::routing::{AuditMode, Routes, any, get};
use assize::prelude::*;
use assize_utoipa::{OpenApiRoutes, add_security, routes};
use axum::extract::State;
use serde_json::{Value, json};
use utoipa::OpenApi;

#[utoipa::path(get, path = "/open")]
async fn open() {}

#[utoipa::path(method(get, delete), path = "/items/{id}", security(("stale" = [])))]
async fn item(State(_): State<u8>) {}

#[utoipa::path(post, path = "", responses((status = 403, description = "My own words")))]
async fn create() {}

mod admin {
    #[utoipa::path(get, path = "/guarded")]
    #[assize::is_granted("ROLE_ADMIN")]
    pub(crate) async fn guarded() -> Result<(), assize::AccessDenied> {
        Ok(())
    }
}

fn keys() -> AccessToken {
    AccessToken::new(ApiKeys::new(MemoryApiKeys::new()))
}

fn layer(firewalls: impl IntoIterator<Item = Firewall>) -> SecurityLayerBuilder {
    let layer = SecurityLayer::builder(Authorizer::builder().build().unwrap())
        .provider(MemoryProvider::new([MemoryUser::new("reader")]).unwrap());
    firewalls
        .into_iter()
        .fold(layer, |it, one| it.firewall(one))
}

fn document(routes: OpenApiRoutes, layer: SecurityLayerBuilder) -> Value {
    let parts = routes.into_parts(layer.build().unwrap(), AuditMode::Strict);
    serde_json::to_value(parts.unwrap().1).unwrap()
}

fn statuses(operation: &Value) -> Vec<&str> {
    let responses = operation["responses"].as_object().unwrap();
    responses.keys().map(String::as_str).collect()
}

#[test]
fn requirements_follow_the_marks_the_guards_and_the_rules() {
    let inner = OpenApiRoutes::new()
        .routes(routes!(item).scope("read").scope("write"))
        .routes(routes!(create).sessions_only())
        .with_state(7);
    let routes = OpenApiRoutes::new()
        .routes(routes!(open).public())
        .merge(OpenApiRoutes::new().routes(routes!(admin::guarded)))
        .nest("/v1", inner);
    let main = Firewall::new("main").access_token(keys());
    let rule = AccessRule::new().path("^/v1/items").methods(["DELETE"]);
    let layer = layer([main.http_basic(HttpBasic::new())]).access_control(rule.scopes(["write"]));
    let document = document(routes, layer);
    let paths = &document["paths"];

    let (session, basic) = (json!({ "session": [] }), json!({ "http_basic": [] }));
    let [read, write] = ["read", "write"].map(|scope| json!({ "access_token": [scope] }));
    let item = &paths["/v1/items/{id}"];
    for (operation, security, refusals) in [
        (&paths["/open"]["get"], json!([{}, session, basic]), 1),
        (&paths["/guarded"]["get"], json!([session, basic]), 2),
        (&paths["/v1"]["post"], json!([session]), 2),
        (&item["get"], json!([session, read, write, basic]), 2),
        (&item["delete"], json!([session, write, basic]), 2),
    ] {
        assert_eq!(operation["security"], security, "{operation}");
        assert_eq!(statuses(operation), ["401", "403"][..refusals]);
    }
    let own = &paths["/v1"]["post"]["responses"]["403"];
    assert_eq!(own["description"], "My own words");
    let schemes = &document["components"]["securitySchemes"];
    assert_eq!(schemes["session"]["in"], "cookie");
    assert_eq!(schemes["access_token"]["scheme"], "bearer");
    assert_eq!(schemes["http_basic"]["scheme"], "basic");
}

#[test]
fn each_firewall_brings_its_own_schemes() {
    let routes = || OpenApiRoutes::new().routes(routes!(create).scope("write"));
    let all = OpenApiRoutes::new()
        .routes(routes!(open).public())
        .nest("/a", routes())
        .nest("/b", routes());
    let at = |name: &str| Firewall::new(name).pattern(format!("^/{name}$"));
    let layer = layer([
        at("a").stateless(true).access_token(keys()),
        at("b").stateless(true).access_token(keys().header("X-Key")),
    ]);
    let document = document(all, layer);
    let security = &document["paths"]["/b"]["post"]["security"];
    assert_eq!(*security, json!([{ "access_token_2": ["write"] }]));
    assert_eq!(
        document["components"]["securitySchemes"]["access_token_2"],
        json!({ "type": "apiKey", "in": "header", "name": "X-Key" })
    );
    let open = &document["paths"]["/open"]["get"];
    assert_eq!((&open["security"], statuses(open)), (&json!([]), vec![]));
}

#[test]
fn an_unprotected_operation_fails_the_audit() {
    let routes: OpenApiRoutes = OpenApiRoutes::new().routes(routes!(open, admin::guarded));
    let layer = layer([Firewall::new("main")]).build().unwrap();
    let error = routes.into_parts(layer, AuditMode::Strict).err().unwrap();
    let error = error.to_string();
    assert!(error.contains("nothing protects GET /open"), "{error}");
    assert!(!error.contains("/guarded"), "{error}");
}

#[test]
fn a_document_that_was_written_apart_is_matched_by_the_shape_of_its_paths() {
    #[derive(OpenApi)]
    #[openapi(paths(open, item, admin::guarded))]
    struct Api;

    let routes: Routes = Routes::new()
        .route(
            "/items/{number}",
            any(open).route_layer(Require::new("ROLE_USER")),
        )
        .route("/open", get(open).checked_by_handler());
    let audit = routes.audit(&layer([Firewall::new("main")]).build().unwrap());
    let mut document = Api::openapi();
    assert_eq!(add_security(&mut document, &audit), ["GET /guarded"]);
    let paths = serde_json::to_value(document.paths).unwrap();
    let security = &paths["/items/{id}"]["delete"]["security"];
    assert_eq!(*security, json!([{ "session": [] }]));
    let open = &paths["/open"]["get"];
    assert_eq!(open["security"], json!([{}, { "session": [] }]));
    assert_eq!(statuses(open), ["401", "403"]);
}

#[test]
fn an_operation_that_no_known_login_reaches_is_reported() {
    #[derive(OpenApi)]
    #[openapi(paths(admin::guarded))]
    struct Api;

    let routes: Routes = Routes::new().route("/guarded", get(admin::guarded));
    let api = Firewall::new("api").stateless(true).access_token(keys());
    let audit = routes.audit(&layer([api]).build().unwrap());
    assert_eq!(add_security(&mut Api::openapi(), &audit), ["GET /guarded"]);
}

#[test]
fn nesting_keeps_the_operations_that_a_path_already_has() {
    let routes = OpenApiRoutes::new().routes(routes!(open).public()).nest(
        "/open",
        OpenApiRoutes::new().routes(routes!(create).public()),
    );
    let document = document(routes, layer([Firewall::new("main")]));
    let item = document["paths"]["/open"].as_object().unwrap();
    assert!(
        item.contains_key("get") && item.contains_key("post"),
        "{item:?}"
    );
}

#[test]
fn an_operation_with_an_unusual_method_is_not_passed_over() {
    let mut item = utoipa::openapi::PathItem::default();
    item.query = Some(Default::default());
    item.additional_operations
        .insert("PURGE".into(), Default::default());
    let mut document = utoipa::openapi::OpenApi::default();
    document.paths.paths.insert("/items".into(), item);
    let audit = Routes::<()>::new().audit(&layer([Firewall::new("main")]).build().unwrap());
    assert_eq!(
        add_security(&mut document, &audit),
        ["QUERY /items", "PURGE /items"]
    );
}
