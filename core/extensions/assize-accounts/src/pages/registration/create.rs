//! Adding the user of a registration whose address has been proven, and logging them in.

use assize::authentication::{
    Credentials, LoginFailure, NewUser, UserChange, UserKey, UserRow, Written,
};

use super::Pending;
use crate::Page;
use crate::management::{has_password, no_password};
use crate::request::{Message, Outcome, PageRequest, Problem};
use crate::texts::text;

/// Locks the address and the name, so that only one of two racing registrations succeeds, even in a
/// table without unique columns.
async fn add_user(
    request: &PageRequest,
    new: &NewUser,
    recheck: impl Future<Output = Outcome<()>>,
) -> Outcome<UserRow> {
    let (site, records) = (&request.site, request.site.records());
    let name_is_taken = || Problem::with("name", text::NAME_TAKEN).into();
    let (address, name) = (new.address.to_lowercase(), new.name.to_lowercase());
    let add = async {
        recheck.await?;
        if site.is_name_taken(&new.name).await? {
            return Err(name_is_taken());
        }
        match site
            .options
            .users
            .create_user(new)
            .await
            .map_err(LoginFailure::failed)?
        {
            Written::Done => {}
            _ if site.is_name_taken(&new.name).await? => return Err(name_is_taken()),
            _ => return Err(Problem::with("name", text::VERIFY_CONFLICT).into()),
        }
        let created = site.find_user(UserKey::Name(&new.name)).await?;
        Ok(created
            .ok_or_else(|| LoginFailure::failed("a user who was just created was not found"))?)
    };
    records
        .exclusively(
            &["address", &address],
            records.exclusively(&["name", &name], add),
        )
        .await
}

/// Closes a new account that may have no way to log in, since it would block its address.
async fn undo_creation(request: &PageRequest, row: &UserRow, failure: LoginFailure) -> Outcome {
    let _ = request.change(row, UserChange::Close).await?;
    Err(failure.into())
}

/// Creates the account and logs its user in. `recheck` runs while the address is locked.
pub(super) async fn account(
    request: &PageRequest,
    pending: Pending,
    name: &str,
    recheck: impl Future<Output = Outcome<()>>,
) -> Outcome {
    let (site, identity) = (&request.site, pending.identity.clone());
    let mut new = pending.into_user(name);
    // The mark is part of the row, so a mailed link still works if an outage stops the later steps.
    new.password_hash.get_or_insert(no_password()?);
    let row = add_user(request, &new, recheck).await?;
    tracing::info!(target: "assize", user = ?row.user.identifier(), "account created");
    if identity.is_some()
        && !has_password(&row)
        && let Err(outage) = site.set_made_by_provider(&row, true).await
    {
        return undo_creation(request, &row, outage).await;
    }
    let login = match &identity {
        Some(id) => {
            request
                .visit
                .login_with_new_identity(id, row.user.clone())
                .await
        }
        None => {
            request
                .visit
                .login(Credentials::proven_user(row.user.clone()).method("registration"))
                .await
        }
    };
    let next = match login {
        Ok(_) if !has_password(&row) && identity.is_none() => {
            Ok((Page::Passkeys, text::PASSKEY_ADD))
        }
        Ok(_) => Ok(crate::pages::BACK_TO_THE_ACCOUNT),
        // The site requires a second factor, and the layer leads to its set-up.
        Err(owed @ LoginFailure::SecondFactorRequired) => Err(owed),
        Err(failure)
            if identity.is_some()
                && !request
                    .credentials(&row)
                    .await
                    .is_ok_and(|own| !own.is_empty()) =>
        {
            return undo_creation(request, &row, failure).await;
        }
        // The account exists. The login page will say why its user cannot log in.
        Err(_) => Ok((Page::Login, text::LOGIN_TITLE)),
    };
    site.links_to(Page::Verify)
        .cancel(&new.address.to_ascii_lowercase())
        .await?;
    Ok(Message::new(text::VERIFIED_TITLE, text::VERIFIED, next?).into())
}
