//! The page that lists, issues and revokes the user's API keys.

use std::time::Duration;

use assize::authentication::LoginFailure;
use assize::http::NewApiKey;
use serde_json::json;

use crate::options::KeyOptions;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::texts::{Phrase, text};
use crate::time::rfc_3339;

const LONGEST_LIFETIME_IN_DAYS: u64 = 3650;

fn options(request: &PageRequest) -> Outcome<&KeyOptions> {
    request
        .site
        .options
        .api_keys
        .as_ref()
        .ok_or_else(|| super::not_routed(request.page))
}

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let (KeyOptions { keys, scopes }, form) = (options(request)?, &request.form);
    let listed = keys.list(request.user()?).await?.into_iter().map(|key| {
        json!({
            "id": key.id,
            "name": key.name,
            "scopes": Vec::from_iter(key.scopes.iter()),
            "created": rfc_3339(key.created),
            "expires": key.expires.map(rfc_3339),
            "last_used": key.last_used.map(rfc_3339),
        })
    });
    let scopes = scopes.iter().map(|(scope, words)| {
        let is_chosen = form.all("scope").any(|chosen| chosen == scope);
        json!({ "name": scope, "label": request.say(Phrase::of(words)), "is_chosen": is_chosen })
    });
    Ok(Reply::Form(json!({
        "keys": Vec::from_iter(listed),
        "scopes": Vec::from_iter(scopes),
        "name": form.text("name"),
        "days": form.text("days"),
    })))
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    match request.form.text("action") {
        "" | "create" => create(request).await,
        "revoke" => revoke(request).await,
        _ => Err(Problem::with("action", text::FORM_STALE).into()),
    }
}

fn read(request: &PageRequest) -> Outcome<NewApiKey> {
    let (offered, form) = (&options(request)?.scopes, &request.form);
    let is_offered = |scope: &str| offered.iter().any(|(known, _)| known == scope);
    if form.all("scope").next().is_none() || !form.all("scope").all(is_offered) {
        return Err(Problem::with("scope", text::KEY_NEEDS_SCOPES).into());
    }
    let key = NewApiKey::new(form.text("name")).scopes(form.all("scope"));
    match (form.text("days"), form.text("days").parse()) {
        ("never", _) => Ok(key),
        (_, Ok(days @ 1..=LONGEST_LIFETIME_IN_DAYS)) => {
            Ok(key.expires_in(Duration::from_secs(days * 86_400)))
        }
        _ => Err(Problem::with("days", text::KEY_NEEDS_LIFETIME).into()),
    }
}

async fn create(request: &PageRequest) -> Outcome {
    request.user_with_generation()?;
    let (keys, row) = (&options(request)?.keys, request.row().await?);
    let issued = match keys.issue_to_visitor(&request.visit, read(request)?).await {
        Err(fault @ LoginFailure::Malformed(_)) => return Err(Problem::with("name", &fault).into()),
        issued => issued?,
    };
    if let Some(row) = row {
        request.notify(
            &row,
            text::MAIL_KEY_CREATED.with("key", request.form.text("name")),
        );
    }
    Ok(Reply::View(
        "new_api_key",
        json!({ "id": issued.id(), "secret": issued.secret() }),
    ))
}

async fn revoke(request: &PageRequest) -> Outcome {
    let (keys, user, id) = (
        &options(request)?.keys,
        request.user()?,
        request.form.text("id"),
    );
    let (row, listed) = (request.row().await?, keys.list(user).await?);
    if let Some(key) = listed.into_iter().find(|key| key.id == id)
        && keys.revoke(user, id).await?
        && let Some(row) = row
    {
        request.notify(&row, text::MAIL_KEY_REVOKED.with("key", key.name));
    }
    Ok(request.back_to_the_page(Message::new(text::KEYS_TITLE, text::KEY_REVOKED, None)))
}
