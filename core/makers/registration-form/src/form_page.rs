//! Shows a form, shows it again after a mistake, and leaves it.

use assize::authentication::LoginFailure;
use assize::http::Visit;
use assize::integration::minijinja::for_visit;
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use minijinja::{Environment, Value, context};

pub type Reply = Result<Response, LoginFailure>;

/// The text of a template.
pub struct FormPage(pub &'static str);

impl FormPage {
    pub async fn show(&self, visit: &Visit, values: Value) -> Reply {
        let security = for_visit(visit).await?;
        let values = context! { ..values, ..security };
        // A name that ends in `.html` makes minijinja escape every value.
        let page = Environment::new().render_named_str("form.html", self.0, values);
        Ok(Html(page.map_err(LoginFailure::failed)?).into_response())
    }

    /// Shows the form with the visitor's mistake. A fault of the server is passed on.
    pub async fn show_again(&self, visit: &Visit, failure: LoginFailure, values: Value) -> Reply {
        let error = match failure {
            LoginFailure::Refused(reason) => reason,
            LoginFailure::InvalidCsrfToken => "This form was too old. Please send it again.".into(),
            failure => return Err(failure),
        };
        let page = self.show(visit, context! { error, ..values }).await?;
        Ok((StatusCode::UNPROCESSABLE_ENTITY, page).into_response())
    }
}

pub fn go_home(visit: &Visit) -> Response {
    Redirect::to(&format!("{}/", visit.request().path_prefix())).into_response()
}
