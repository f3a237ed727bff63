//! The authenticator app, and its recovery codes.

use assize::authentication::{LoginFailure, UserChange, UserRow};
use assize::http::{RecoveryCodes, TotpSetup};
use serde_json::json;

use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::texts::text;

fn secret_of(row: &UserRow) -> Option<&str> {
    row.user.totp_secret().filter(|secret| !secret.is_empty())
}

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let (site, row) = (&request.site, request.row_after_factor().await?);
    let setup = |secret: &str| request.visit.totp_setup(secret, &site.name, &row.name);
    // After a wrong code, keep the submitted secret, which the app has already. Never take one from the
    // query: an attacker's link could choose it.
    let sent = Some(request.form.text("secret"))
        .filter(|sent| request.is_submitted && setup(sent).is_ok());
    let secret = sent.map_or_else(TotpSetup::new_secret, |sent| Ok(sent.to_owned()))?;
    let setup = setup(&secret)?;
    Ok(Reply::Form(json!({
        "is_set_up": secret_of(&row).is_some(),
        "recovery_codes_left": site.count_recovery_codes(&*row.user).await?,
        "codes_id": site.id_of_recovery_codes(&*row.user).await?,
        "secret": secret,
        "url": setup.url,
        "qr_code": setup.qr_code,
    })))
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let row = request.row_after_factor().await?;
    match (request.form.text("action"), secret_of(&row)) {
        ("" | "set_up", _) => set_up(request, &row).await,
        ("new_codes", Some(secret)) => {
            // Reloading the page with the new codes must not void the ones that were just copied.
            let seen = request.form.text("codes_id");
            if !seen.is_empty() && seen != request.site.id_of_recovery_codes(&*row.user).await? {
                return Err(Problem::with("action", text::FORM_STALE).into());
            }
            let codes = new_codes(request, &row, secret).await?;
            request.notify(&row, text::MAIL_RECOVERY_CODES_CHANGED);
            Ok(codes)
        }
        ("remove", Some(_)) => remove(request, &row).await,
        _ => Err(Problem::with("action", text::FORM_STALE).into()),
    }
}

async fn new_codes(request: &PageRequest, row: &UserRow, secret: &str) -> Outcome {
    let codes = RecoveryCodes::generate(&*row.user)?;
    request
        .site
        .store_recovery_codes(&*row.user, secret, codes.hashes())
        .await?;
    Ok(Reply::View(
        "recovery_codes",
        json!({ "codes": codes.codes() }),
    ))
}

async fn set_up(request: &PageRequest, row: &UserRow) -> Outcome {
    let secret = request.form.text("secret");
    match request
        .visit
        .confirm_totp(secret, request.form.text("code"))
        .await
    {
        Err(wrong @ (LoginFailure::InvalidCode | LoginFailure::Throttled(_))) => {
            return Err(Problem::with("code", &wrong).into());
        }
        confirmed => confirmed?,
    }
    // The new secret ends only the logins that an app or nothing has passed, and not a passkey's.
    request.end_other_logins(row).await?;
    let codes = new_codes(request, row, secret).await?;
    request
        .change_or_refuse(row, UserChange::TotpSecret(Some(secret)))
        .await?;
    request.notify(row, text::MAIL_AUTHENTICATOR_SET_UP);
    // The new codes are shown only once, so an outage here must not take their page away.
    if let Err(error) = request
        .site
        .remove_recovery_codes(&*row.user, Some(secret))
        .await
    {
        tracing::warn!(target: "assize", ?error, "the recovery codes of an old secret stay stored");
    }
    Ok(codes)
}

async fn remove(request: &PageRequest, row: &UserRow) -> Outcome {
    // Sessions that were invalidated by setting up the factor would be valid again once it is gone.
    request.end_other_logins(row).await?;
    request
        .change_or_refuse(row, UserChange::TotpSecret(None))
        .await?;
    request.notify(row, text::MAIL_AUTHENTICATOR_REMOVED);
    request.site.remove_recovery_codes(&*row.user, None).await?;
    Ok(Message::new(
        text::APP_REMOVED_TITLE,
        text::OTHERS_LOGGED_OUT,
        super::BACK_TO_THE_ACCOUNT,
    )
    .into())
}
