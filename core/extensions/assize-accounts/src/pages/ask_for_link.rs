//! The forms that take an address and mail a link to its account.

use assize::authentication::UserKey;
use serde_json::json;

use crate::Page;
use crate::links::Recipient;
use crate::mail::is_deliverable;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::texts::{Text, text};

pub(super) fn show(request: &PageRequest) -> Outcome {
    Ok(Reply::Form(json!({ "email": request.form.text("email") })))
}

pub(super) fn address(request: &PageRequest) -> Outcome<String> {
    match request.form.text("email") {
        address if is_deliverable(address) => Ok(address.to_owned()),
        _ => Err(Problem::with("email", text::ADDRESS_INVALID).into()),
    }
}

/// The address is looked up in the background, so the response cannot reveal whether it has an account.
pub(super) async fn submit(request: &PageRequest, leads_to: Page, mail: Text) -> Outcome {
    let address = address(request)?;
    request.count_mail(leads_to.name(), &address).await?;
    let answer = text::LINK_SENT.with("address", &address);
    let composer = request.composer();
    request.site.outbox.post(async move {
        let site = &composer.site;
        let found = site.find_user(UserKey::Address(&address)).await?;
        let row = match found {
            Some(row) if site.mails_links_to(&row).await? => row,
            _ => return Ok(None),
        };
        let (links, subject) = (site.links_to(leads_to), row.user.identifier());
        let mail = links.issue(&subject, Recipient::of(&row), mail).await?;
        // Send to the stored address. The typed one may be another mailbox that the database treats as
        // equal.
        let to = row.address.as_deref().unwrap_or_default();
        composer.write(to, Some(&*row.user), mail.with("name", &row.name))
    });
    Ok(Message::new(
        text::LINK_SENT_TITLE,
        answer,
        (Page::Login, text::LOGIN_TITLE),
    )
    .into())
}
