use assize::{Security, Subject, http::Visit, integration::axum::CurrentUser};
use axum::extract::{Form, Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response, Result};
use minijinja::{context, value::Serde};

use crate::{App, security::Account};

pub type Reply = Result<Response>;

#[derive(Subject, serde::Serialize, sqlx::FromRow)]
pub struct Post {
    pub id: i64,
    pub author: String,
    pub title: String,
    pub published: bool,
}

pub fn failed(error: sqlx::Error) -> StatusCode {
    eprintln!("error: {error}");
    StatusCode::INTERNAL_SERVER_ERROR
}

pub async fn find(app: &App, id: i64) -> Result<Post> {
    let select = sqlx::query_as("SELECT * FROM posts WHERE id = ?").bind(id);
    let post = select.fetch_optional(&app.pool).await.map_err(failed)?;
    Ok(post.ok_or(StatusCode::NOT_FOUND)?)
}

pub async fn show(asker: Security, visit: Visit, app: State<App>, id: Path<i64>) -> Reply {
    let post = find(&app, *id).await?;
    asker.deny_unless_granted_async("VIEW", &post).await?;
    let values = context! { posts => Serde([post]) };
    Ok(app.pages.render(&visit, "posts.html", values).await?)
}

pub async fn list(asker: Security, visit: Visit, app: State<App>) -> Reply {
    let select = sqlx::query_as("SELECT * FROM posts ORDER BY id DESC");
    let all: Vec<Post> = select.fetch_all(&app.pool).await.map_err(failed)?;
    let visible = asker.try_filter_async("VIEW", all).await?;
    let values = context! { posts => Serde(&visible[..]) };
    Ok(app.pages.render(&visit, "posts.html", values).await?)
}

#[derive(serde::Deserialize)]
pub struct Draft {
    title: String,
}

pub async fn write(me: CurrentUser<Account>, app: State<App>, new: Form<Draft>) -> Reply {
    let insert = sqlx::query("INSERT INTO posts (author, title) VALUES (?, ?)");
    let insert = insert.bind(&me.name).bind(&new.title);
    insert.execute(&app.pool).await.map_err(failed)?;
    Ok(Redirect::to("/").into_response())
}
