//! Access rules protect `/account`, `/admin` and the vault, so these handlers need no guards.

use assize::authentication::{Credentials, LoginFailure};
use assize::integration::axum::CurrentUser;
use axum::Form;
use minijinja::context;
use minijinja::value::Serde;
use serde::Deserialize;

use crate::model::Account;
use crate::page::{Page, Reply};

pub(crate) fn password_fault(password: &str) -> Option<&'static str> {
    (!(8..=1000).contains(&password.chars().count()))
        .then_some("A password has from 8 to 1,000 characters.")
}

pub(crate) async fn login_form(page: Page) -> Reply {
    let last = page.visit.last_login().await?;
    page.render(
        "login.html",
        context! { username => last.username, error => last.error },
    )
    .await
}

pub(crate) async fn show(page: Page, account: CurrentUser<Account>) -> Reply {
    page.render("account.html", context! { account => Serde(&*account) })
        .await
}

pub(crate) async fn list(page: Page) -> Reply {
    let accounts = page.app.database.accounts().await?;
    page.render("admin.html", context! { accounts => Serde(accounts) })
        .await
}

pub(crate) async fn vault(page: Page) -> Reply {
    page.message(
        "The vault",
        "Only a login with a second factor opens this page.",
    )
    .await
}

pub(crate) async fn password_form(page: Page) -> Reply {
    page.render("password.html", context! {}).await
}

#[derive(Deserialize)]
pub(crate) struct PasswordChange {
    #[serde(rename = "_csrf_token", default)]
    csrf_token: String,
    current_password: String,
    new_password: String,
}

pub(crate) async fn change_password(
    page: Page,
    account: CurrentUser<Account>,
    Form(change): Form<PasswordChange>,
) -> Reply {
    let visit = &page.visit;
    visit
        .check_csrf_token("password", &change.csrf_token)
        .await?;
    if let Some(fault) = password_fault(&change.new_password) {
        return page.reject("password.html", fault, context! {}).await;
    }
    // Checked as a login, so that guesses at the current password are throttled too.
    match visit
        .login(Credentials::password(
            &account.name,
            change.current_password,
        ))
        .await
    {
        Err(owed @ LoginFailure::SecondFactorRequired) => return Err(owed.into()),
        Err(failure) if failure.is_outage() => return Err(failure.into()),
        Err(failure) => {
            return page
                .reject("password.html", &failure.to_string(), context! {})
                .await;
        }
        Ok(_) => {}
    }
    let hash = visit
        .layer()
        .hashers()
        .hash_for(&*account, &change.new_password)
        .await?;
    page.app
        .database
        .set_password_hash(&account.name, &hash)
        .await?;
    // The new hash ends every session and remember-me cookie. This keeps the present one.
    visit
        .login(Credentials::proven_identifier(&account.name))
        .await?;
    page.message(
        "Password changed",
        "You have been logged out everywhere else.",
    )
    .await
}
