//! The login page. The security layer answers the POSTs to `/login_check` and `/logout`.

use assize::authentication::{LoginFailure, LoginThrottling};
use assize::http::{Firewall, FormLogin, Logout, Visit};
use assize::integration::minijinja::for_visit;
use axum::response::Html;
use axum::{Router, routing::get};
use minijinja::{Environment, context};

/// Says how users log in and out, and limits how fast they may guess at a password.
pub fn firewall() -> Firewall {
    Firewall::new("main")
        .form_login(FormLogin::new())
        .logout(Logout::new())
        .login_throttling(LoginThrottling::new())
}

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/login", get(form))
}

async fn form(visit: Visit) -> Result<Html<String>, LoginFailure> {
    let (last, security) = (visit.last_login().await?, for_visit(&visit).await?);
    let values = context! { username => last.username, error => last.error, ..security };
    // A name that ends in `.html` makes minijinja escape every value.
    let template = include_str!("../templates/login.html");
    let page = Environment::new().render_named_str("login.html", template, values);
    page.map(Html).map_err(LoginFailure::failed)
}
