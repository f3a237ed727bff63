//! A new account must prove its address by a signed link, for which nothing is stored.

use assize::authentication::InvalidUrl;
use axum::Form;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use minijinja::context;
use serde::Deserialize;

use crate::account::password_fault;
use crate::model::Account;
use crate::page::{Page, Reply};

#[derive(Deserialize)]
pub(crate) struct Registration {
    #[serde(rename = "_csrf_token", default)]
    csrf_token: String,
    name: String,
    email: String,
    password: String,
}

/// Also keeps out `_exit`, and whatever would need escaping in the link.
fn is_name(name: &str) -> bool {
    (2..=32).contains(&name.len())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
}

impl Registration {
    fn fault(&self) -> Option<&'static str> {
        if !is_name(&self.name) {
            return Some("A name has from 2 to 32 small letters and digits.");
        }
        if !self.email.contains('@')
            || self.email.len() > 254
            || self
                .email
                .contains(|c: char| c.is_control() || c.is_whitespace())
        {
            return Some("That is not an e-mail address.");
        }
        password_fault(&self.password)
    }
}

pub(crate) async fn form(page: Page) -> Reply {
    page.render("register.html", context! {}).await
}

pub(crate) async fn register(page: Page, Form(form): Form<Registration>) -> Reply {
    page.visit
        .check_csrf_token("register", &form.csrf_token)
        .await?;
    let typed = context! { name => form.name.clone(), email => form.email.clone() };
    if let Some(fault) = form.fault() {
        return page.reject("register.html", fault, typed).await;
    }
    let account = Account {
        password_hash: page
            .visit
            .layer()
            .hashers()
            .hash::<Account>(&form.password)
            .await?,
        totp_secret: None,
        name: form.name,
        email: form.email,
        roles: vec!["ROLE_USER".to_owned()],
        enabled: true,
        verified: false,
    };
    if !page.app.database.add_account(&account).await? {
        return page
            .reject("register.html", "That name is taken.", typed)
            .await;
    }
    let link = page
        .app
        .verification
        .sign(&format!("/verify?name={}", account.name), &[&account.email]);
    println!(
        "In place of a mail to {:?}: {}{link}",
        account.email, page.app.origin
    );
    page.message(
        "Check your mail",
        "This demonstration prints the link in the server's terminal.",
    )
    .await
}

pub(crate) async fn verify(page: Page) -> Reply {
    let request = page.visit.request();
    let name = request
        .query("name")
        .filter(|name| is_name(name))
        .unwrap_or_default();
    let account = page
        .app
        .database
        .account(&name)
        .await?
        .ok_or(InvalidUrl::Altered);
    if let Err(invalid) = account.and_then(|account| {
        page.app
            .verification
            .verify(request.path_and_query(), &[&account.email])
    }) {
        return Ok((
            StatusCode::BAD_REQUEST,
            page.message("Not verified", &invalid.to_string()).await?,
        )
            .into_response());
    }
    page.app.database.mark_verified(&name).await?;
    page.message("Address verified", "You can log in now.")
        .await
}
