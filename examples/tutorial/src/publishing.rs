use assize::integration::axum::CheckCsrf;
use assize::integration::axum::routing::{Routes, post};
use assize::is_granted;
use axum::extract::{Path, State};
use axum::response::{IntoResponse, Redirect};
use sqlx::SqlitePool;

use crate::page::{Error, Reply};
use crate::posts::Post;

#[is_granted("EDIT", subject = post)]
async fn publish(pool: &SqlitePool, post: &Post) -> Result<(), Error> {
    let update = sqlx::query("UPDATE posts SET published = TRUE WHERE id = ?");
    update.bind(post.id).execute(pool).await?;
    Ok(())
}

pub fn routes() -> Routes<SqlitePool> {
    Routes::new()
        .route(
            "/posts/{id}/publish",
            post(submit).granted_by_handler("EDIT"),
        )
        .route_layer(CheckCsrf::new("post"))
}

async fn submit(State(pool): State<SqlitePool>, Path(id): Path<i64>) -> Reply {
    publish(&pool, &Post::find(&pool, id).await?).await?;
    Ok(Redirect::to(&format!("/posts/{id}")).into_response())
}
