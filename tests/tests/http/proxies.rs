//! Headers as the documentation of Traefik, Envoy, Caddy, Cloudflare and AWS gives them.
//! `servers/real_proxies.rs` has the proxies that run here.

use assize::authentication::LoginThrottling;
use assize::http::*;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes, rule, serve};
use assize_tests::users::PASSWORD;
use axum::routing::get;

fn behind_a_proxy(firewall: Firewall) -> SecurityLayerBuilder {
    World::default()
        .layer(firewall)
        .trusted_proxies(["192.0.2.0/24"])
}

/// The address, the scheme and the host.
async fn seen(layer: SecurityLayerBuilder, headers: &[(&str, &str)]) -> String {
    let seen = async |visit: Visit| {
        let request = visit.request();
        let address = request
            .client_ip()
            .map_or("nobody".to_owned(), |ip| ip.to_string());
        let scheme = if request.is_secure() { "https" } else { "http" };
        format!("{address} {scheme} {}", request.host().unwrap())
    };
    let app = routes()
        .route("/seen", get(seen))
        .layer(layer.build().unwrap());
    let call = Client::new(&app).get("/seen");
    let answer = headers
        .iter()
        .fold(call, |call, (name, value)| call.header(name, value))
        .await;
    answer.brief().trim_start_matches("200 ").to_owned()
}

#[tokio::test]
async fn the_scheme_is_the_one_that_the_client_used() {
    for (chain, schemes, expected) in [
        ("203.0.113.7", "wss", "https"),
        ("203.0.113.7", "ws", "http"),
        ("203.0.113.7", "HTTPS", "https"),
        ("203.0.113.7", "https,http", "https"),
        ("203.0.113.7, 192.0.2.9", "https, http", "https"),
        ("203.0.113.7, 192.0.2.9", "http, https", "http"),
        ("203.0.113.7, 192.0.2.9", "https, http, http", "http"),
        ("203.0.113.7, 192.0.2.9", "https", "https"),
    ] {
        let headers = [("x-forwarded-for", chain), ("x-forwarded-proto", schemes)];
        let found = seen(behind_a_proxy(Firewall::new("main")), &headers).await;
        assert_eq!(
            found,
            format!("203.0.113.7 {expected} example.com"),
            "{schemes}"
        );
    }
}

#[tokio::test]
async fn an_address_that_cannot_be_told_is_unknown() {
    for (chain, expected) in [
        ("unix:", "nobody"),
        ("127.0.0.1, unix:/run/app.sock", "nobody"),
        ("127.0.0.1, unknown, 192.0.2.9", "nobody"),
        ("127.0.0.1, ", "nobody"),
        ("", "nobody"),
        ("unknown, 203.0.113.7", "203.0.113.7"),
        (", 203.0.113.7:51234", "203.0.113.7"),
        ("[2001:db8::1]", "2001:db8::1"),
        ("fe80::1%eth0", "fe80::1"),
    ] {
        let found = seen(
            behind_a_proxy(Firewall::new("main")),
            &[("x-forwarded-for", chain)],
        )
        .await;
        assert_eq!(found, format!("{expected} http example.com"), "{chain}");
    }
}

#[tokio::test]
async fn a_client_without_an_address_is_throttled_and_meets_no_rule_on_addresses() {
    let firewall = Firewall::new("main")
        .http_basic(HttpBasic::new())
        .login_throttling(LoginThrottling::new());
    let layer = behind_a_proxy(firewall)
        .access_control(rule("^/inside", "PUBLIC_ACCESS").ips(["192.0.2.0/24"]));
    let client = Client::new(&serve(layer));
    let get = |url| client.get(url).header("x-forwarded-for", "unix:");
    assert_eq!(get("/inside").await.status, 400);
    assert_eq!(
        get("/who").basic("user", PASSWORD).await.brief(),
        "200 user"
    );
    for expected in [401, 401, 401, 401, 401, 429] {
        assert_eq!(get("/who").basic("user", "a guess").await.status, expected);
    }
}

#[tokio::test]
async fn a_subject_is_read_as_rfc_4514_says() {
    for (part, subject, expected) in [
        (
            "emailAddress",
            "CN=A,1.2.840.113549.1.9.1=#160475736572",
            "200 user",
        ),
        (
            "emailAddress",
            "1.2.840.113549.1.9.1=#0C0475736572,1.2.3=#0500",
            "200 user",
        ),
        ("emailAddress", "OID.1.2.840.113549.1.9.1=user", "200 user"),
        ("emailAddress", "E=user, CN=A", "200 user"),
        ("CN", "2.5.4.3=#1e080075007300650072", "200 user"),
        (
            "UID",
            "0.9.2342.19200300.100.1.1=#13810475736572",
            "200 user",
        ),
        ("2.5.4.3", "CN=user", "200 user"),
        ("CN", "CN=\\#130475736572", "401"),
        ("CN", "CN=user,2.5.4.3=#130561646d696e", "400"),
        ("CN", "CN=#13047573657200", "400"),
        ("CN", "CN=#130575736572", "400"),
        ("CN", "CN=#040475736572", "400"),
        ("CN", "CN=#13", "400"),
        ("CN", r"O=a\\\,CN=user", "400"),
        ("CN", r"O=a\\,CN=user", "200 user"),
    ] {
        let login = X509::new("x-subject").user_identifier(part);
        let client = Client::new(&serve(behind_a_proxy(Firewall::new("main").x509(login))));
        let answer = client.get("/who").header("x-subject", subject).await;
        assert_eq!(answer.brief(), expected, "{subject}");
    }
}

#[tokio::test]
async fn the_forwarded_header_counts_when_it_is_named_and_then_alone() {
    let layer = || behind_a_proxy(Firewall::new("main")).trust_forwarded_host(true);
    for (header, expected) in [
        (
            "for=203.0.113.7;proto=https;host=shop.example",
            "203.0.113.7 https shop.example",
        ),
        (
            r#"For="[2001:db8::1]:4711"; by=_edge"#,
            "2001:db8::1 http example.com",
        ),
        (
            "for=127.0.0.1, for=203.0.113.7;proto=https, for=192.0.2.9;proto=http",
            "203.0.113.7 https example.com",
        ),
        (
            r#"for=127.0.0.1;x=", for=203.0.113.7"#,
            "203.0.113.7 http example.com",
        ),
        (
            r#"for=203.0.113.7;x="a\", for=127.0.0.1""#,
            "203.0.113.7 http example.com",
        ),
        ("for=127.0.0.1, for=_hidden", "nobody http example.com"),
        ("for=127.0.0.1, proto=https", "nobody https example.com"),
        ("for=203.0.113.7;for=127.0.0.1", "400"),
        ("for", "400"),
    ] {
        let headers = [("forwarded", header), ("x-forwarded-for", "198.51.100.1")];
        assert_eq!(
            seen(layer().trust_forwarded_header(true), &headers).await,
            expected,
            "{header}"
        );
        assert_eq!(
            seen(layer(), &headers).await,
            "198.51.100.1 http example.com"
        );
    }
}

#[tokio::test]
async fn redirects_get_back_the_prefix_that_the_proxy_took_off() {
    let firewall = || main_firewall().switch_user(SwitchUser::new());
    let layer = behind_a_proxy(firewall()).trust_forwarded_prefix(true);
    let layer = layer.access_control(
        AccessRule::new()
            .path("^/pay")
            .requires_channel(Channel::Https),
    );
    let app = serve(layer.sessions(Sessions::new().path("/shop")));
    let client = Client::new(&app);
    let get = |url: &str| client.get(url).header("x-forwarded-prefix", "/shop/");
    let post = async |url, id: &str, fields: &[(&str, &str)]| {
        let token = get(&format!("/csrf/{id}")).await.text;
        let call = client.post(url, &[fields, &[("_csrf_token", &token)]].concat());
        call.header("x-forwarded-prefix", "/shop").await.brief()
    };
    let log_in = async |password, target| {
        let fields = [
            ("_username", "admin"),
            ("_password", password),
            ("_target_path", target),
        ];
        post("/login_check", "authenticate", &fields).await
    };
    assert_eq!(
        get("/pay?a=1").await.brief(),
        "301 https://example.com/shop/pay?a=1"
    );
    assert_eq!(get("/account?a=1").await.brief(), "302 /shop/login");
    assert_eq!(log_in("a guess", "").await, "302 /shop/login");
    assert_eq!(log_in(PASSWORD, "").await, "302 /shop/account?a=1");
    for (target, expected) in [
        ("/shop/a", "/a"),
        ("/a", "/a"),
        ("/shopping", "/shopping"),
        ("/shop//other.example", "/"),
    ] {
        assert_eq!(
            log_in(PASSWORD, target).await,
            format!("302 /shop{expected}")
        );
    }
    assert_eq!(
        post("/_switch_user", "switch_user", &[("_switch_user", "user")]).await,
        "302 /shop/"
    );
    assert_eq!(post("/logout", "logout", &[]).await, "302 /shop/");

    for prefix in [
        "//other.example",
        "/\\other.example",
        "https://other.example",
        "/a/../b",
        "/a?b",
        "/\"a",
    ] {
        let answer = client
            .get("/account")
            .header("x-forwarded-prefix", prefix)
            .await;
        assert_eq!(answer.status, 400, "{prefix}");
    }
    let not_named = Client::new(&serve(behind_a_proxy(firewall())));
    for client in [not_named, Client::new(&app).at("203.0.113.7")] {
        let answer = client
            .get("/account")
            .header("x-forwarded-prefix", "/shop")
            .await;
        assert_eq!(answer.brief(), "302 /login");
    }
}
