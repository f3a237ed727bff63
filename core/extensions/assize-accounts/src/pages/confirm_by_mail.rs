//! Re-authentication by mail, for a user without a password. The link works only in a browser that is
//! logged in to their account.

use assize::authentication::{Credentials, LoginFailure, UserRow};
use axum::http::StatusCode;
use serde_json::json;

use crate::links::{Link, Recipient};
use crate::management::{Management, has_password};
use crate::request::{Message, Outcome, PageRequest, Reply, refusal};
use crate::texts::text;

pub(super) async fn is_for(request: &PageRequest, row: &UserRow) -> Result<bool, LoginFailure> {
    let has_a_mailbox = row.address.is_some() && row.is_verified != Some(false);
    Ok(!has_password(row)
        && has_a_mailbox
        && request.site.management(row).await? != Management::Elsewhere)
}

async fn row(request: &PageRequest) -> Outcome<UserRow> {
    let row = request.own_row().await?;
    match request.security.token().impersonator().is_none() && is_for(request, &row).await? {
        true => Ok(row),
        false => Err(refusal(
            StatusCode::FORBIDDEN,
            text::CONFIRM_BY_MAIL_REFUSED,
        )),
    }
}

/// `None` if the request brings no token.
async fn open(request: &PageRequest, row: &UserRow) -> Outcome<Option<Link<Recipient>>> {
    let (links, token) = (
        request.site.links_to(request.page),
        request.form.text("token"),
    );
    if token.is_empty() {
        return Ok(None);
    }
    let link = links.open::<Recipient>(token).await?;
    link.content
        .is(row)
        .then_some(Some(link))
        .ok_or_else(|| links.invalid_link())
}

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let row = row(request).await?;
    open(request, &row).await?;
    Ok(Reply::Form(
        json!({ "token": request.form.text("token"), "address": row.address }),
    ))
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let (links, row) = (request.site.links_to(request.page), row(request).await?);
    if let Some(link) = open(request, &row).await? {
        links.consume(&link).await?;
        let credentials = Credentials::proven_user(row.user)
            .method("confirm_by_mail")
            .by_mail();
        return request.after_login(request.visit.login(credentials).await);
    }
    let address = row.address.clone().unwrap_or_default();
    request.count_mail(request.page.name(), &address).await?;
    let mail = links
        .issue(
            &row.user.identifier(),
            Recipient::of(&row),
            text::MAIL_CONFIRM,
        )
        .await?;
    let (composer, answer) = (
        request.composer(),
        text::CONFIRM_BY_MAIL_SENT.with("address", &address),
    );
    request.site.outbox.post(async move {
        composer.write(&address, Some(&*row.user), mail.with("name", &row.name))
    });
    Ok(Message::new(text::LINK_SENT_TITLE, answer, super::BACK_TO_THE_ACCOUNT).into())
}
