//! Logging in by a mailed link.

use assize::authentication::{Credentials, LoginFailure};
use axum::http::StatusCode;
use serde_json::json;

use crate::Page;
use crate::request::{Message, Outcome, PageRequest, Reply, Stop};
use crate::texts::text;

/// Only a button, since mail scanners open links too.
pub(super) async fn show(request: &PageRequest) -> Outcome {
    let token = request.form.text("token");
    let (_, row) = request
        .site
        .links_to(request.page)
        .open_account(token)
        .await?;
    Ok(Reply::Form(json!({ "token": token, "name": row.name })))
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let links = request.site.links_to(request.page);
    let (link, row) = links.open_account(request.form.text("token")).await?;
    links.spend(&link).await?;
    let credentials = Credentials::proven_user(row.user)
        .method("login_link")
        .by_mail();
    match request.visit.login(credentials).await {
        Ok(_) => {}
        // The layer turns this into the way to the code form.
        Err(owed @ LoginFailure::SecondFactorRequired) => return Err(owed.into()),
        Err(outage) if outage.is_outage() => return Err(outage.into()),
        Err(refusal) => {
            let message = Message::new(
                text::REFUSED_TITLE,
                &refusal,
                (Page::Login, text::LOGIN_TITLE),
            );
            return Err(Stop::Refused(StatusCode::FORBIDDEN, message.into()));
        }
    }
    let target = request
        .visit
        .target_path()
        .unwrap_or_else(|| request.url("/"));
    let message = Message::new(
        text::LOGIN_TITLE,
        text::LOGGED_IN,
        super::BACK_TO_THE_ACCOUNT,
    );
    Ok(Reply::Redirect(target, message))
}
