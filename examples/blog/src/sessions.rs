//! The browsers in which the user is logged in.

use std::time::SystemTime;

use assize::is_granted;
use axum::Form;
use axum::response::{IntoResponse, Redirect};
use minijinja::context;
use serde::Deserialize;

use crate::page::{Page, Reply};

fn ago(time: SystemTime) -> String {
    match time.elapsed().unwrap_or_default().as_secs() / 60 {
        0..2 => "just now".to_owned(),
        minutes @ 2..120 => format!("{minutes} minutes ago"),
        minutes @ 120..2880 => format!("{} hours ago", minutes / 60),
        minutes => format!("{} days ago", minutes / 1440),
    }
}

#[is_granted("IS_AUTHENTICATED_RECENTLY")]
pub(crate) async fn list(page: Page) -> Reply {
    let sessions = page.visit.sessions().await?.into_iter().map(|session| {
        context! {
            id => session.id,
            is_current => session.is_current,
            began => ago(session.began),
            last_used => ago(session.last_used),
            address => session.address.map(|address| address.to_string()),
            browser => session.browser,
        }
    });
    page.render(
        "sessions.html",
        context! { sessions => Vec::from_iter(sessions) },
    )
    .await
}

#[derive(Deserialize)]
pub(crate) struct Ending {
    /// Without one, all the others end.
    id: Option<String>,
}

#[is_granted("IS_AUTHENTICATED_RECENTLY")]
pub(crate) async fn end(page: Page, Form(ending): Form<Ending>) -> Reply {
    match &ending.id {
        Some(id) => page.visit.end_session(id).await?,
        None => page.visit.end_other_sessions().await?,
    }
    let list = format!("{}/security/sessions", page.visit.request().path_prefix());
    Ok(Redirect::to(&list).into_response())
}
