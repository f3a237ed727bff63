//! Turning a registration into a user.
//!
//! A stranger can register anyone's address with a password of their own. So whoever opens the link
//! must also show that the registration is theirs, by its browser or by its password.

use assize::authentication::{Credentials, LoginFailure, NewUser, UserKey, UserRow, Written};
use serde_json::json;

use super::{Pending, browsers_digest};
use crate::Page;
use crate::limits::Limit;
use crate::links::Link;
use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::texts::text;

async fn open(request: &PageRequest) -> Outcome<Link<Pending>> {
    let links = request.site.links_to(Page::Verify);
    let link = links.open::<Pending>(request.form.text("token")).await?;
    match request
        .site
        .is_address_taken(&link.content.address, None)
        .await?
    {
        true => Err(links.dead()),
        false => Ok(link),
    }
}

async fn needs_password(request: &PageRequest, pending: &Pending) -> Result<bool, LoginFailure> {
    Ok(browsers_digest(request).await?.as_ref() != Some(&pending.browser))
}

/// Whether someone else has taken the name since, so that the form asks for another.
async fn needs_name(request: &PageRequest, pending: &Pending) -> Result<bool, LoginFailure> {
    Ok(!request.site.options.users.names_are_addresses()
        && request.site.is_name_taken(&pending.name).await?)
}

pub(in crate::pages) async fn show(request: &PageRequest) -> Outcome {
    let pending = open(request).await?.content;
    Ok(Reply::Form(json!({
        "token": request.form.text("token"),
        "email": pending.address,
        "registered_name": pending.name,
        "needs_password": needs_password(request, &pending).await?,
        "needs_name": needs_name(request, &pending).await?,
        "name": request.form.text("name"),
    })))
}

async fn check_password(request: &PageRequest, link: &Link<Pending>) -> Outcome<()> {
    let (site, hash) = (&request.site, &link.content.password_hash);
    let subject = [&*link.record.id, hash];
    Limit::PASSWORD_GUESSES.spend(site, &subject).await?;
    if !site
        .options
        .users
        .verify(site.layer.hashers(), hash, request.form.exact("password"))
        .await?
    {
        return Err(Problem::with("password", text::VERIFY_WRONG_PASSWORD).into());
    }
    Ok(Limit::PASSWORD_GUESSES.refund(site, &subject).await?)
}

/// The locks make one of two racers win, also in a table without unique columns.
async fn create(request: &PageRequest, new: &NewUser) -> Outcome<UserRow> {
    let (site, records) = (&request.site, request.site.records());
    let name_is_taken = || Problem::with("name", text::NAME_TAKEN).into();
    let add = async {
        let link = open(request).await?;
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
        records.set(&link.record.id, None).await?;
        let created = site.find_user(UserKey::Name(&new.name)).await?;
        Ok(created
            .ok_or_else(|| LoginFailure::failed("a user who was just created was not found"))?)
    };
    let (address, name) = (new.address.to_lowercase(), new.name.to_lowercase());
    records
        .exclusively(
            &["address", &address],
            records.exclusively(&["name", &name], add),
        )
        .await
}

pub(in crate::pages) async fn submit(request: &PageRequest) -> Outcome {
    let link = open(request).await?;
    request.count_attempt().await?;
    if needs_password(request, &link.content).await? {
        check_password(request, &link).await?;
    }
    let name =
        match needs_name(request, &link.content).await? && !request.form.text("name").is_empty() {
            true => request
                .site
                .options
                .registration
                .read_name(&request.form)?
                .to_owned(),
            false => link.content.name.clone(),
        };
    let row = create(request, &link.content.into_user(&name)).await?;
    tracing::info!(target: "assize", user = ?row.user.identifier(), "account created");

    let credentials = Credentials::proven_user(row.user).method("registration");
    let next = match request.visit.login(credentials).await {
        Ok(_) => crate::pages::BACK_TO_THE_ACCOUNT,
        // The site requires a second factor, and the layer leads to its set-up.
        Err(owed @ LoginFailure::SecondFactorRequired) => return Err(owed.into()),
        // The account exists, and the login page will say what keeps its user out.
        Err(_) => (Page::Login, text::LOGIN_TITLE),
    };
    Ok(Message::new(text::VERIFIED_TITLE, text::VERIFIED, next).into())
}
