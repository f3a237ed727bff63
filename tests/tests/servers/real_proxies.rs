//! curl, through nginx, HAProxy and Caddy as `tests/fixtures` sets them up.

use std::net::SocketAddr;
use std::process::Command;

use assize::http::{Firewall, Visit, X509};
use assize_tests::services::{folder, port};
use assize_tests::site::{World, describe};
use axum::Router;
use tokio::net::TcpListener;

fn curl(arguments: &[&str]) -> String {
    let mut curl = Command::new("curl");
    let options = "--silent --show-error --noproxy * --max-time 20 --cacert ca.pem";
    curl.current_dir(folder())
        .args(options.split(' '))
        .args(arguments);
    let output = curl.output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nginx, HAProxy and Caddy: run tests/services.sh"]
async fn each_tells_the_address_the_scheme_and_the_certificate() {
    let firewall = Firewall::new("main")
        .stateless(true)
        .x509(X509::new("x-subject"));
    let layer = World::default()
        .layer(firewall)
        .trusted_proxies(["127.0.0.1"]);
    let seen = async |visit: Visit| {
        let (user, request) = (describe(&visit.security().await.unwrap()), visit.request());
        format!("{user} {:?} {}", request.client_ip(), request.is_secure())
    };
    let app = Router::new().fallback(seen).layer(layer.build().unwrap());
    let listener = TcpListener::bind(("127.0.0.1", port("app"))).await.unwrap();
    tokio::spawn(
        axum::serve(
            listener,
            app.into_make_service_with_connect_info::<SocketAddr>(),
        )
        .into_future(),
    );

    let claims = [
        "-H",
        "X-Forwarded-For: 10.0.0.1",
        "-H",
        "X-Subject: emailAddress=admin",
    ];
    for proxy in ["nginx", "haproxy", "caddy"] {
        let url = format!("https://127.0.0.1:{}/", port(proxy));
        let guest = [&claims[..], &["--interface", "127.0.0.2", &url]].concat();
        let user = [&guest[..], &["--cert", "client.pem", "--key", "client.key"]].concat();
        assert_eq!(curl(&user), "user Some(127.0.0.2) true", "{proxy}");
        assert_eq!(curl(&guest), "guest Some(127.0.0.2) true", "{proxy}");
    }
    let by_socket = [
        &claims[..],
        &["--unix-socket", "nginx.sock", "http://localhost/"],
    ]
    .concat();
    assert_eq!(curl(&by_socket), "guest None false");
}

#[test]
fn the_settings_in_the_manual_are_those_that_the_tests_run() {
    let page = include_str!("../../../docs/deploying.md");
    let fixtures = [
        include_str!("../../fixtures/nginx.conf"),
        include_str!("../../fixtures/haproxy.cfg"),
        include_str!("../../fixtures/Caddyfile"),
        include_str!("../../fixtures/pgbouncer.ini"),
    ]
    .concat();
    let blocks = page
        .split("```")
        .filter_map(|block| block.strip_prefix("nginx").or(block.strip_prefix("ini")));
    let spans = page.split('`').filter(|span| {
        ["proxy_set", "http-request ", "header_up", "option f"]
            .iter()
            .any(|start| span.starts_with(start))
    });
    let settings = Vec::from_iter(blocks.flat_map(str::lines).chain(spans).map(str::trim));
    assert!(settings.len() > 12);
    for setting in settings {
        assize_tests::assert_contains(&fixtures, setting);
    }
}
