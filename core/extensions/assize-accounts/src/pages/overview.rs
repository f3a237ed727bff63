//! The page that leads to the others.

use serde_json::json;

use crate::Page;
use crate::management::{Management, has_password};
use crate::request::{Outcome, PageRequest, Reply};
use crate::texts::text;

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let (user, row) = (request.user()?, request.row().await?);
    let is_local = match &row {
        Some(row) => request.site.management(row).await? != Management::Elsewhere,
        None => false,
    };
    let password = if row.as_ref().is_some_and(has_password) {
        text::PASSWORD_TITLE
    } else {
        text::PASSWORD_SET_TITLE
    };
    let pages = [
        (Page::Password, password, is_local),
        (Page::Address, text::ADDRESS_TITLE, row.is_some()),
        (Page::Passkeys, text::PASSKEYS_TITLE, is_local),
        (Page::Identities, text::IDENTITIES_TITLE, is_local),
        (Page::Authenticator, text::APP_TITLE, row.is_some()),
        (Page::Sessions, text::SESSIONS_TITLE, true),
        (Page::ApiKeys, text::KEYS_TITLE, true),
        (Page::Close, text::CLOSE_TITLE, row.is_some()),
    ];
    let links = pages.into_iter().filter_map(|(page, title, applies)| {
        let url = request.url_of(page).filter(|_| applies)?;
        Some(json!({ "url": url, "text": request.say(title) }))
    });
    Ok(Reply::Form(json!({
        "name": row.as_ref().map_or_else(|| user.identifier(), |row| row.name.clone()),
        "address": row.as_ref().and_then(|row| row.address.as_ref()),
        "is_impersonating": request.security.token().impersonator().is_some(),
        "links": Vec::from_iter(links),
    })))
}
