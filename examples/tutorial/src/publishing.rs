use axum::extract::{Path, State};
use axum::response::{Redirect, Result};

use crate::App;
use crate::posts::{Post, failed, find};

#[assize::is_granted("EDIT", subject = post)]
async fn publish(app: &App, post: &Post) -> Result<()> {
    let update = sqlx::query("UPDATE posts SET published = TRUE WHERE id = ?").bind(post.id);
    update.execute(&app.pool).await.map_err(failed)?;
    Ok(())
}

pub async fn submit(app: State<App>, id: Path<i64>) -> Result<Redirect> {
    publish(&app, &find(&app, *id).await?).await?;
    Ok(Redirect::to("/"))
}
