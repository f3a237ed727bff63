//! Where a credential with scopes acts as its user.

use assize::authentication::{Credentials, LoginFailure};
use assize::config::{Bindings, Loader};
use assize::http::*;
use assize::integration::axum::CheckCsrf;
use assize::integration::axum::routing::{AuditMode, Routes, any, get, post};
use assize::{Authorizer, Security};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{SECRET, World, describe, main_firewall, routes, rule};
use assize_tests::users::PASSWORD;

/// `admin` is a token without scopes, and `admin:a,b` one with two.
struct Tokens;

#[assize::async_trait]
impl AccessTokenHandler for Tokens {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        Ok(match token.split_once(':') {
            Some((name, scopes)) => {
                Credentials::proven_identifier(name).with(Scopes::new(scopes.split(',')))
            }
            None => Credentials::proven_identifier(token),
        })
    }
}

async fn who(security: Security) -> String {
    describe(&security)
}

fn declared() -> Routes {
    let log_in = async |visit: Visit| {
        visit
            .login(Credentials::proven_name("admin"))
            .await
            .map(drop)
    };
    let switch = async |visit: Visit| visit.impersonate("user").await.map(drop);
    let crates = get(who)
        .scope("read")
        .scope("publish")
        .put(who)
        .scope("publish")
        .delete(who);
    Routes::new()
        .nest("/api", Routes::new().route("/crates/{name}", crates))
        .route("/open", get(who).public())
        .route("/optional", get(who).public().scope("read"))
        .route("/keys", get(who).sessions_only())
        .route("/admin/users", get(who).scope("read"))
        .route("/both", get(who).scope("read"))
        .route("/ruled/{*rest}", any(who))
        .route("/trade", get(log_in).post(switch).scope("read"))
        .route(
            "/form",
            post(who)
                .put(who)
                .scope("publish")
                .route_layer(CheckCsrf::new("form")),
        )
        .route(
            "/csrf/{id}",
            get(async |visit: Visit, id: axum::extract::Path<String>| visit.csrf_token(&id).await)
                .public(),
        )
        .route("/{page}", get(who).public())
}

fn layer() -> SecurityLayer {
    let firewall = main_firewall()
        .switch_user(SwitchUser::new())
        .http_basic(HttpBasic::new());
    let layer = World::default().layer(
        firewall
            .access_token(AccessToken::new(Tokens))
            .entry_point("form_login"),
    );
    let scoped = |path, scope| AccessRule::new().path(path).scopes([scope]);
    let rules = [
        rule("^/api/", "ROLE_USER"),
        scoped("^/both", "extra"),
        scoped("^/ruled/|^/switch", "read"),
    ];
    rules
        .into_iter()
        .fold(layer, |layer, rule| layer.access_control(rule))
        .build()
        .unwrap()
}

fn client() -> Client {
    Client::new(&declared().into_router(layer(), AuditMode::Strict).unwrap())
}

#[tokio::test]
async fn a_scope_narrows_and_never_widens() {
    let client = client();
    for (method, url, token, expected) in [
        ("GET", "/api/crates/a", "user:read", "user"),
        ("GET", "/api/crates/a", "user:publish", "user"),
        ("HEAD", "/api/crates/a", "user:read", ""),
        ("PUT", "/api/crates/a", "user:read", "insufficient_scope"),
        ("PUT", "/api/crates/a", "user:x,publish", "user"),
        ("PUT", "/api/crates/a", "user", "user"),
        (
            "DELETE",
            "/api/crates/a",
            "user:read,publish",
            "insufficient_scope",
        ),
        ("GET", "/open", "user:read", "guest"),
        ("GET", "/optional", "user:read", "user"),
        ("GET", "/optional", "user:publish", "guest"),
        ("GET", "/keys", "user:read", "insufficient_scope"),
        ("GET", "/keys", "user", "insufficient_scope"),
        ("GET", "/admin/users", "admin:read", "admin"),
        ("GET", "/admin/users", "user:read", "Forbidden"),
        ("GET", "/both", "user:read", "insufficient_scope"),
        ("GET", "/both", "user:extra", "insufficient_scope"),
        ("GET", "/both", "user:read,extra", "user"),
        ("POST", "/ruled/a", "user:read", "user"),
        // The rule decodes this to `/ruled/a`, but the router matches it to `/{page}`.
        ("GET", "/ruled%2Fa", "user:read", "insufficient_scope"),
    ] {
        let answer = client.request(method, url).bearer(token).await;
        let case = format!("{method} {url} with {token}: {}", answer.text);
        assert!(answer.text.contains(expected), "{case}");
        let (is_refused, is_for_scope) = (answer.status == 403, expected == "insufficient_scope");
        assert!(
            answer.status == 200 || is_refused && (is_for_scope || expected == "Forbidden"),
            "{case}"
        );
        assert_eq!(
            answer
                .header("www-authenticate")
                .contains("insufficient_scope"),
            is_for_scope,
            "{case}"
        );
    }
    let challenge = client
        .get("/both")
        .bearer("user:read")
        .await
        .header("www-authenticate");
    assert_eq!(
        challenge,
        r#"Bearer realm="api", error="insufficient_scope", scope="extra read""#
    );
}

#[tokio::test]
async fn guests_are_refused_and_sessions_are_not_limited() {
    let client = client();
    let urls = ["/api/crates/a", "/keys", "/both", "/ruled/a"];
    for url in urls {
        assert_eq!(client.get(url).await.status, 302, "{url}");
    }
    assert_eq!(client.get("/optional").await.text, "guest");
    assert_eq!(
        client.get("/keys").basic("user", PASSWORD).await.status,
        403
    );
    client.log_in("user").await;
    for url in urls {
        assert_eq!(client.get(url).await.text, "user", "{url}");
    }
}

#[tokio::test]
async fn beside_a_cookie_the_key_alone_counts_and_it_buys_no_login() {
    let client = client();
    assert_eq!(client.get("/trade").bearer("user:read").await.status, 401);
    assert_eq!(
        client.post("/trade", &[]).bearer("admin:read").await.status,
        403
    );
    assert_eq!(client.get("/open").await.text, "guest");

    client.log_in("admin").await;
    client.post("/trade", &[]).await;
    assert_eq!(client.get("/open").await.text, "user (really admin)");
    assert_eq!(
        client.get("/optional").bearer("admin:read").await.text,
        "admin"
    );
    assert_eq!(client.get("/open").bearer("admin:read").await.text, "guest");
    assert_eq!(client.get("/keys").bearer("admin:read").await.status, 403);
    assert_eq!(client.get("/open").bearer("nobody:read").await.status, 401);
}

#[tokio::test]
async fn a_csrf_token_is_needed_only_where_a_browser_may_have_sent_the_credential() {
    let client = client();
    let form = || client.post("/form", &[]);
    assert_eq!(form().basic("user", PASSWORD).await.status, 403);
    client.log_in("user").await;
    assert_eq!(form().await.status, 403);
    assert_eq!(client.submit("/form", "form", &[]).await.text, "user");
    assert_eq!(form().bearer("other:publish").await.text, "other");
    assert_contains(form().bearer("other:read").await.text, "insufficient_scope");
    for (method, status) in [("POST", 403), ("PUT", 200)] {
        let from_elsewhere = client
            .request(method, "/form")
            .header("sec-fetch-site", "cross-site");
        assert_eq!(from_elsewhere.bearer("other").await.status, status);
    }
}

#[test]
fn the_report_has_the_scopes_and_says_when_one_gains_a_route() {
    let before = declared().audit(&layer()).report();
    let section = |name| {
        before
            .split("\n\n")
            .find(|it| it.starts_with(name))
            .unwrap()
    };
    assert_contains(section("GET /api/crates/{name}"), "scopes: publish, read\n");
    assert_contains(section("GET /both"), "scopes: extra and read\n");
    assert_contains(section("GET /keys"), "by sessions only\n");
    assert!(!section("DELETE /api/crates/{name}").contains("scopes:"));
    let after = declared().route("/both", post(who)).audit(&layer());
    assert_eq!(
        after.changes_since(&before)[0],
        "the scope extra gains POST /both"
    );
}

#[test]
fn a_scope_that_cannot_work_fails_at_start_up() {
    for (route, fault) in [
        (get(who).scope("two words"), "cannot be a scope"),
        (get(who).scope("a").sessions_only(), "sessions only"),
    ] {
        assert_contains(
            Routes::<()>::new()
                .route("/", route)
                .into_router(layer(), AuditMode::Warn)
                .unwrap_err(),
            fault,
        );
    }
    for (scopes, fault) in [
        (&["a\"b"][..], "cannot be a scope"),
        (&[], "`scopes` is empty"),
    ] {
        let layer = World::default()
            .layer(main_firewall())
            .access_control(AccessRule::new().path("^/a").scopes(scopes.to_vec()));
        assert_contains(layer.build().unwrap_err(), fault);
    }
}

#[tokio::test]
async fn a_file_names_scopes_and_a_jwt_opts_in() {
    let yaml = "security:
        firewalls:
            api: { stateless: true, access_token: { token_handler: jwt, scoped: true } }
        access_control:
            - { path: ^/orders, scopes: [orders] }
            - { path: ^/keys, sessions_only: true }";
    let handler = JwtHandler::new(
        JwtKeys::secret(JwtAlgorithm::HS256, SECRET).unwrap(),
        "issuer",
        "api",
    );
    let bindings = Bindings::new()
        .default_provider(World::default().members)
        .token_handler("jwt", handler);
    let config = Loader::new().load("security.yaml", yaml).unwrap();
    let layer = config
        .layer(Authorizer::manual(), &bindings)
        .unwrap()
        .build()
        .unwrap();
    let client = Client::new(&routes().layer(layer));
    let key = jsonwebtoken::EncodingKey::from_secret(SECRET.as_bytes()).unwrap();
    for (scope, url, expected) in [
        (Some("profile orders"), "/orders", "user"),
        (Some("profile"), "/orders", "insufficient_scope"),
        (None, "/orders", "insufficient_scope"),
        (Some("orders"), "/keys", "insufficient_scope"),
        (Some("orders"), "/other", "guest"),
    ] {
        let claims = serde_json::json!({ "iss": "issuer", "aud": "api", "sub": "user", "exp": u32::MAX, "scope": scope });
        let token = jsonwebtoken::encode(&Default::default(), &claims, &key).unwrap();
        assert_contains(client.get(url).bearer(&token).await.text, expected);
    }
}
