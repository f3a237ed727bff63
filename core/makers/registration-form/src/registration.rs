//! Registration with an e-mail address and a password. Nothing proves that the address is the
//! visitor's own, and the form tells anyone which addresses have an account.

use assize::authentication::LoginFailure;
use assize::http::Visit;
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
        .with_state(users)
}

type Reply = Result<Response, LoginFailure>;

async fn form(visit: Visit) -> Reply {
    render(&visit, context! {}).await
}

#[derive(serde::Deserialize)]
struct Fields {
    #[serde(rename = "_csrf_token")]
    token: String,
    email: String,
    password: String,
}

async fn register(visit: Visit, State(users): State<Users>, Form(form): Form<Fields>) -> Reply {
    let registered = async {
        visit.check_csrf_token("register", &form.token).await?;
        let email = Email::parse(&form.email)?;
        users.register(&visit, &email, &form.password).await
    };
    match registered.await {
        Ok(()) => Ok(Redirect::to(&format!("{}/", visit.request().path_prefix())).into_response()),
        Err(failure) => show_again(&visit, failure, context! { email => form.email }).await,
    }
}

/// Shows the form with the visitor's mistake. A fault of the server is passed on.
async fn show_again(visit: &Visit, failure: LoginFailure, values: Value) -> Reply {
    let error = match failure {
        LoginFailure::Refused(reason) => reason,
        LoginFailure::InvalidCsrfToken => "This form was too old. Please send it again.".to_owned(),
        failure => return Err(failure),
    };
    let page = render(visit, context! { error, ..values }).await?;
    Ok((StatusCode::UNPROCESSABLE_ENTITY, page).into_response())
}

async fn render(visit: &Visit, values: Value) -> Reply {
    let security = for_visit(visit).await?;
    let values = context! { ..values, ..security };
    // A name that ends in `.html` makes minijinja escape every value.
    let template = include_str!("../templates/register.html");
    let page = Environment::new().render_named_str("register.html", template, values);
    Ok(Html(page.map_err(LoginFailure::failed)?).into_response())
}
