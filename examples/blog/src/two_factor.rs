//! The form for the code, and setting a second factor up.

use assize::authentication::LoginFailure;
use assize::http::{RecoveryCodeStore, RecoveryCodes, TotpSetup};
use assize::integration::axum::CurrentUser;
use assize::{BoxError, User, async_trait, is_granted};
use axum::Form;
use minijinja::{Value, context};
use serde::Deserialize;

use crate::database::{Database, query};
use crate::model::Account;
use crate::page::{Page, Reply};

#[is_granted("IS_AUTHENTICATED_2FA_IN_PROGRESS")]
pub(crate) async fn code_form(page: Page) -> Reply {
    let last = page.visit.last_login().await?;
    page.render("code.html", context! { error => last.error })
        .await
}

fn setup(page: &Page, account: &Account, secret: &str) -> Result<Value, LoginFailure> {
    let setup = page.visit.totp_setup(secret, "The Assize", &account.name)?;
    Ok(context! {
        secret,
        url => setup.url,
        qr_code => Value::from_safe_string(setup.qr_code),
        has_one => account.totp_secret.is_some(),
    })
}

#[is_granted("IS_AUTHENTICATED_VERY_RECENTLY")]
pub(crate) async fn setup_form(page: Page, account: CurrentUser<Account>) -> Reply {
    let values = setup(&page, &account, &TotpSetup::new_secret()?)?;
    page.render("setup.html", values).await
}

#[derive(Deserialize)]
pub(crate) struct Confirmation {
    secret: String,
    code: String,
}

#[is_granted("IS_AUTHENTICATED_VERY_RECENTLY")]
pub(crate) async fn confirm(
    page: Page,
    account: CurrentUser<Account>,
    Form(form): Form<Confirmation>,
) -> Reply {
    match page.visit.confirm_totp(&form.secret, &form.code).await {
        Err(wrong @ LoginFailure::InvalidCode) => {
            let values = setup(&page, &account, &form.secret)?;
            return page.reject("setup.html", &wrong.to_string(), values).await;
        }
        confirmed => confirmed?,
    }
    let recovery = RecoveryCodes::generate(&*account)?;
    page.app
        .database
        .set_second_factor(&account.name, &form.secret, recovery.hashes())
        .await?;
    page.render(
        "recovery.html",
        context! { codes => recovery.codes().to_vec() },
    )
    .await
}

impl Database {
    async fn set_second_factor(
        &self,
        name: &str,
        secret: &str,
        hashes: &[String],
    ) -> sqlx::Result<()> {
        crate::database::with_pool!(self, |pool| {
            let mut transaction = pool.begin().await?;
            let update = sqlx::query("UPDATE accounts SET totp_secret = $1 WHERE name = $2");
            update
                .bind(secret)
                .bind(name)
                .execute(&mut *transaction)
                .await?;
            let delete = sqlx::query("DELETE FROM recovery_codes WHERE account = $1");
            delete.bind(name).execute(&mut *transaction).await?;
            for hash in hashes {
                let insert = sqlx::query("INSERT INTO recovery_codes VALUES ($1, $2)");
                insert
                    .bind(name)
                    .bind(hash)
                    .execute(&mut *transaction)
                    .await?;
            }
            transaction.commit().await
        })
    }
}

#[async_trait]
impl RecoveryCodeStore for Database {
    async fn take(&self, user: &dyn User, hash: &str) -> Result<bool, BoxError> {
        let delete = "DELETE FROM recovery_codes WHERE account = $1 AND hash = $2";
        Ok(query!(self, sqlx::query(delete).bind(user.identifier()).bind(hash))? == 1)
    }
}
