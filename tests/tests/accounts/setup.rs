//! Mistakes are found before the first request, and the audit sees the pages.

use std::time::Duration;

use assize::backend::sql::SqlProvider;
use assize::http::{Firewall, FormLogin, SecurityLayer};
use assize_accounts::{Accounts, Field, Page, PrintMailer, Registration};
use assize_tests::accounts::{ORIGIN, Plan, Shop, link_in, own_routes, with_every_feature};
use assize_tests::{assert_contains, people};

use crate::{NEW, entering};

#[derive(assize::User, sqlx::FromRow)]
struct ByAddress {
    #[user(identifier)]
    email: String,
    #[user(password)]
    hash: String,
}

#[tokio::test]
async fn one_error_lists_every_mistake() {
    let plan = Plan::new().await;
    let users = SqlProvider::<_, ByAddress>::new(plan.pool.clone(), "people", "email")
        .address_column("email");
    let accounts = with_every_feature(
        Accounts::new("shop.example", users, plan.store.clone(), PrintMailer),
        &plan.keys,
    )
    .registration(Registration::new().field(Field::text("password", "Again")))
    .path(Page::Close, "/account")
    .path(Page::Address, "/{id}")
    .path(Page::Login, "/enter")
    .link_lifetime(Page::Verify, Duration::ZERO)
    .template("layout.html", "{% if %}")
    .translation("de", [("NO_SUCH_TEXT", ""), ("MAIL_VERIFY", "Ohne Link")])
    .default_language("fr");
    let layer = SecurityLayer::builder(assize::Authorizer::manual().build().unwrap())
        .provider(people!(plan.pool))
        .firewall(Firewall::new("main").form_login(FormLogin::new()))
        .build()
        .unwrap();
    let error = accounts.clone().build(&layer).unwrap_err();
    for part in [
        "the origin \"shop.example\"",
        "the field \"password\"",
        "Overview and Close have the same path",
        "the path \"/{id}\"",
        "the firewall has Login at \"/login\"",
        "Verify cannot have that `link_lifetime`",
        "layout.html",
        "there is no text NO_SUCH_TEXT",
        "MAIL_VERIFY must have exactly the placeholders {\"link\", \"until\"}",
        "the default language \"fr\"",
        "list_sessions(true)",
        "give the firewall `two_factor`",
        "accounts.recovery_codes()",
        "`password_column`",
        "`totp_secret_column`",
        "the address is the users' identifier",
        "#[user(generation)]",
    ] {
        assert_contains(&error, part);
    }
    assert_contains(
        accounts.firewall_name("other").build(&layer).unwrap_err(),
        "no firewall \"other\"",
    );
}

#[tokio::test]
async fn users_can_log_in_with_their_address_and_have_no_name() {
    let mut plan = Plan::new().await;
    let users =
        SqlProvider::<_, assize_tests::accounts::Person>::new(plan.pool.clone(), "people", "email")
            .identifier_column::<i64>("id")
            .address_column("email")
            .password_column("hash")
            .initial_value("name", || "nameless".to_owned())
            .initial_value("verified", || true)
            .initial_value("role", || "ROLE_USER".to_owned());
    plan.accounts = Accounts::new(ORIGIN, users, plan.store.clone(), plan.mailbox.clone())
        .registration(Registration::new());
    let shop = plan.open();
    let browser = shop.guest();
    assert!(
        !browser
            .get("/register")
            .await
            .text
            .contains("name=\"name\"")
    );
    assert_eq!(browser.get("/forgot-password").await.status, 404);
    for address in ["Reader@example.com", "new@example.com"] {
        assert_eq!(
            browser
                .act("/register", &[("email", address), ("password", NEW)])
                .await
                .status,
            200
        );
    }
    let mails = shop.mails().await;
    let mail = mails
        .iter()
        .find(|mail| mail.text.contains("token"))
        .unwrap();
    browser.act(&link_in(&mail.text), &[]).await;
    assert_eq!(entering(&shop, "new@example.com", NEW).await, "nameless");
}

#[tokio::test]
async fn the_report_says_who_reaches_each_page() {
    let shop = Shop::open().await;
    let audit = own_routes().merge(shop.pages.routes()).audit(&shop.layer);
    assert_eq!((audit.unprotected(), audit.warnings()), (vec![], vec![]));
    let report = audit.report();
    let close = report
        .split("\n\n")
        .find(|entry| entry.contains("POST /account/close"))
        .unwrap();
    assert_contains(close, "IS_AUTHENTICATED_VERY_RECENTLY");
}

#[tokio::test]
async fn a_page_under_another_firewall_does_not_answer() {
    let plan = Plan::new().await;
    let other = Firewall::new("other")
        .pattern("^/account/close")
        .http_basic(Default::default());
    let layer = plan
        .layer()
        .firewall(other)
        .firewall(plan.firewall())
        .build()
        .unwrap();
    let router = plan.accounts.build(&layer).unwrap().router().layer(layer);
    let answer = assize_tests::client::Client::new(&router)
        .get("/account/close")
        .basic("reader", assize_tests::users::PASSWORD)
        .await;
    assert_eq!(answer.status, 503);
}
