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

/// The layout of the blog's own pages and of the account pages.
pub(crate) const LAYOUT: &str = include_str!("../templates/layout.html");

/// Names that end in `.html` make minijinja escape every value.
pub(crate) fn templates() -> Result<Templates, minijinja::Error> {
    let mut environment = Environment::new();
    // The shared layout needs the account pages' `url` filter. It leaves a path unescaped if that
    // is safe in a double-quoted attribute, so that `/` stays readable.
    environment.add_filter("url", |path: &str| match path.contains(['"', '&', '<']) {
        true => Value::from(path),
        false => Value::from_safe_string(path.to_owned()),
    });
    macro_rules! add {
        ($($name:literal),*) => {$(environment.add_template($name, include_str!(concat!("../templates/", $name)))?;)*};
    }
    environment.add_template("layout.html", LAYOUT)?;
    add!(
        "posts.html",
        "post.html",
        "edit.html",
        "admin.html",
        "message.html"
    );
    Ok(Arc::new(environment))
}

pub(crate) async fn stylesheet() -> impl IntoResponse {
    (
        [
            (header::CONTENT_TYPE, "text/css"),
            (header::CACHE_CONTROL, "max-age=3600"),
        ],
        include_str!("../templates/style.css"),
    )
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

pub(crate) async fn render(
    templates: &Environment<'_>,
    visit: &Visit,
    name: &str,
    values: Value,
) -> Reply {
    let security = for_visit(visit).await?;
    let firewall = visit
        .firewall()
        .and_then(|name| visit.layer().firewall_info(name));
    let is_logged_in = visit.security().await?.token().any_user().is_some();
    let logout = match firewall
        .and_then(|it| it.logout_form)
        .filter(|_| is_logged_in)
    {
        Some(form) => Some(context! {
            action => format!("{}{}", visit.request().path_prefix(), form.path),
            csrf_token => visit.csrf_token(&form.csrf_id).await?,
            csrf_field => form.csrf_field,
        }),
        None => None,
    };
    let html = templates
        .get_template(name)?
        .render(context! { logout, ..context! { ..values, ..security } })?;
    // No `form-action`: browsers apply it to the redirect to an identity provider's logout.
    let policy = "default-src 'none'; style-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'";
    let headers = [
        (header::CONTENT_SECURITY_POLICY, policy),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, Html(html)).into_response())
}
