//! Changing the address.

use assize::authentication::{UserChange, UserRow, Written};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::Page;
use crate::links::{Link, Recipient};
use crate::mail::is_address;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply, refusal};
use crate::texts::text;

#[derive(Serialize, Deserialize)]
struct Change {
    user: Recipient,
    address: String,
}

pub(super) async fn show(request: &PageRequest) -> Outcome {
    let row = request.row_after_factor().await?;
    Ok(Reply::Form(
        json!({ "address": row.address, "email": request.form.text("email") }),
    ))
}

/// The address is looked up in the background, so the response cannot reveal whether it has an account.
pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let (site, row, address) = (
        &request.site,
        request.row_after_factor().await?,
        request.form.text("email"),
    );
    if !is_address(address) {
        return Err(Problem::with("email", text::ADDRESS_INVALID).into());
    }
    request
        .count_mail(Page::ConfirmAddress.name(), address)
        .await?;
    let change = Change {
        user: Recipient::of(&row),
        address: address.to_owned(),
    };
    let links = site.links_to(Page::ConfirmAddress);
    let link = links
        .issue(&row.user.identifier(), &change, text::MAIL_CONFIRM_ADDRESS)
        .await?;
    let composer = request.composer();
    site.outbox.post(async move {
        let mail = match composer
            .site
            .is_address_taken(&change.address, Some(&row))
            .await?
        {
            true => composer.already_registered(),
            false => link,
        };
        composer.write(&change.address, Some(&*row.user), mail)
    });
    let answer = text::ADDRESS_SENT.with("address", address);
    Ok(Message::new(text::LINK_SENT_TITLE, answer, super::BACK_TO_THE_ACCOUNT).into())
}

/// A mistyped address sends the link to a stranger, so it works only while logged in to the account
/// that asked for it.
async fn open(request: &PageRequest) -> Outcome<(Link<Change>, UserRow)> {
    let (links, row) = (
        request.site.links_to(request.page),
        request.row_after_factor().await?,
    );
    let link = links.open::<Change>(request.form.text("token")).await?;
    if !link.content.user.has_the_identifier_of(&row) {
        return Err(refusal(
            StatusCode::FORBIDDEN,
            text::ADDRESS_OF_ANOTHER_ACCOUNT,
        ));
    }
    match link.content.user.is(&row)
        && !request
            .site
            .is_address_taken(&link.content.address, Some(&row))
            .await?
    {
        true => Ok((link, row)),
        false => Err(links.invalid_link()),
    }
}

pub(super) async fn show_confirmation(request: &PageRequest) -> Outcome {
    let (link, _) = open(request).await?;
    Ok(Reply::Form(
        json!({ "token": request.form.text("token"), "email": link.content.address }),
    ))
}

pub(super) async fn confirm(request: &PageRequest) -> Outcome {
    let address = open(request).await?.0.content.address;
    let store = async {
        let (_, row) = open(request).await?;
        // A mailed code or a signature property can tie logins to the address. Changing it back
        // must not revive them.
        let user = &*row.user;
        if request.visit.has_factor_by_mail(user) || !user.signature_properties().is_empty() {
            request.end_other_logins(&row).await?;
        }
        match request.change(&row, UserChange::Address(&address)).await? {
            Written::Done => Ok(row),
            _ => Err(request.site.links_to(request.page).invalid_link()),
        }
    };
    let before = request
        .site
        .records()
        .exclusively(&["address", &address.to_lowercase()], store)
        .await?;
    request.notify(
        &before,
        text::MAIL_ADDRESS_CHANGED.with("address", &address),
    );
    request.cancel_links(&before).await?;
    let news = text::ADDRESS_CHANGED.with("address", address);
    Ok(Message::new(
        text::ADDRESS_CHANGED_TITLE,
        news,
        super::BACK_TO_THE_ACCOUNT,
    )
    .into())
}
