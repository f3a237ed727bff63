//! Feeds any bytes to the readers of untrusted text. A panic is a finding.

use std::sync::LazyLock;

use assize::authentication::{MemoryProvider, MemoryRememberMe, MemoryUser, Secrets};
use assize::config::Loader;
use assize::expression::Expression;
use assize::http::{AccessRule, Firewall, RememberMe, SecurityLayer};
use assize::{Authorizer, Security, Token};
use axum::Router;
use axum::body::Body;
use axum::http::Request;
use tokio::runtime::{Builder, Runtime};
use tower::ServiceExt;

static USER: LazyLock<Security> = LazyLock::new(|| {
    Authorizer::manual()
        .build()
        .unwrap()
        .security(Token::authenticated(
            MemoryUser::new("user").with_roles(["ROLE_USER"]),
        ))
});

/// Whatever is under `/admin` or `/stored` needs a login, and nobody has one.
static SITE: LazyLock<(Runtime, Router)> = LazyLock::new(|| {
    let stored = RememberMe::new()
        .name("stored")
        .token_provider(MemoryRememberMe::default());
    let layer = SecurityLayer::builder(USER.authorizer().clone())
        .provider(MemoryProvider::new([MemoryUser::new("user")]).unwrap())
        .secrets(Secrets::new([1; 32]).unwrap())
        .firewall(
            Firewall::new("stored")
                .pattern("^/stored")
                .remember_me(stored),
        )
        .firewall(Firewall::new("main").remember_me(RememberMe::new()))
        .access_control(
            AccessRule::new()
                .path("^/(admin|stored)")
                .roles(["IS_AUTHENTICATED"]),
        );
    let open = Router::new().fallback(async || ());
    let closed = Router::new().fallback(async || -> () { panic!("a guest got in") });
    (
        Builder::new_current_thread().build().unwrap(),
        open.nest("/admin", closed).layer(layer.build().unwrap()),
    )
});

fn status(request: Result<Request<Body>, axum::http::Error>) -> Option<u16> {
    Some(
        SITE.0
            .block_on(SITE.1.clone().oneshot(request.ok()?))
            .unwrap()
            .status()
            .as_u16(),
    )
}

pub fn expression(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    match Expression::parse(&text) {
        Ok(expression) => drop(expression.evaluate(&USER, &())),
        Err(error) => assert!(error.column() <= text.chars().count() + 1, "{error}"),
    }
}

/// The text stands both quoted, for the resolver, and bare, for the reader before it.
pub fn placeholders(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (parameter, value) = text.split_once('\n').unwrap_or(("", &text));
    for value in [format!("'{}'", value.replace('\'', "''")), value.to_owned()] {
        let file = format!(
            "parameters:\n a: '{parameter}'\n b: x%a%\n list: [%a%]\nsecurity:\n access_control:\n - roles: {value}"
        );
        if let Err(error) = Loader::new().variable("SET", "1").load("file", file) {
            assert!(!error.findings().is_empty(), "{error}");
        }
    }
}

pub fn path(bytes: &[u8]) {
    let status = status(Request::get([b"/", bytes].concat()).body(Body::empty()));
    assert!(matches!(status, None | Some(200 | 400 | 401)), "{status:?}");
}

pub fn cookie(bytes: &[u8]) {
    for (path, name) in [
        ("/admin", "assize_session="),
        ("/admin", "REMEMBERME="),
        ("/stored", "stored="),
    ] {
        let status = status(
            Request::get(path)
                .header("cookie", [name.as_bytes(), bytes].concat())
                .body(Body::empty()),
        );
        assert!(matches!(status, None | Some(401)), "{status:?}");
    }
}
