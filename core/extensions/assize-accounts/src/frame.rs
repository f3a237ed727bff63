//! The values that the layout template needs, for an account page or one of the application's pages.

use std::collections::BTreeMap;

use assize::authentication::LoginFailure;
use assize::http::{FormAction, Visit};
use assize::integration::minijinja::for_visit;
use axum::http::header::CONTENT_SECURITY_POLICY;
use axum::response::{Html, IntoResponse, Response};
use minijinja::context;
use minijinja::value::Serde;
use serde_json::{Value, json};

use crate::AccountPages;
use crate::site::Site;
use crate::templates::{translator, url};
use crate::texts::Language;

/// What a template needs for a form that the security layer answers.
pub(crate) async fn security_layer_form(
    visit: &Visit,
    action: &FormAction,
) -> Result<Value, LoginFailure> {
    Ok(json!({
        "action": format!("{}{}", visit.request().path_prefix(), action.path),
        "csrf_field": action.csrf_field,
        "csrf_token": visit.csrf_token(&action.csrf_id).await?,
    }))
}

pub(crate) struct Frame<'a> {
    site: &'a Site,
    visit: &'a Visit,
    language: Language,
    logout: Value,
    paths: BTreeMap<&'static str, String>,
}

impl<'a> Frame<'a> {
    /// `is_pending` means that a login waits for its second factor. The layout then offers the logout
    /// form too, which cancels that login.
    pub(crate) async fn new(
        site: &'a Site,
        visit: &'a Visit,
        language: Language,
        is_pending: bool,
    ) -> Result<Self, LoginFailure> {
        let has_a_login = is_pending || visit.security().await?.token().any_user().is_some();
        let logout = match site.firewall.logout_form.as_ref().filter(|_| has_a_login) {
            Some(action) => security_layer_form(visit, action).await?,
            None => Value::Null,
        };
        let prefix = visit.request().path_prefix();
        let paths = site
            .paths
            .iter()
            .map(|(page, path)| (page.name(), format!("{prefix}{path}")));
        Ok(Self {
            site,
            visit,
            language,
            logout,
            paths: paths.collect(),
        })
    }

    pub(crate) fn as_json(&self) -> Value {
        json!({ "logout": self.logout, "paths": self.paths })
    }

    pub(crate) async fn render(
        self,
        template: &str,
        values: minijinja::Value,
    ) -> Result<Response, LoginFailure> {
        let common = context! {
            site_name => &self.site.name,
            language => &self.language.tag,
            t => translator(self.language.clone()),
            paths => minijinja::Value::from_pairs(self.paths.iter().map(|(&name, path)| (name, url(path)))),
            logout => Serde(&self.logout),
            ..for_visit(self.visit).await?
        };
        let template = self.site.templates.get_template(template);
        let html = template.and_then(|template| template.render(context! { ..values, ..common }));
        let html = html.map_err(|error| LoginFailure::failed(format!("{error:#}")))?;
        let policy = [(
            CONTENT_SECURITY_POLICY,
            self.site.content_security_policy.clone(),
        )];
        Ok((policy, Html(html)).into_response())
    }
}

impl AccountPages {
    /// Shows a page of your own in the same layout and language, and under the same content security
    /// policy. Add its template with [`Accounts::template`](crate::Accounts::template) first.
    pub async fn render(
        &self,
        visit: &Visit,
        template: &str,
        values: minijinja::Value,
    ) -> Result<Response, LoginFailure> {
        let security = visit.security().await?;
        let language = self
            .0
            .options
            .languages
            .choose(visit.request(), security.token().any_user());
        Frame::new(&self.0, visit, language, false)
            .await?
            .render(template, values)
            .await
    }
}
