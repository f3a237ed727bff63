use std::sync::Arc;

use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use axum::response::{Html, IntoResponse, Response};
use minijinja::value::Serde;
use minijinja::{Environment, context};

use super::hierarchy::draw;
use crate::authorization::Overlap;
use crate::http::Visit;
use crate::http::recording::Profile;

pub(super) fn render(
    visit: &Visit,
    profiles: &[Arc<Profile>],
) -> Result<Response, minijinja::Error> {
    fn lines(items: impl Iterator<Item: ToString>) -> Vec<String> {
        items.map(|item| item.to_string()).collect()
    }

    let (layer, page) = (
        visit.layer(),
        visit.request().query("page").unwrap_or_default(),
    );
    let overlaps = layer.authorizer().0.table.overlaps();
    let content = match &*page {
        "voters" => {
            context! { lines => lines(layer.authorizer().voters()), overlaps => lines(overlaps.iter()), advice => Overlap::ADVICE }
        }
        "guards" => context! { lines => lines(layer.authorizer().guards()) },
        #[cfg(feature = "axum")]
        "routes" => {
            let declared = layer
                .0
                .routes
                .lock()
                .map(|routes| routes.clone())
                .unwrap_or_default();
            routes(&crate::http::routes::RouteAudit::new(layer, &declared))
        }
        "rules" => context! { lines => lines(layer.rules()) },
        "roles" => context! { drawing => Serde(draw(layer.authorizer().role_hierarchy())) },
        _ => {
            let wanted = visit
                .request()
                .query("request")
                .and_then(|id| id.parse::<u64>().ok());
            let profiles = Vec::from_iter(profiles.iter().map(Arc::as_ref));
            let shown = profiles
                .iter()
                .find(|profile| wanted.is_none_or(|id| profile.id == id));
            let overlapping = lines(overlaps.iter().map(|overlap| &overlap.topic));
            context! { shown => Serde(shown), profiles => Serde(&profiles), overlapping }
        }
    };
    // The `.html` in the name makes minijinja escape every value.
    let html = Environment::new().render_named_str(
        "page.html",
        include_str!("page.html"),
        context! { page, ..content },
    )?;
    let policy =
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
    Ok((
        [
            (CONTENT_SECURITY_POLICY, policy),
            (CACHE_CONTROL, "no-store"),
        ],
        Html(html),
    )
        .into_response())
}

#[cfg(feature = "axum")]
fn routes(audit: &crate::http::routes::RouteAudit) -> minijinja::Value {
    let routes = Vec::from_iter(audit.routes().iter().map(|route| {
        let mut groups = route.by_admission();
        if let Some(admission) = route.waiting_for_a_code().filter(|it| *it != route.guest()) {
            groups.entry(admission).or_default().push("a login that waits for its code");
        }
        let groups = groups.into_iter();
        context! {
            name => route.to_string(),
            scopes => route.scope_texts(),
            checks => Vec::from_iter(route.checks()),
            groups => Serde(Vec::from_iter(groups.map(|(admission, visitors)| (admission.to_string(), visitors)))),
        }
    }));
    let own_urls = Vec::from_iter(audit.own_urls().iter().map(|url| {
        context! { path => url.path(), owner => url.answered_by(), firewall => url.firewall() }
    }));
    context! { routes, own_urls }
}
