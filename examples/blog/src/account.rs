//! The account pages, which come from `assize-accounts`, and two pages that access rules protect.

use assize::BoxError;
use assize::http::{ApiKeys, SecurityLayer};
use assize_accounts::{AccountPages, Accounts, Mailer, PrintMailer, Registration, SmtpMailer};
use minijinja::context;
use minijinja::value::Serde;

use crate::database::{Database, accounts_table, with_pool};
use crate::page::{LAYOUT, Page, Reply};

pub(crate) fn keys(database: &Database) -> ApiKeys {
    ApiKeys::new(database.store()).prefix("blog")
}

pub(crate) fn options(
    database: &Database,
    origin: &str,
    smtp: Option<&str>,
) -> Result<Accounts, BoxError> {
    use assize_accounts::Page::{Authenticator, Sessions, Verify};

    let mailer: Box<dyn Mailer> = match smtp {
        Some(url) => Box::new(SmtpMailer::new(url, "The Assize <blog@example.com>")?),
        None => Box::new(PrintMailer),
    };
    let store = database.store();
    let accounts = with_pool!(database, |pool| Accounts::new(
        origin,
        accounts_table!(pool),
        store,
        mailer
    ));
    Ok(accounts
        .site_name("The Assize")
        .registration(Registration::new())
        .login_link()
        .password_reset()
        .change_password()
        .change_address()
        .close_account()
        .sessions()
        .api_keys(keys(database), [("read", "Read posts")])
        .path(Verify, "/verify")
        .path(Authenticator, "/security/two-factor")
        .path(Sessions, "/security/sessions")
        .template("layout.html", LAYOUT)
        .template("overview.html", include_str!("../templates/account.html")))
}

/// Builds the account pages that the firewall supports, or `None` if no firewall is found. A
/// `--config` file may have other login methods than the built-in one, or no sessions at all.
pub(crate) async fn pages(
    mut accounts: Accounts,
    layer: &SecurityLayer,
) -> Result<Option<AccountPages>, BoxError> {
    let request = axum::http::Request::get("/account").body(())?;
    let guest = layer.authorizer().security(assize::Token::anonymous());
    let access = layer.access(&guest, &request).await.ok();
    let name = access
        .and_then(|access| access.firewall().map(str::to_owned))
        .unwrap_or_else(|| "main".to_owned());
    let Some(firewall) = layer.firewall_info(&name) else {
        return Ok(None);
    };
    if firewall.factor_form.is_some() {
        accounts = accounts.authenticator_app();
    }
    if firewall.passkey_form.is_some() {
        accounts = accounts
            .passkeys()
            .registration(Registration::new().optional_password());
    }
    if firewall
        .providers
        .iter()
        .any(|provider| provider.can_be_linked)
    {
        accounts = accounts.linked_identities();
    }
    if firewall.sign_up_path.is_some() {
        accounts = accounts.sign_up_by_provider();
    }
    Ok(Some(accounts.firewall_name(name).build(layer)?))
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
