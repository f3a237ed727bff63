//! Choosing a new password by a mailed link.

use assize::authentication::{LoginFailure, UserChange, UserRow, Written};
use serde_json::json;

use crate::Page;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::texts::text;

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let (site, token) = (&request.site, request.form.text("token"));
    let (_, row) = site.links_to(request.page).open_account(token).await?;
    Ok(Reply::Form(json!({
        "token": token,
        "name": row.name,
        "min_length": site.options.policy.min_length,
        "needs_code": request.visit.has_factor_by_mail(&*row.user),
        "ways_in": site.ways_in(&*row.user).await?.list().await?,
        "keep": Vec::from_iter(request.form.all("keep")),
    })))
}

/// A user with a mailed second factor must pass another factor here. Otherwise the mailbox alone would
/// give both the new password and the code for the login.
async fn check_factor(request: &PageRequest, row: &UserRow) -> Outcome<()> {
    if !request.visit.has_factor_by_mail(&*row.user) {
        return Ok(());
    }
    match request
        .visit
        .check_factor_beside_mail(&*row.user, request.form.text("code"))
        .await
    {
        Err(wrong) if !wrong.is_outage() => Err(Problem::with("code", &wrong).into()),
        checked => Ok(checked?),
    }
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let (site, links) = (&request.site, request.site.links_to(request.page));
    let (_, row) = links.open_account(request.form.text("token")).await?;
    request.count_attempt().await?;
    let password = request
        .new_password("new_password", &row.name, row.address.as_deref())
        .await?;
    let hash = site.layer.hashers().hash_for(&*row.user, password).await?;
    check_factor(request, &row).await?;

    // Remove the credentials and end the logins before the password changes. After an outage the link
    // then still works, and nothing of an intruder's is left behind.
    let kept = Vec::from_iter(request.form.all("keep"));
    let ways_in = site.ways_in(&*row.user).await?;
    ways_in.remove_all_but(&kept).await?;
    site.layer
        .end_sessions_of(&site.options.firewall, &row.user.identifier())
        .await?;
    site.end_sessions_elsewhere(&row).await?;
    // The link is tied to the old hash, so this update also invalidates the link.
    if request
        .change(&row, UserChange::PasswordHash(&hash))
        .await?
        != Written::Done
    {
        return Err(links.invalid_link());
    }
    request.notify(&row, text::MAIL_PASSWORD_RESET);
    // Do both again, since an intruder could log in or add a key until the password changed.
    let removed = ways_in.remove_all_but(&kept).await;
    removed.and(end_logins(request, &row).await)?;
    let next = (Page::Login, text::LOGIN_TITLE);
    Ok(Message::new(text::PASSWORD_CHANGED_TITLE, text::RESET_DONE, next).into())
}

/// Runs every step even if an earlier one fails, since they may use different stores.
async fn end_logins(request: &PageRequest, row: &UserRow) -> Result<(), LoginFailure> {
    let (site, identifier) = (&request.site, row.user.identifier());
    let mut outcome = site
        .layer
        .end_sessions_of(&site.options.firewall, &identifier)
        .await;
    outcome = outcome.and(site.end_sessions_elsewhere(row).await);
    outcome = outcome.and(request.cancel_links(row).await);
    let token = request.security.token();
    if token
        .impersonator()
        .or(token.any_user())
        .is_some_and(|user| user.identifier() == identifier)
    {
        outcome = outcome.and(request.visit.logout().await);
    }
    outcome
}
