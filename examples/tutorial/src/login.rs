use assize::http::Visit;
use assize::integration::axum::routing::{Routes, get};
use minijinja::context;
use sqlx::SqlitePool;

use crate::page::{Reply, render};

const FORM: &str = r#"<h1>Log in</h1>
<form method="post" action="/login_check">
  <label>Name <input name="_username" value="{{ name or '' }}"></label>
  <label>Password <input name="_password" type="password"></label>
  <input type="hidden" name="_csrf_token" value="{{ csrf_token('authenticate') }}">
  <button>Log in</button>
</form>"#;

pub fn routes() -> Routes<SqlitePool> {
    Routes::new().route("/login", get(form).public())
}

async fn form(visit: Visit) -> Reply {
    let last = visit.last_login().await?;
    let values = context! { name => last.username, error => last.error };
    render(&visit, FORM, values).await
}
