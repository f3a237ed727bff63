//! A first login at an identity provider.

use assize::Security;
use assize::authentication::{LoginFailure, UserKey, UserRow};
use assize::http::{CredentialKind, NewIdentity, StoredCredential};
use axum::http::StatusCode;
use serde_json::json;

use crate::Page;
use crate::management::Management;
use crate::request::{Message, Outcome, PageRequest, Reply, Stop, merged};
use crate::texts::{Text, text};

fn refusal(status: StatusCode, why: Text) -> Stop {
    Stop::Refused(
        status,
        Message::new(text::REFUSED_TITLE, why, (Page::Login, text::LOGIN_TITLE)).into(),
    )
}

async fn identity(request: &PageRequest) -> Outcome<NewIdentity> {
    let is_a_guest = request.security.token().any_user().is_none();
    let found = request.visit.new_identity().await?.filter(|_| is_a_guest);
    found.ok_or_else(|| refusal(StatusCode::BAD_REQUEST, text::IDENTITY_GONE))
}

fn trusted_address<'a>(request: &PageRequest, identity: &'a NewIdentity) -> Option<&'a str> {
    let is_trusted = request
        .site
        .options
        .trusted_providers
        .contains(&identity.provider);
    identity
        .address
        .as_deref()
        .filter(|_| is_trusted && identity.is_address_verified)
}

/// A user with a second factor or a passkey must use it before anything is linked.
async fn has_a_factor(request: &PageRequest, row: &UserRow) -> Result<bool, LoginFailure> {
    let is_a_passkey = |it: &StoredCredential| matches!(it.kind, CredentialKind::Passkey { .. });
    Ok(request.has_second_factor(row) || request.credentials(row).await?.iter().any(is_a_passkey))
}

/// `None` if no account has the address.
async fn log_in_by_address(
    request: &PageRequest,
    identity: &NewIdentity,
    address: &str,
) -> Outcome<Option<Reply>> {
    let site = &request.site;
    let Some(row) = site
        .find_user(UserKey::Address(address))
        .await?
        .filter(|row| row.is_verified == Some(true))
    else {
        return Ok(None);
    };
    if has_a_factor(request, &row).await? || site.management(&row).await? == Management::Elsewhere {
        return Ok(None);
    }
    // Under a lock, so that a link which another request is making is never taken for this one's.
    let (records, name) = (site.records(), ["identity", &identity.id]);
    let link = link_and_log_in(request, identity, &row);
    let Some(login) = records.exclusively(&name, link).await? else {
        return Ok(None);
    };
    if let Some(linked) = request
        .credentials(&row)
        .await?
        .iter()
        .find(|it| it.id == identity.id)
    {
        request.notify(
            &row,
            text::MAIL_IDENTITY_LINKED.with("credential", site.full_name_of(linked)),
        );
    }
    request.after_login(login).map(Some)
}

/// `None` if the user may not log in. The identity then stays linked only if it was before.
async fn link_and_log_in(
    request: &PageRequest,
    identity: &NewIdentity,
    row: &UserRow,
) -> Outcome<Option<Result<Security, LoginFailure>>> {
    let (site, visit) = (&request.site, &request.visit);
    let own = request.credentials(row).await?;
    let was_linked = own.iter().any(|it| it.id == identity.id);
    let failure = match visit
        .login_with_new_identity(&identity.id, row.user.clone())
        .await
    {
        Ok(security) => return Ok(Some(Ok(security))),
        Err(failure) => failure,
    };
    // A user who still has no factor is being asked to set one up, and is logged in for that.
    if matches!(failure, LoginFailure::SecondFactorRequired)
        && let Ok(Some(today)) = site
            .find_user(UserKey::Identifier(&row.user.identifier()))
            .await
        && let Ok(false) = has_a_factor(request, &today).await
    {
        return Ok(Some(Err(failure)));
    }
    if !was_linked {
        site.layer
            .remove_credential(&site.options.firewall, &*row.user, &identity.id)
            .await?;
    }
    match failure.is_outage() {
        true => Err(failure.into()),
        false => Ok(None),
    }
}

async fn check_is_free(request: &PageRequest, address: &str) -> Outcome<()> {
    match request.site.is_address_taken(address, None).await? {
        true => Err(refusal(StatusCode::CONFLICT, text::SIGN_UP_ADDRESS_TAKEN)),
        false => Ok(()),
    }
}

fn check_is_on(request: &PageRequest) -> Outcome<()> {
    match request.site.options.signs_up_by_provider {
        true => Ok(()),
        false => Err(refusal(StatusCode::FORBIDDEN, text::IDENTITY_UNKNOWN)),
    }
}

/// It may log in, as the provider's callback just before it would have. Only this browser has the identity.
pub(in crate::pages) async fn show(request: &PageRequest) -> Outcome {
    let identity = identity(request).await?;
    if let Some(address) = trusted_address(request, &identity) {
        if let Some(reply) = log_in_by_address(request, &identity, address).await? {
            return Ok(reply);
        }
        check_is_free(request, address).await?;
    }
    check_is_on(request)?;
    let shown = json!({ "id": identity.id, "name": identity.name, "provider": request.site.label_of(&identity.provider) });
    let mut values = merged(super::values(request), json!({ "identity": shown }));
    if !request.is_submitted {
        values = merged(
            values,
            json!({ "name": identity.name.split('@').next(), "email": identity.address }),
        );
    }
    Ok(Reply::Form(values))
}

pub(in crate::pages) async fn submit(request: &PageRequest) -> Outcome {
    check_is_on(request)?;
    let identity = identity(request).await?;
    if identity.id != request.form.text("identity") {
        return Err(refusal(StatusCode::BAD_REQUEST, text::IDENTITY_GONE));
    }
    let mut pending = super::read(request).await?;
    pending.identity = Some(identity.id.clone());
    if let Some(address) = trusted_address(request, &identity).filter(|it| **it == pending.address)
    {
        let name = pending.name.clone();
        return super::create::account(request, pending, &name, check_is_free(request, address))
            .await;
    }
    request
        .count_mail(Page::Verify.name(), &pending.address)
        .await?;
    super::mail_link(request, pending).await
}
