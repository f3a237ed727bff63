use assize::http::Visit;
use assize::integration::axum::routing::{Routes, get};
use assize::integration::axum::{CheckCsrf, CurrentUser};
use assize::{Security, Subject};
use axum::extract::{Form, Path, State};
use axum::response::{IntoResponse, Redirect};
use minijinja::{context, value::Serde};
use sqlx::SqlitePool;

use crate::page::{Reply, render};
use crate::security::Account;

#[derive(Subject, serde::Serialize, sqlx::FromRow)]
pub struct Post {
    pub id: i64,
    pub author: String,
    pub title: String,
    pub published: bool,
}

impl Post {
    pub async fn find(pool: &SqlitePool, id: i64) -> sqlx::Result<Post> {
        let select = sqlx::query_as("SELECT * FROM posts WHERE id = ?");
        select.bind(id).fetch_one(pool).await
    }
}

const FORM: &str = r#"<h1>Write a post</h1>
<form method="post" action="/write">
  <label>Title <input name="title" required></label>
  <input type="hidden" name="_csrf_token" value="{{ csrf_token('post') }}">
  <button>Save as a draft</button>
</form>"#;

const POST: &str = r#"<h1>{{ post.title }}</h1>
<p>{{ "Published" if post.published else "A draft" }} by {{ post.author }}</p>
{% if may_edit and not post.published %}
<form method="post" action="/posts/{{ post.id }}/publish">
  <input type="hidden" name="_csrf_token" value="{{ csrf_token('post') }}">
  <button>Publish</button>
</form>
{% endif %}"#;

pub fn routes() -> Routes<SqlitePool> {
    Routes::new()
        .route("/write", get(form).post(write))
        .route("/posts/{id}", get(show).granted_by_handler("VIEW"))
        .route_layer(CheckCsrf::new("post"))
}

async fn form(_: CurrentUser<Account>, visit: Visit) -> Reply {
    render(&visit, FORM, context! {}).await
}

#[derive(serde::Deserialize)]
struct Fields {
    title: String,
}

async fn write(
    author: CurrentUser<Account>,
    State(pool): State<SqlitePool>,
    Form(form): Form<Fields>,
) -> Reply {
    let insert = sqlx::query("INSERT INTO posts (author, title) VALUES (?, ?)");
    let insert = insert.bind(&author.name).bind(form.title);
    let id = insert.execute(&pool).await?.last_insert_rowid();
    Ok(Redirect::to(&format!("/posts/{id}")).into_response())
}

async fn show(
    security: Security,
    visit: Visit,
    State(pool): State<SqlitePool>,
    Path(id): Path<i64>,
) -> Reply {
    let post = Post::find(&pool, id).await?;
    security.deny_unless_granted_async("VIEW", &post).await?;
    let may_edit = security.is_granted_async("EDIT", &post).await;
    render(&visit, POST, context! { post => Serde(&post), may_edit }).await
}
