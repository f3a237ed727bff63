//! The user's passkeys.

use assize::authentication::LoginFailure;
use assize::http::CredentialKind;
use serde_json::json;

use crate::request::credentials::describe;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply, Stop};
use crate::texts::text;

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let mut passkeys = request
        .credentials(&request.row_for_credentials().await?)
        .await?;
    passkeys.retain(|it| matches!(it.kind, CredentialKind::Passkey { .. }));
    Ok(Reply::Form(json!({
        "passkeys": Vec::from_iter(passkeys.iter().map(|it| describe(it, &it.name))),
        "script": request.site.firewall.passkey_form.as_ref().map(|form| request.url(&form.script)),
    })))
}

fn rejected(failure: LoginFailure) -> Stop {
    match failure {
        LoginFailure::Malformed(_) => Problem::with("name", &failure).into(),
        LoginFailure::BadCredentials => Problem::with("_passkey", text::PASSKEY_REFUSED).into(),
        other => other.into(),
    }
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let (site, form, row) = (
        &request.site,
        &request.form,
        request.row_for_credentials().await?,
    );
    let done = match form.text("action") {
        "options" => {
            return Ok(Reply::Json(
                request.visit.new_passkey_options(&row.name).await?,
            ));
        }
        "" | "add" => {
            // Clean the name up instead of refusing it. The device has made the passkey already, and
            // would be left with one that does not work.
            let typed = String::from_iter(
                form.text("name")
                    .chars()
                    .filter(|c| !c.is_control())
                    .take(100),
            );
            let name = if typed.trim().is_empty() {
                request.say(text::WAY_IN_PASSKEY)
            } else {
                typed
            };
            let added = request
                .visit
                .add_passkey(&name, form.text("_passkey"))
                .await
                .map_err(rejected)?;
            request.notify(
                &row,
                text::MAIL_PASSKEY_ADDED.with("credential", added.name),
            );
            text::PASSKEY_ADDED
        }
        "rename" => {
            let renamed = site.layer.rename_credential(
                &site.options.firewall,
                &*row.user,
                form.text("id"),
                form.text("name"),
            );
            renamed.await.map_err(rejected)?;
            text::PASSKEY_RENAMED
        }
        "remove" => return request.remove_credential(text::PASSKEYS_TITLE).await,
        _ => return Err(Problem::with("action", text::FORM_STALE).into()),
    };
    Ok(request.back_to_the_page(Message::new(text::PASSKEYS_TITLE, done, None)))
}
