//! Logins that only a file switches on, driven over HTTP.

use assize::Authorizer;
use assize::config::{Bindings, Loader};
use assize::http::SecurityLayer;
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{SECRET, World, routes};
use assize_tests::users::{Member, PASSWORD};

fn site(loader: Loader, yaml: &str) -> (SecurityLayer, Client) {
    let world = World::default();
    let config = loader
        .parameter("kernel.secret", SECRET)
        .load("security.yaml", yaml);
    let bindings = Bindings::new()
        .default_provider(world.members.clone())
        .route("link", "/link");
    let layer = config
        .unwrap()
        .layer(Authorizer::manual(), &bindings)
        .unwrap();
    let layer = layer.hashers(world.hasher.hashers()).build().unwrap();
    (layer.clone(), Client::new(&routes().layer(layer)))
}

#[tokio::test]
async fn a_certificate_or_a_name_counts_only_from_the_proxy() {
    let yaml = "security:
        trusted_proxies: [192.0.2.0/24]
        firewalls:
            certificates: { pattern: [^/one, ^/two], x509: { credentials: X-Subject, user_identifier: CN } }
            names: { remote_user: { user: X-User } }";
    let (_, proxy) = site(Loader::new(), yaml);
    let stranger = proxy.copy().at("203.0.113.9");
    for (path, header, value, who) in [
        ("/one", "x-subject", "CN=admin,O=Example", "admin"),
        ("/two", "x-subject", "CN=user,O=Example", "user"),
        ("/two", "x-user", "admin", "guest"),
        ("/three", "x-user", "admin", "admin"),
    ] {
        assert_eq!(proxy.get(path).header(header, value).await.text, who);
        assert_eq!(stranger.get(path).header(header, value).await.text, "guest");
    }
    assert_eq!(
        proxy
            .get("/three")
            .header("x-user", "disabled")
            .await
            .status,
        401
    );
}

#[tokio::test]
async fn a_link_logs_in_once() {
    let yaml = "security: { firewalls: { main: { login_link: { check_route: link, default_target_path: /welcome } } } }";
    let (layer, client) = site(Loader::new(), yaml);
    let hash = assize_tests::users::CountingHasher::stored(PASSWORD);
    let link = layer
        .login_link("main", &Member::new("user", &hash))
        .unwrap();
    let late = client.copy();
    assert_eq!(client.follow_link(&link).await.brief(), "302 /welcome");
    assert_eq!(client.who().await, "user");
    late.follow_link(&link).await;
    assert_eq!(late.who().await, "guest");
}

#[tokio::test]
async fn processors_turn_variables_into_values() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "  ^/filed\n").unwrap();
    let loader = Loader::new()
        .parameter("fallback", "^/fallback")
        .parameter("zone", "zone")
        .variable("FILE", file.path().to_str().unwrap())
        .variable("ENCODED", "Xi9lbmNvZGVk")
        .variable("NESTED", "^/%zone%")
        .variable("JSON", r#"{"path": "^/json", "roles": ["ROLE_ADMIN"]}"#);
    let yaml = "security:
        firewalls: { main: { http_basic: ~ } }
        access_control:
            - { path: '%env(trim:file:FILE)%', roles: ROLE_ADMIN }
            - { path: '%env(base64:ENCODED)%', roles: ROLE_ADMIN }
            - { path: '%env(resolve:NESTED)%', roles: ROLE_ADMIN }
            - { path: '%env(default:fallback:NOT_SET_ANYWHERE)%', roles: ROLE_ADMIN }
            - { path: '%env(key:path:json:JSON)%', roles: '%env(key:roles:json:JSON)%' }";
    let (_, client) = site(loader, yaml);
    for path in ["/filed", "/encoded", "/zone", "/fallback", "/json"] {
        assert_eq!(
            client.get(path).basic("user", PASSWORD).await.status,
            403,
            "{path}"
        );
        assert_eq!(
            client.get(path).basic("admin", PASSWORD).await.status,
            200,
            "{path}"
        );
    }
}

#[tokio::test]
async fn expose_security_errors_says_how_much_a_refusal_tells() {
    for (level, told) in [
        ("none", [false, false]),
        ("account_status", [true, false]),
        ("all", [true, true]),
    ] {
        let yaml = format!(
            "security: {{ expose_security_errors: {level}, firewalls: {{ main: {{ form_login: ~ }} }} }}"
        );
        let (_, client) = site(Loader::new(), &yaml);
        for (name, is_told) in ["disabled", "nobody"].into_iter().zip(told) {
            client.log_in_with(name, &[("_password", "wrong")]).await;
            let page = client.get("/login").await.text;
            assert_contains(&page, name);
            assert_eq!(
                !page.contains("Invalid credentials"),
                is_told,
                "{level}: {page}"
            );
        }
    }
}
