pub mod posts;
pub mod publishing;
pub mod security;
pub mod voter;

use assize::integration::axum::CheckCsrf;
use assize::integration::axum::routing::{AuditMode, Routes, get, post};
use assize_accounts::{AccountPages, Registration};

#[derive(Clone)]
pub struct App {
    pool: sqlx::SqlitePool,
    pages: AccountPages,
}

pub async fn app(pool: sqlx::SqlitePool) -> Result<axum::Router, assize::BoxError> {
    let schema = include_str!("schema.sql");
    sqlx::raw_sql(schema).execute(&pool).await?;
    let (layer, accounts) = security::set_up(&pool, "http://127.0.0.1:3000").await?;
    let pages = accounts
        .registration(Registration::new())
        .password_reset()
        .authenticator_app()
        .template("posts.html", include_str!("posts.html"))
        .build(&layer)?;
    let publish = post(publishing::submit).granted_by_handler("EDIT");
    let routes = Routes::new()
        .route("/", get(posts::list).granted_by_handler("VIEW"))
        .route("/posts", post(posts::write))
        .route("/posts/{id}", get(posts::show).granted_by_handler("VIEW"))
        .route("/posts/{id}/publish", publish)
        .route_layer(CheckCsrf::new("post"))
        .merge(pages.routes());
    let router = routes.into_router(layer, AuditMode::Strict)?;
    Ok(router.with_state(App { pool, pages }))
}
