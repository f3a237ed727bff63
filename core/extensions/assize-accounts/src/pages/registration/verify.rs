//! Turning a registration into a user.
//!
//! A stranger can register anyone's address with a password of their own. So whoever opens the link
//! must also show that the registration is theirs, by its browser, its password or its identity.

use assize::authentication::LoginFailure;
use axum::http::StatusCode;
use serde_json::json;

use super::{Pending, browser_digest};
use crate::Page;
use crate::limits::Limit;
use crate::links::Link;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply, Stop};
use crate::texts::text;

async fn open(request: &PageRequest) -> Outcome<Link<Pending>> {
    let links = request.site.links_to(Page::Verify);
    let link = links.open::<Pending>(request.form.text("token")).await?;
    if let Some(id) = &link.content.identity
        && request
            .visit
            .new_identity()
            .await?
            .is_none_or(|proven| proven.id != *id)
    {
        let message = Message::new(
            text::VERIFY_TITLE,
            text::SIGN_UP_ELSEWHERE,
            (Page::Login, text::LOGIN_TITLE),
        );
        return Err(Stop::Refused(StatusCode::FORBIDDEN, message.into()));
    }
    match request
        .site
        .is_address_taken(&link.content.address, None)
        .await?
    {
        true => Err(links.invalid_link()),
        false => Ok(link),
    }
}

async fn needs_password(request: &PageRequest, pending: &Pending) -> Result<bool, LoginFailure> {
    Ok(pending.password_hash.is_some()
        && browser_digest(request).await?.as_ref() != Some(&pending.browser))
}

/// Whether someone else has taken the name since, so that the form asks for another.
async fn needs_name(request: &PageRequest, pending: &Pending) -> Result<bool, LoginFailure> {
    Ok(!request.site.options.users.names_are_addresses()
        && request.site.is_name_taken(&pending.name).await?)
}

pub(in crate::pages) async fn show(request: &PageRequest) -> Outcome {
    let pending = open(request).await?.content;
    Ok(Reply::Form(json!({
        "token": request.form.text("token"),
        "email": pending.address,
        "registered_name": pending.name,
        "needs_password": needs_password(request, &pending).await?,
        "needs_name": needs_name(request, &pending).await?,
        "name": request.form.text("name"),
    })))
}

async fn check_password(request: &PageRequest, link: &Link<Pending>) -> Outcome<()> {
    let (site, hash) = (
        &request.site,
        link.content.password_hash.as_deref().unwrap_or_default(),
    );
    let subject = [&*link.record.id, hash];
    Limit::PASSWORD_GUESSES.spend(site, &subject).await?;
    if !site
        .options
        .users
        .verify(site.layer.hashers(), hash, request.form.exact("password"))
        .await?
    {
        return Err(Problem::with("password", text::VERIFY_WRONG_PASSWORD).into());
    }
    Ok(Limit::PASSWORD_GUESSES.refund(site, &subject).await?)
}

pub(in crate::pages) async fn submit(request: &PageRequest) -> Outcome {
    let link = open(request).await?;
    request.count_attempt().await?;
    if needs_password(request, &link.content).await? {
        check_password(request, &link).await?;
    }
    let name =
        match needs_name(request, &link.content).await? && !request.form.text("name").is_empty() {
            true => request
                .site
                .options
                .registration
                .read_name(&request.form)?
                .to_owned(),
            false => link.content.name.clone(),
        };
    let recheck = async { open(request).await.map(drop) };
    super::create::account(request, link.content, &name, recheck).await
}
