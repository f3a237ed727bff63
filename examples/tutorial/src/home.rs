use assize::Security;
use assize::http::Visit;
use assize::integration::axum::routing::{Routes, get};
use axum::extract::State;
use minijinja::{context, value::Serde};
use sqlx::SqlitePool;

use crate::page::{Reply, render};
use crate::posts::Post;

const LIST: &str = r#"<h1>Posts</h1>
<ul>
{% for post in posts %}
  <li><a href="/posts/{{ post.id }}">{{ post.title }}</a> by {{ post.author }}</li>
{% endfor %}
</ul>
<a href="/write">Write a post</a>"#;

pub fn routes() -> Routes<SqlitePool> {
    Routes::new().route("/", get(list).granted_by_handler("VIEW"))
}

async fn list(security: Security, visit: Visit, State(pool): State<SqlitePool>) -> Reply {
    let select = sqlx::query_as("SELECT * FROM posts ORDER BY id DESC");
    let all: Vec<Post> = select.fetch_all(&pool).await?;
    let visible = security.try_filter_async("VIEW", all).await?;
    render(&visit, LIST, context! { posts => Serde(&visible[..]) }).await
}
