//! Registration with an e-mail address and a password. Nothing proves that the address is the
//! visitor's own, and the form tells anyone which addresses have an account.

use assize::authentication::{Credentials, LoginFailure};
use assize::http::Visit;
use assize::integration::axum::CheckCsrf;
use assize::integration::minijinja::for_visit;
use axum::extract::{Form, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::{Router, routing::get};
use minijinja::{Environment, Value, context};

use super::users::{Email, Users};

pub fn routes<S: Clone + Send + Sync + 'static>(users: Users) -> Router<S> {
    Router::new()
        .route("/register", get(form).post(register))
        .route_layer(CheckCsrf::new("register"))
        .with_state(users)
}

async fn form(visit: Visit) -> Result<Html<String>, LoginFailure> {
    render(&visit, context! {}).await
}

#[derive(serde::Deserialize)]
struct Fields {
    email: String,
    password: String,
}

async fn register(
    visit: Visit,
    State(users): State<Users>,
    Form(fields): Form<Fields>,
) -> Result<Response, LoginFailure> {
    let registered = async {
        let (email, hashers) = (Email::parse(&fields.email)?, visit.layer().hashers());
        users.add(&email, &fields.password, hashers).await?;
        visit.login(Credentials::proven_name(email.as_str())).await
    };
    match registered.await {
        Ok(_) => Ok(Redirect::to(&format!("{}/", visit.request().path_prefix())).into_response()),
        Err(LoginFailure::Refused(error)) => {
            let page = render(&visit, context! { error, email => fields.email }).await?;
            Ok((StatusCode::UNPROCESSABLE_ENTITY, page).into_response())
        }
        Err(failure) => Err(failure),
    }
}

async fn render(visit: &Visit, values: Value) -> Result<Html<String>, LoginFailure> {
    let security = for_visit(visit).await?;
    let values = context! { ..values, ..security };
    // A name that ends in `.html` makes minijinja escape every value.
    let template = include_str!("../templates/register.html");
    let page = Environment::new().render_named_str("register.html", template, values);
    page.map(Html).map_err(LoginFailure::failed)
}
