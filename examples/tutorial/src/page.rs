use assize::authentication::LoginFailure;
use assize::http::Visit;
use assize::integration::minijinja::for_visit;
use assize::{AccessDenied, BoxError};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use minijinja::{Environment, Value, context};

const LAYOUT: &str = r#"<!doctype html>
<title>Posts</title>
<form method="post" action="/logout">
  <a href="/">Home</a>
  {% if current_user %}
    Logged in as {{ current_user.identifier }}.
    <input type="hidden" name="_csrf_token" value="{{ csrf_token('logout') }}">
    <button>Log out</button>
  {% else %}
    <a href="/login">Log in</a> <a href="/register">Register</a>
  {% endif %}
</form>
{% if error %}<p role="alert">{{ error }}</p>{% endif %}
{% include "body.html" %}"#;

pub type Reply = Result<Response, Error>;

pub async fn render(visit: &Visit, body: &'static str, values: Value) -> Reply {
    let security = for_visit(visit).await?;
    let values = context! { ..values, ..security };
    // Names that end in `.html` make minijinja escape every value.
    let mut templates = Environment::new();
    templates.add_template("body.html", body)?;
    let html = templates.render_named_str("layout.html", LAYOUT, values)?;
    Ok(Html(html).into_response())
}

pub struct Error(BoxError);

impl<E: Into<BoxError>> From<E> for Error {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        if let Some(denied) = self.0.downcast_ref::<AccessDenied>() {
            denied.clone().into_response()
        } else if let Some(failure) = self.0.downcast_ref::<LoginFailure>() {
            failure.clone().into_response()
        } else if let Some(sqlx::Error::RowNotFound) = self.0.downcast_ref() {
            (StatusCode::NOT_FOUND, "There is no such page.").into_response()
        } else {
            eprintln!("error: {}", self.0);
            StatusCode::INTERNAL_SERVER_ERROR.into_response()
        }
    }
}
