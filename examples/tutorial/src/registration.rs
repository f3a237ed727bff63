use assize::authentication::Credentials;
use assize::http::Visit;
use assize::integration::axum::CheckCsrf;
use assize::integration::axum::routing::{Routes, get};
use axum::extract::{Form, State};
use axum::response::{IntoResponse, Redirect};
use minijinja::context;
use sqlx::SqlitePool;

use crate::page::{Reply, render};
use crate::security::Account;

const FORM: &str = r#"<h1>Register</h1>
<form method="post" action="/register">
  <label>Name <input name="name" value="{{ name }}"></label>
  <label>Password <input name="password" type="password"></label>
  <input type="hidden" name="_csrf_token" value="{{ csrf_token('register') }}">
  <button>Register</button>
</form>"#;

pub fn routes() -> Routes<SqlitePool> {
    Routes::new()
        .route("/register", get(form).post(register).public())
        .route_layer(CheckCsrf::new("register"))
}

async fn form(visit: Visit) -> Reply {
    render(&visit, FORM, context! {}).await
}

#[derive(serde::Deserialize)]
struct Fields {
    name: String,
    password: String,
}

async fn register(visit: Visit, State(pool): State<SqlitePool>, Form(form): Form<Fields>) -> Reply {
    let Fields { name, password } = form;
    let reject = |error| render(&visit, FORM, context! { error, name => name.clone() });
    if !(1..=32).contains(&name.len()) || !name.chars().all(|c| c.is_ascii_alphanumeric()) {
        return reject("A name has up to 32 letters and digits.").await;
    }
    if !(8..=200).contains(&password.chars().count()) {
        return reject("A password has from 8 to 200 characters.").await;
    }

    let hash = visit.layer().hashers().hash::<Account>(&password).await?;
    let insert = "INSERT INTO accounts (name, password_hash) VALUES (?, ?) ON CONFLICT DO NOTHING";
    let insert = sqlx::query(insert).bind(&name).bind(hash);
    if insert.execute(&pool).await?.rows_affected() == 0 {
        return reject("That name is taken.").await;
    }
    visit.login(Credentials::proven_name(&name)).await?;
    Ok(Redirect::to("/").into_response())
}
