//! The user's accounts at identity providers.

use assize::authentication::LoginFailure;
use assize::http::CredentialKind;
use axum::http::StatusCode;
use serde_json::json;

use crate::request::credentials::describe;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::texts::{Phrase, text};

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let site = &request.site;
    let mut linked = request
        .credentials(&request.row_for_credentials().await?)
        .await?;
    linked.retain(|it| matches!(it.kind, CredentialKind::Identity { .. }));
    let back = request.url_of(request.page).unwrap_or_default();
    // The page shows links, since `form-action 'self'` would block a form's redirect to the provider.
    let providers = site.firewall.providers.iter().filter(|it| it.can_be_linked).map(|it| {
        let query = form_urlencoded::Serializer::new(String::new()).append_pair("link", &back).finish();
        json!({ "name": it.name, "label": request.say(Phrase::of(&it.label)), "url": format!("{}?{query}", request.url(&it.start_path)) })
    });
    let providers = Vec::from_iter(providers);
    let new = request.visit.new_identity().await?;
    let values = json!({
        "identities": Vec::from_iter(linked.iter().map(|it| describe(it, &site.full_name_of(it)))),
        "providers": providers,
        "new_identity": new.map(|it| json!({ "id": it.id, "name": it.name, "provider": site.label_of(&it.provider) })),
    });
    Ok(match request.visit.last_login().await?.failure {
        Some(LoginFailure::BadCredentials) => Reply::FormWithProblem(
            values,
            Problem::new(StatusCode::OK, text::IDENTITY_NOT_PROVEN),
        ),
        Some(failure) => Reply::FormWithProblem(values, Problem::new(StatusCode::OK, &failure)),
        None => Reply::Form(values),
    })
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let row = request.row_for_credentials().await?;
    let done = match request.form.text("action") {
        "link" => {
            let linked = match request.visit.link_identity(request.form.text("id")).await {
                Err(refusal @ (LoginFailure::Refused(_) | LoginFailure::Malformed(_))) => {
                    return Err(Problem::new(StatusCode::CONFLICT, &refusal).into());
                }
                linked => linked?,
            };
            request.notify(
                &row,
                text::MAIL_IDENTITY_LINKED.with("credential", request.site.full_name_of(&linked)),
            );
            text::IDENTITY_LINKED
        }
        "cancel" => request
            .visit
            .forget_new_identity()
            .await
            .map(|()| text::IDENTITY_NOT_PROVEN)?,
        "remove" => return request.remove_credential(text::IDENTITIES_TITLE).await,
        _ => return Err(Problem::with("action", text::FORM_STALE).into()),
    };
    Ok(request.back_to_the_page(Message::new(text::IDENTITIES_TITLE, done, None)))
}
