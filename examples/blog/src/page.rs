//! Renders templates with what assize knows of the visitor.

use std::sync::Arc;

use assize::http::Visit;
use assize::integration::minijinja::for_visit;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use minijinja::{Environment, Value, context};

use crate::App;
use crate::error::AppError;

pub(crate) type Templates = Arc<Environment<'static>>;
pub(crate) type Reply = Result<Response, AppError>;

/// Names that end in `.html` make minijinja escape every value.
pub(crate) fn templates() -> Result<Templates, minijinja::Error> {
    let mut environment = Environment::new();
    macro_rules! add {
        ($($name:literal),*) => {$(environment.add_template($name, include_str!(concat!("../templates/", $name)))?;)*};
    }
    add!(
        "layout.html",
        "style.css",
        "posts.html",
        "post.html",
        "edit.html",
        "login.html",
        "account.html",
        "password.html",
        "code.html",
        "setup.html",
        "recovery.html",
        "sessions.html",
        "admin.html",
        "register.html",
        "message.html"
    );
    Ok(Arc::new(environment))
}

pub(crate) struct Page {
    pub(crate) app: Arc<App>,
    pub(crate) visit: Visit,
}

impl FromRequestParts<Arc<App>> for Page {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Response> {
        Ok(Self {
            visit: Visit::from_request_parts(parts, app).await?,
            app: Arc::clone(app),
        })
    }
}

impl Page {
    pub(crate) async fn render(&self, name: &str, values: Value) -> Reply {
        render(&self.app.templates, &self.visit, name, values).await
    }

    /// Shows a form again, with what is wrong with it.
    pub(crate) async fn reject(&self, name: &str, error: &str, values: Value) -> Reply {
        Ok((
            StatusCode::UNPROCESSABLE_ENTITY,
            self.render(name, context! { error, ..values }).await?,
        )
            .into_response())
    }

    pub(crate) async fn message(&self, title: &str, text: &str) -> Reply {
        self.render("message.html", context! { title, text }).await
    }
}

async fn render(templates: &Environment<'_>, visit: &Visit, name: &str, values: Value) -> Reply {
    let security = for_visit(visit).await?;
    // A file given with `--config` may make the pages stateless, and then there is nothing to log out of.
    let logout_token = match visit.security().await?.token().any_user() {
        Some(_) => visit.csrf_token("logout").await.ok(),
        None => None,
    };
    let html = templates
        .get_template(name)?
        .render(context! { logout_token, ..context! { ..values, ..security } })?;
    // No `form-action`: browsers apply it to the redirect to an identity provider's logout.
    let policy =
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
    Ok((
        [
            (header::CONTENT_SECURITY_POLICY, policy),
            (header::CACHE_CONTROL, "no-store"),
        ],
        Html(html),
    )
        .into_response())
}

/// The page for a logged-in user who is refused.
pub(crate) async fn forbidden(templates: Templates, visit: Visit) -> Reply {
    let values =
        context! { title => "Access denied", text => "Your account may not open this page." };
    Ok((
        StatusCode::FORBIDDEN,
        render(&templates, &visit, "message.html", values).await?,
    )
        .into_response())
}
