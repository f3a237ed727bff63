//! The forms for a password and for a second factor. The security layer answers their POSTs.

use assize::http::LastLogin;
use axum::http::StatusCode;
use serde_json::{Value, json};

use crate::frame::layers_form;
use crate::request::{Outcome, PageRequest, Problem, Reply};

fn after(last: &LastLogin, values: Value) -> Reply {
    match &last.failure {
        Some(failure) => Reply::FormAfter(values, Problem::new(StatusCode::OK, failure)),
        None => Reply::Form(values),
    }
}

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let (firewall, token) = (&request.site.firewall, request.security.token());
    let last = request.visit.last_login().await?;
    let is_asked_again = token.any_user().is_some() && token.impersonator().is_none();
    let own_name = match is_asked_again {
        true => request.row().await?.map(|row| row.name),
        false => None,
    };
    let password_form = match &firewall.password_form {
        Some(form) => json!({
            "form": layers_form(&request.visit, &form.action).await?,
            "name_field": form.name_field,
            "password_field": form.password_field,
            "remember_me_field": firewall.remember_me_field,
        }),
        None => Value::Null,
    };
    let values = json!({
        "is_asked_again": is_asked_again,
        "names_are_addresses": request.site.options.users.names_are_addresses(),
        "name": last.username.clone().or(own_name),
        "password_form": password_form,
    });
    Ok(after(&last, values))
}

pub(super) async fn show_code_form(request: &PageRequest) -> Outcome {
    let firewall = &request.site.firewall;
    let Some(form) = &firewall.factor_form else {
        return Err(super::not_routed(request.page));
    };
    let values = json!({
        "form": layers_form(&request.visit, &form.action).await?,
        "code_field": form.code_field,
        "factors": request.visit.pending_factors().await?,
        "trusts_browsers": firewall.trusts_browsers,
    });
    Ok(after(&request.visit.last_login().await?, values))
}
