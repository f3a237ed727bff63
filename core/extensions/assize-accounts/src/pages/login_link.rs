//! Logging in by a mailed link.

use assize::authentication::Credentials;
use serde_json::json;

use crate::request::{Outcome, PageRequest, Reply};

/// Shows a button and logs nobody in, since mail scanners open links too.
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
    links.consume(&link).await?;
    let credentials = Credentials::proven_user(row.user)
        .method("login_link")
        .by_mail();
    request.after_login(request.visit.login(credentials).await)
}
