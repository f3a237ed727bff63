pub mod home;
pub mod login;
pub mod page;
pub mod posts;
pub mod publishing;
pub mod registration;
pub mod security;
pub mod voter;

use assize::integration::axum::routing::AuditMode;

pub async fn app(pool: sqlx::SqlitePool) -> Result<axum::Router, assize::BoxError> {
    let schema = include_str!("schema.sql");
    sqlx::raw_sql(schema).execute(&pool).await?;
    let routes = home::routes()
        .merge(login::routes())
        .merge(posts::routes())
        .merge(publishing::routes())
        .merge(registration::routes());
    let router = routes.into_router(security::layer(&pool).await?, AuditMode::Strict)?;
    Ok(router.with_state(pool))
}
