//! The crate brings its own templates, texts and stylesheet. `tests/packaging.sh` also runs this
//! against the packaged crate. The behaviour of the pages is tested in the workspace's `tests`.

use std::net::SocketAddr;

use assize::backend::sql::{SqlProvider, SqlStore};
use assize::integration::axum::routing::AuditMode;
use assize::{Authorizer, BoxError};
use assize_accounts::{Accounts, PrintMailer, Registration};
use axum::body::{Body, to_bytes};
use axum::extract::ConnectInfo;
use axum::http::Request;
use tower::ServiceExt;

#[derive(assize::User, sqlx::FromRow)]
struct Account {
    #[user(identifier)]
    name: String,
    #[user(password)]
    password_hash: String,
}

#[tokio::test]
async fn the_pages_are_served_without_any_file_of_the_application() -> Result<(), BoxError> {
    let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
    let users = SqlProvider::<_, Account>::new(pool.clone(), "users", "name")
        .address_column("email")
        .password_column("password_hash");
    let store = SqlStore::new(pool);
    store.migrate().await?;
    let accounts = Accounts::new("https://example.com", users, store, PrintMailer)
        .site_name("Shop")
        .registration(Registration::new());
    let layer = accounts.layer(Authorizer::builder().build()?);
    let layer = layer.firewall(accounts.firewall()).build()?;
    let routes = accounts.build(&layer)?.routes();
    let site: axum::Router = routes.into_router(layer, AuditMode::Strict)?;

    for (path, expected) in [
        ("/login", "name=\"_password\""),
        ("/register", "Shop"),
        ("/login/style.css", "body {"),
    ] {
        let client = ConnectInfo(SocketAddr::from(([127, 0, 0, 1], 1)));
        let request = Request::get(path).extension(client).body(Body::empty())?;
        let response = site.clone().oneshot(request).await?;
        assert_eq!(response.status(), 200, "{path}");
        let body = to_bytes(response.into_body(), usize::MAX).await?;
        assert!(str::from_utf8(&body)?.contains(expected), "{path}");
    }
    Ok(())
}
