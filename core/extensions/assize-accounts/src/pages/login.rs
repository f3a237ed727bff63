//! The forms for a password and for a second factor. The security layer answers their POSTs.

use assize::authentication::UserKey;
use assize::http::{CredentialKind, LastLogin};
use axum::http::StatusCode;
use serde_json::{Value, json};

use crate::frame::security_layer_form;
use crate::request::{Outcome, PageRequest, Problem, Reply, merged};
use crate::texts::Phrase;

fn form_with_last_failure(last: &LastLogin, values: Value) -> Reply {
    match &last.failure {
        Some(failure) => Reply::FormWithProblem(values, Problem::new(StatusCode::OK, failure)),
        None => Reply::Form(values),
    }
}

fn passkey_form(request: &PageRequest) -> Option<Value> {
    let form = request.site.firewall.passkey_form.as_ref()?;
    Some(
        json!({ "action": request.url(&form.action), "options": request.url(&form.options), "script": request.url(&form.script) }),
    )
}

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let (firewall, token) = (&request.site.firewall, request.security.token());
    let last = request.visit.last_login().await?;
    let is_logged_in = token.any_user().is_some() && token.impersonator().is_none();
    let setting_up = request.visit.__asked_again_during_set_up().await?;
    let row = match &setting_up {
        Some(id) => request.site.find_user(UserKey::Identifier(id)).await?,
        None if is_logged_in => request.row().await?,
        None => None,
    };
    let is_reauthentication = is_logged_in || row.is_some();
    // On re-authentication, offer only the ways of logging in that this user has.
    let (mut has_passkey, mut has_password, mut confirms_by_mail) = (true, true, false);
    let mut providers = Vec::from_iter(
        firewall
            .providers
            .iter()
            .filter(|it| it.can_ask_again || !is_reauthentication),
    );
    if let Some(row) = &row {
        let own = request.credentials(row).await?;
        let is_linked = |name| {
            own.iter().any(|it| matches!(&it.kind, CredentialKind::Identity { provider, .. } if provider == name))
        };
        providers.retain(|it| !it.can_be_linked || is_linked(it.name));
        has_passkey = own
            .iter()
            .any(|it| matches!(it.kind, CredentialKind::Passkey { .. }));
        confirms_by_mail = super::confirm_by_mail::is_for(request, row).await?;
        has_password = !confirms_by_mail;
    }
    let providers = providers.into_iter().map(|it| {
        json!({ "name": it.name, "label": request.say(Phrase::of(&it.label)), "url": request.url(&it.start_path) })
    });
    let providers = Vec::from_iter(providers);
    let password_form = match &firewall.password_form {
        Some(form) => json!({
            "form": security_layer_form(&request.visit, &form.action).await?,
            "name_field": form.name_field,
            "password_field": form.password_field,
            "remember_me_field": firewall.remember_me_field,
        }),
        None => Value::Null,
    };
    let values = json!({
        "is_asked_again": is_reauthentication,
        "names_are_addresses": request.site.options.users.names_are_addresses(),
        "name": last.username.clone().or(row.map(|row| row.name)),
        "is_setting_up": setting_up.is_some(),
        "has_password": has_password,
        "confirms_by_mail": confirms_by_mail,
        "passkey_form": passkey_form(request).filter(|_| has_passkey),
        "providers": providers,
        "password_form": password_form,
    });
    Ok(form_with_last_failure(&last, values))
}

pub(super) async fn show_code_form(request: &PageRequest) -> Outcome {
    let firewall = &request.site.firewall;
    let Some(form) = &firewall.factor_form else {
        return Err(super::not_routed(request.page));
    };
    let (own_form, factors) = (
        security_layer_form(&request.visit, &form.action).await?,
        request.visit.pending_factors().await?,
    );
    let passkey_form = passkey_form(request).filter(|_| factors.contains(&"passkey"));
    let values = json!({
        "passkey_form": passkey_form.map(|paths| merged(paths, own_form.clone())),
        "takes_a_code": factors.iter().any(|name| !["passkey", "recovery_code"].contains(name)),
        "form": own_form,
        "code_field": form.code_field,
        "factors": factors,
        "trusts_browsers": firewall.trusts_browsers,
    });
    Ok(form_with_last_failure(
        &request.visit.last_login().await?,
        values,
    ))
}
