//! Fuzzes the parsers of expressions, configuration, route paths and stored password hashes.

use std::sync::LazyLock;

use assize::authentication::MemoryUser;
use assize::config::Loader;
use assize::expression::Expression;
use assize::http::{AccessRule, Firewall, SecurityLayer};
use assize::integration::axum::routing::{Routes, get};
use assize::password::{Algorithm, Hasher, Hashers};
use assize::{Authorizer, Security, Token};

use super::site::layer;

static USER: LazyLock<Security> = LazyLock::new(|| {
    Authorizer::manual()
        .build()
        .unwrap()
        .security(Token::authenticated(
            MemoryUser::new("user").with_roles(["ROLE_USER"]),
        ))
});

pub fn expression(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    match Expression::parse(&text) {
        Ok(expression) => drop(expression.evaluate(&USER, &())),
        Err(error) => assert!(error.column() <= text.chars().count() + 1, "{error}"),
    }
}

/// Tries the text quoted, to reach the placeholder resolver, and unquoted, for the YAML parser.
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

pub fn configuration(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    // A `file:` placeholder would read this machine's files.
    if text.contains("file:") {
        return;
    }
    if let Err(error) = Loader::new().load("file", &*text) {
        assert!(!error.findings().is_empty(), "{error}");
    }
}

/// Only parses the hash. Verifying it could take any time, because a hash sets its own cost.
pub fn password_hash(bytes: &[u8]) {
    static HASHERS: LazyLock<[Hashers; 2]> = LazyLock::new(|| {
        [Algorithm::Argon2id, Algorithm::Bcrypt].map(|algorithm| {
            Hashers::builder()
                .default(Hasher::new(algorithm))
                .build()
                .unwrap()
        })
    });
    let user = MemoryUser::new("user").with_password_hash(String::from_utf8_lossy(bytes));
    let is_current = HASHERS
        .each_ref()
        .map(|hashers| !hashers.needs_rehash(&user));
    assert_ne!(is_current, [true, true]);
}

/// The first line is a route's path, and the others are an earlier report of the routes.
pub fn routes(bytes: &[u8]) {
    static LAYER: LazyLock<SecurityLayer> = LazyLock::new(|| {
        let files = AccessRule::new().path("^/a/[^/]+/b").roles(["ROLE_USER"]);
        layer()
            .firewall(Firewall::new("main"))
            .access_control(files)
            .build()
            .unwrap()
    });
    let text = String::from_utf8_lossy(bytes);
    let (path, earlier) = text.split_once('\n').unwrap_or((&text, ""));
    // axum panics on these paths by design.
    let path = format!("/{path}");
    if path.contains("/:")
        || path.contains("/*")
        || path.matches('{').count() > 20
        || matchit::Router::new().insert(&path, ()).is_err()
    {
        return;
    }
    let audit = Routes::<()>::new()
        .route(&path, get(async || ()))
        .audit(&LAYER);
    drop(audit.changes_since(earlier));
    assert_eq!(audit.changes_since(&audit.report()), [""; 0]);
}
