//! Closing the account.

use assize::authentication::UserChange;
use serde_json::json;

use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::texts::text;

pub(super) async fn show(request: &PageRequest) -> Outcome {
    Ok(Reply::Form(
        json!({ "name": request.own_row().await?.name }),
    ))
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let (site, row) = (&request.site, request.own_row().await?);
    if !request.form.is_ticked("confirm") {
        return Err(Problem::with("confirm", text::CLOSE_UNCONFIRMED).into());
    }
    let ways_in = site.ways_in(&*row.user).await?;
    request.end_other_logins(&row).await?;
    // Close the account before the clean-up, so that nothing is lost if the table refuses.
    request.change_or_refuse(&row, UserChange::Close).await?;
    request.notify(&row, text::MAIL_ACCOUNT_CLOSED);
    // Run every step even if an earlier one fails, since they may use different stores.
    let mut outcome = request.visit.logout().await;
    outcome = outcome.and(
        site.layer
            .end_sessions_of(&site.options.firewall, &row.user.identifier())
            .await,
    );
    outcome = outcome.and(ways_in.remove_all_but(&[]).await);
    outcome = outcome.and(site.remove_recovery_codes(&*row.user, None).await);
    outcome = outcome.and(site.set_made_by_provider(&row, false).await);
    outcome.and(request.cancel_links(&row).await)?;
    Ok(Message::new(text::CLOSED_TITLE, text::CLOSED, None).into())
}
