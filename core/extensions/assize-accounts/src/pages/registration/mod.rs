//! Registration. The form's data is kept in the mailed link's record, and becomes a user only in
//! `verify`.

pub(super) mod by_provider;
mod create;
pub(super) mod verify;

use assize::authentication::{FieldValue, LoginFailure, NewUser, Record};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::ask_for_link;
use crate::Page;
use crate::mail::{Composer, Mail, is_address};
use crate::request::{Message, Outcome, PageRequest, Problem, Reply};
use crate::secret::random_hex;
use crate::texts::{Phrase, text};

/// The session key of a secret that identifies the browser that registered.
const SESSION_KEY: &str = "assize_accounts.v1.registration";

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum StoredField {
    Text(String),
    Flag(bool),
}

#[derive(Serialize, Deserialize)]
struct Pending {
    name: String,
    address: String,
    password_hash: Option<String>,
    /// The id of the provider's identity, for a sign-up by provider.
    identity: Option<String>,
    fields: Vec<(String, StoredField)>,
    /// A digest of the secret in the browser's session.
    browser: String,
}

impl Pending {
    fn into_user(self, name: &str) -> NewUser {
        let mut user = NewUser::new(name.to_owned(), self.address, self.password_hash);
        user.fields
            .extend(self.fields.into_iter().map(|(name, value)| match value {
                StoredField::Text(text) => (name, FieldValue::Text(text)),
                StoredField::Flag(flag) => (name, FieldValue::Flag(flag)),
            }));
        user
    }
}

async fn browser_digest(request: &PageRequest) -> Result<Option<String>, LoginFailure> {
    let Some(session) = &request.session else {
        return Ok(None);
    };
    let secret = session
        .get::<String>(SESSION_KEY)
        .await
        .map_err(LoginFailure::failed)?;
    Ok(secret.map(|secret| Record::digest(&[SESSION_KEY, &secret])))
}

/// Stores a secret in the session, and returns its digest. The secret is new each time, since an
/// attacker may have planted this session.
async fn mark_the_browser(request: &PageRequest) -> Result<String, LoginFailure> {
    if let Some(session) = &request.session {
        session
            .insert(SESSION_KEY, random_hex::<16>()?)
            .await
            .map_err(LoginFailure::failed)?;
    }
    Ok(browser_digest(request).await?.unwrap_or_default())
}

pub(super) fn show(request: &PageRequest) -> Outcome {
    Ok(Reply::Form(values(request)))
}

fn values(request: &PageRequest) -> Value {
    let (options, form) = (&request.site.options, &request.form);
    let fields = options.registration.fields.iter();
    json!({
        "is_password_optional": options.registration.is_password_optional,
        "asks_for_name": !options.users.names_are_addresses(),
        "name": form.text("name"),
        "email": form.text("email"),
        "min_length": options.policy.min_length,
        "fields": Vec::from_iter(fields.map(|field| field.describe(form, &request.language))),
    })
}

fn read_fields(request: &PageRequest) -> Outcome<Vec<(String, StoredField)>> {
    let mut fields = Vec::new();
    for field in &request.site.options.registration.fields {
        match field.read(&request.form, &request.language)? {
            Some(FieldValue::Text(text)) => {
                fields.push((field.name.clone(), StoredField::Text(text)))
            }
            Some(FieldValue::Flag(flag)) => {
                fields.push((field.name.clone(), StoredField::Flag(flag)))
            }
            _ => {}
        }
    }
    Ok(fields)
}

fn check_your_mail(answer: Phrase) -> Reply {
    let next = (Page::ResendVerification, text::RESEND_TITLE);
    Message::new(text::LINK_SENT_TITLE, answer, next).into()
}

/// Writes the mail with `link`, or the notice that the address has an account. Neither quotes the form,
/// which a stranger may have filled in.
async fn link_unless_taken(
    composer: &Composer,
    address: &str,
    link: Phrase,
) -> Result<Option<Mail>, LoginFailure> {
    let mail = match composer.site.is_address_taken(address, None).await? {
        true => composer.already_registered(),
        false => link,
    };
    composer.write(address, None, mail)
}

/// Validates the form, except for its password.
async fn read(request: &PageRequest) -> Outcome<Pending> {
    let (site, address) = (&request.site, request.form.text("email"));
    let (options, has_names) = (&site.options, !site.options.users.names_are_addresses());
    request.count_attempt().await?;
    let name = match has_names {
        true => options.registration.read_name(&request.form)?,
        false => address,
    };
    if !is_address(address) {
        return Err(Problem::with("email", text::ADDRESS_INVALID).into());
    }
    if has_names && site.is_name_taken(name).await? {
        return Err(Problem::with("name", text::NAME_TAKEN).into());
    }
    Ok(Pending {
        name: name.to_owned(),
        address: address.to_owned(),
        password_hash: None,
        identity: None,
        fields: read_fields(request)?,
        browser: String::new(),
    })
}

pub(super) async fn submit(request: &PageRequest) -> Outcome {
    let mut pending = read(request).await?;
    let is_left_out = request.site.options.registration.is_password_optional
        && request.form.exact("password").is_empty();
    let password = match is_left_out {
        true => None,
        false => Some(
            request
                .new_password("password", &pending.name, Some(&pending.address))
                .await?,
        ),
    };
    request
        .count_mail(Page::Verify.name(), &pending.address)
        .await?;
    if let Some(password) = password {
        pending.password_hash = Some(
            request
                .site
                .options
                .users
                .hash(request.site.layer.hashers(), password)
                .await?,
        );
        pending.browser = mark_the_browser(request).await?;
    }
    mail_link(request, pending).await
}

/// The address is looked up in the background, so the response cannot reveal whether it has an account.
async fn mail_link(request: &PageRequest, pending: Pending) -> Outcome {
    let (site, address) = (&request.site, pending.address.clone());
    let (links, subject) = (site.links_to(Page::Verify), address.to_ascii_lowercase());
    let link = links.issue(&subject, &pending, text::MAIL_VERIFY).await?;
    let composer = request.composer();
    site.outbox
        .post(async move { link_unless_taken(&composer, &pending.address, link).await });
    Ok(check_your_mail(
        text::REGISTER_SENT.with("address", address),
    ))
}

pub(super) async fn resend(request: &PageRequest) -> Outcome {
    let address = ask_for_link::address(request)?;
    request.count_mail(Page::Verify.name(), &address).await?;
    let (composer, subject) = (request.composer(), address.to_ascii_lowercase());
    request.site.outbox.post(async move {
        match composer
            .site
            .links_to(Page::Verify)
            .renew::<Pending>(&subject, text::MAIL_VERIFY)
            .await?
        {
            Some((pending, link)) => link_unless_taken(&composer, &pending.address, link).await,
            None => Ok(None),
        }
    });
    Ok(check_your_mail(text::RESEND_SENT.with("address", address)))
}
