//! Setting, changing and removing the password.

use assize::authentication::{Credentials, LoginFailure, UserChange, UserKey, UserRow};
use serde_json::json;

use crate::limits::Limit;
use crate::management::{has_password, no_password};
use crate::request::credentials::last_way_in;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::texts::text;

async fn row(request: &PageRequest) -> Outcome<UserRow> {
    let row = request.unmanaged_row().await?;
    // There is no present password to ask for, so require a very recent login instead.
    if !has_password(&row) {
        request.require("IS_AUTHENTICATED_VERY_RECENTLY").await?;
    }
    Ok(row)
}

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let row = row(request).await?;
    Ok(Reply::Form(json!({
        "name": row.name,
        "has_password": has_password(&row),
        "may_remove": has_password(&row) && request.has_credential_other_than(&row, "").await?,
        "min_length": request.site.options.policy.min_length,
    })))
}

async fn check_present_password(request: &PageRequest, row: &UserRow) -> Outcome<()> {
    let (site, typed) = (&request.site, request.form.exact("current_password"));
    // The counter's key includes the hash, so that a reset gives the owner fresh attempts.
    let subject = [
        &*row.user.identifier(),
        row.user.password_hash().unwrap_or_default(),
    ];
    Limit::PASSWORD_GUESSES.spend(site, &subject).await?;
    if !site.layer.hashers().verify(&*row.user, typed).await? {
        return Err(Problem::with("current_password", text::PASSWORD_WRONG).into());
    }
    Ok(Limit::PASSWORD_GUESSES.refund(site, &subject).await?)
}

/// Changing the hash ends every session, so this logs the current one in again. It fails if the stored
/// hash is no longer `hash`.
async fn stay_logged_in(
    request: &PageRequest,
    identifier: &str,
    hash: &str,
) -> Result<(), LoginFailure> {
    let current = request
        .site
        .find_user(UserKey::Identifier(identifier))
        .await?;
    let current = current.filter(|row| row.user.password_hash() == Some(hash));
    let user = current.ok_or(LoginFailure::BadCredentials)?.user;
    request
        .visit
        .login(Credentials::proven_user(user).method("password_change"))
        .await
        .map(drop)
}

/// Runs after `hash` was written. The old password could log in until then, so the other logins are
/// ended once more. Each step runs even if an earlier one fails.
async fn finish(request: &PageRequest, row: &UserRow, hash: &str) -> Result<(), LoginFailure> {
    let mut outcome = request.visit.__end_later_sessions().await;
    outcome = outcome.and(request.site.end_sessions_elsewhere(row).await);
    outcome.and(stay_logged_in(request, &row.user.identifier(), hash).await)
}

async fn remove(request: &PageRequest) -> Outcome {
    request.require("IS_AUTHENTICATED_VERY_RECENTLY").await?;
    let hash = no_password()?;
    let remove = async {
        let row = request.row_for_credentials().await?;
        if !has_password(&row) || !request.has_credential_other_than(&row, "").await? {
            return Err(last_way_in().into());
        }
        check_present_password(request, &row).await?;
        request.end_other_logins(&row).await?;
        request
            .change_or_refuse(&row, UserChange::PasswordHash(&hash))
            .await?;
        Ok(row)
    };
    let row = request.removing_a_way_in(remove).await?;
    request.notify(&row, text::MAIL_PASSWORD_REMOVED);
    finish(request, &row, &hash).await?;
    Ok(Message::new(
        text::PASSWORD_REMOVED_TITLE,
        text::OTHERS_LOGGED_OUT,
        super::BACK_TO_THE_ACCOUNT,
    )
    .into())
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    if request.form.text("action") == "remove" {
        return remove(request).await;
    }
    let row = row(request).await?;
    request.count_attempt().await?;
    if has_password(&row) {
        check_present_password(request, &row).await?;
    }
    let password = request
        .new_password("new_password", &row.name, row.address.as_deref())
        .await?;
    let hash = request
        .site
        .layer
        .hashers()
        .hash_for(&*row.user, password)
        .await?;
    request.end_other_logins(&row).await?;
    request
        .change_or_refuse(&row, UserChange::PasswordHash(&hash))
        .await?;
    request.notify(&row, text::MAIL_PASSWORD_CHANGED);
    finish(request, &row, &hash).await?;
    Ok(Message::new(
        text::PASSWORD_CHANGED_TITLE,
        text::OTHERS_LOGGED_OUT,
        super::BACK_TO_THE_ACCOUNT,
    )
    .into())
}
