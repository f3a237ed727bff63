//! A shared drive, whose permissions are inherited through folders and groups. Start with
//! `voters.rs`.

pub mod model;
mod pages;
mod voters;

use assize::authentication::LoginThrottling;
use assize::backend::sql::SqlProvider;
use assize::http::{AccessRule, Firewall, HttpBasic, SecurityLayer};
use assize::integration::axum::routing::AuditMode;
use assize::{Authorizer, BoxError, BuildError};
use axum::Router;
use sqlx::sqlite::{SqlitePool, SqlitePoolOptions};

use self::model::Account;
pub use self::pages::routes;

/// The password of every sample account.
pub const PASSWORD: &str = "demo-password";

/// An in-memory database with the sample rows. Its one connection never expires, because closing it
/// would lose the data.
pub async fn sample_database() -> Result<SqlitePool, BoxError> {
    let options = SqlitePoolOptions::new().max_connections(1);
    let pool = options
        .idle_timeout(None)
        .max_lifetime(None)
        .connect("sqlite::memory:")
        .await?;
    let sql = concat!(include_str!("../schema.sql"), include_str!("../sample.sql"));
    sqlx::raw_sql(sql).execute(&pool).await?;
    let hash = layer(&pool)?.hashers().hash::<Account>(PASSWORD).await?;
    sqlx::query("UPDATE accounts SET password_hash = ?")
        .bind(hash)
        .execute(&pool)
        .await?;
    Ok(pool)
}

pub fn layer(pool: &SqlitePool) -> Result<SecurityLayer, BuildError> {
    let authorizer = Authorizer::builder()
        .database(pool.clone())
        .deny_warnings()
        .build()?;
    SecurityLayer::builder(authorizer)
        .provider(SqlProvider::<_, Account>::new(
            pool.clone(),
            "accounts",
            "name",
        ))
        .firewall(
            Firewall::new("main")
                .stateless(true)
                .http_basic(HttpBasic::new())
                .login_throttling(LoginThrottling::new()),
        )
        .access_control(AccessRule::new().path("^/").roles(["IS_AUTHENTICATED"]))
        .build()
}

pub fn app(pool: SqlitePool) -> Result<Router, BuildError> {
    let router = routes().into_router(layer(&pool)?, AuditMode::Strict)?;
    Ok(router.with_state(pool))
}
