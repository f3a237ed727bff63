//! The throwaway servers that `tests/services.sh` starts.

use std::path::PathBuf;
use std::process::Command;

use sqlx::AssertSqlSafe;
use sqlx::sqlite::{SqlitePool, SqlitePoolOptions};

pub fn variable(name: &str) -> String {
    let test = std::thread::current();
    assert!(
        name != "ASSIZE_MYSQL" || test.name().is_some_and(|test| test.contains("mysql")),
        "put `mysql` in this test's name, so that tests/services.sh runs it on MySQL 8 too"
    );
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; run tests/services.sh"))
}

pub fn folder() -> PathBuf {
    variable("ASSIZE_SERVICES").into()
}

/// A file that the script has made, such as `ca.pem`.
pub fn file(name: &str) -> String {
    std::fs::read_to_string(folder().join(name)).unwrap()
}

pub fn port(name: &str) -> u16 {
    file(&format!("{name}.port")).trim().parse().unwrap()
}

/// An in-memory database. It has one connection, because each would get its own database.
pub async fn sqlite() -> SqlitePool {
    SqlitePoolOptions::new()
        .max_connections(1)
        .connect("sqlite::memory:")
        .await
        .unwrap()
}

pub async fn postgres() -> sqlx::PgPool {
    sqlx::Pool::connect(&variable("ASSIZE_POSTGRES"))
        .await
        .unwrap()
}

pub async fn mysql() -> sqlx::MySqlPool {
    sqlx::Pool::connect(&variable("ASSIZE_MYSQL"))
        .await
        .unwrap()
}

/// A new, empty database, for a test whose rows would disturb the others.
pub async fn own_postgres(name: &str) -> sqlx::PgPool {
    let server = postgres().await;
    for verb in ["DROP DATABASE IF EXISTS", "CREATE DATABASE"] {
        sqlx::raw_sql(AssertSqlSafe(format!("{verb} {name}")))
            .execute(&server)
            .await
            .unwrap();
    }
    let options = (*server.connect_options()).clone().database(name);
    sqlx::Pool::connect_with(options).await.unwrap()
}

pub async fn own_mysql(name: &str) -> sqlx::MySqlPool {
    let server = mysql().await;
    for verb in ["DROP DATABASE IF EXISTS", "CREATE DATABASE"] {
        sqlx::raw_sql(AssertSqlSafe(format!("{verb} {name}")))
            .execute(&server)
            .await
            .unwrap();
    }
    let options = (*server.connect_options()).clone().database(name);
    sqlx::Pool::connect_with(options).await.unwrap()
}

/// A Redis store with a random key prefix, because a test may run twice on one server.
pub async fn own_redis() -> assize::backend::redis::RedisStore {
    let store = assize::backend::redis::RedisStore::connect(&variable("ASSIZE_REDIS")).await;
    store
        .unwrap()
        .prefix(tower_sessions::session::Id::default().to_string())
}

/// The identity provider's token for its client `author`. It is a JWT unless `audience` ends in `opaque`.
pub async fn access_token(audience: &str) -> String {
    let provider = crate::client::Client::of(([127, 0, 0, 1], port("oidc")).into());
    let fields = [
        ("grant_type", "client_credentials"),
        ("resource", audience),
        ("scope", "read"),
    ];
    let answer = provider
        .post("/token", &fields)
        .basic("author", "secret")
        .await;
    let fields: serde_json::Value = serde_json::from_str(&answer.text).unwrap();
    fields["access_token"]
        .as_str()
        .expect(&answer.text)
        .to_owned()
}

/// Keeps a server stopped until this is dropped.
pub struct Outage(&'static str);

impl Outage {
    pub fn of(server: &'static str) -> Self {
        control("stop", server);
        Self(server)
    }
}

impl Drop for Outage {
    fn drop(&mut self) {
        control("start", self.0);
    }
}

fn control(action: &str, server: &str) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/services.sh");
    let status = Command::new(script)
        .args([action, server])
        .status()
        .unwrap();
    assert!(status.success(), "could not {action} {server}");
}
