//! Fuzzes a request's path and headers.

use std::sync::LazyLock;

use assize::authentication::MemoryRememberMe;
use assize::http::{AccessRule, Firewall, FormLogin, HttpBasic, RememberMe, X509};
use axum::Router;
use axum::http::Request;

use super::site::{choose, expect, layer, send, serve};

pub fn path(bytes: &[u8]) {
    static SITE: LazyLock<Router> = LazyLock::new(|| {
        let admin = AccessRule::new().path("^/admin").roles(["ROLE_ADMIN"]);
        let layer = layer()
            .firewall(Firewall::new("main"))
            .access_control(admin);
        let closed = Router::new().fallback(async || -> () { panic!("a guest got in") });
        let open = Router::new().fallback(async || ());
        open.nest("/admin", closed).layer(layer.build().unwrap())
    });
    let request = Request::get([b"/", bytes].concat());
    expect(&[200, 400, 401], send(&SITE, request, b""));
}

pub fn cookie(bytes: &[u8]) {
    static SITE: LazyLock<Router> = LazyLock::new(|| {
        let stored = RememberMe::new()
            .name("stored")
            .token_provider(MemoryRememberMe::default());
        serve(
            layer()
                .firewall(
                    Firewall::new("stored")
                        .pattern("^/stored")
                        .remember_me(stored),
                )
                .firewall(Firewall::new("main").remember_me(RememberMe::new())),
        )
    });
    for (path, name) in [
        ("/closed", "assize_session="),
        ("/closed", "REMEMBERME="),
        ("/stored/closed", "stored="),
    ] {
        let request = Request::get(path).header("cookie", [name.as_bytes(), bytes].concat());
        expect(&[401], send(&SITE, request, b""));
    }
}

/// Each line of the input is one header, which its first byte picks.
pub fn headers(bytes: &[u8]) {
    const NAMES: [&str; 12] = [
        "accept",
        "authorization",
        "forwarded",
        "host",
        "origin",
        "referer",
        "sec-fetch-site",
        "x-forwarded-for",
        "x-forwarded-host",
        "x-forwarded-port",
        "x-forwarded-prefix",
        "x-forwarded-proto",
    ];
    static SITES: LazyLock<[Router; 2]> = LazyLock::new(|| {
        [false, true].map(|reads_forwarded| {
            let firewall = Firewall::new("main")
                .form_login(FormLogin::new())
                .http_basic(HttpBasic::new());
            serve(
                layer()
                    .hashers(super::logins::cheap_hashers())
                    .trusted_proxies(["127.0.0.1", "10.0.0.0/8"])
                    .trust_forwarded_header(reads_forwarded)
                    .trust_forwarded_host(true)
                    .trust_forwarded_prefix(true)
                    .firewall(firewall.entry_point("form_login")),
            )
        })
    });
    for site in &*SITES {
        for mut request in [Request::get("/closed"), Request::post("/login_check")] {
            for line in bytes.split(|&byte| byte == b'\n') {
                let (name, value) = choose(&NAMES, line);
                request = request.header(name, value);
            }
            let response = send(site, request, b"");
            if let Some(location) = response
                .as_ref()
                .and_then(|it| it.headers().get("location"))
            {
                let is_local = matches!(location.as_bytes(), [b'/'] | [b'/', ..=b'.' | b'0'..=b'[' | b']'.., ..]);
                assert!(is_local, "{location:?}");
            }
            expect(&[302, 303, 400, 401, 403, 415, 429], response);
        }
    }
}

/// Tries the input as a certificate's whole subject, and then as the escaped value of `O=`, which
/// must never be read as the user's name.
pub fn certificate(bytes: &[u8]) {
    static SITE: LazyLock<Router> = LazyLock::new(|| {
        let firewall = Firewall::new("main")
            .stateless(true)
            .x509(X509::new("x-subject").user_identifier("CN"));
        serve(layer().trusted_proxies(["127.0.0.1"]).firewall(firewall))
    });
    let ask = |subject: &[u8]| {
        send(
            &SITE,
            Request::get("/closed").header("x-subject", subject),
            b"",
        )
    };
    expect(&[200, 400, 401], ask(bytes));

    let mut escaped = b"O=".to_vec();
    for &byte in bytes {
        escaped.extend(br#"\",+;<>#"#.contains(&byte).then_some(b'\\'));
        escaped.push(byte);
    }
    expect(&[400, 401], ask(&escaped));
}
