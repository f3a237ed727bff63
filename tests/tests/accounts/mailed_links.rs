//! Who gets a mailed link, and how links combine with a second factor.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use assize::authentication::PasswordCheck;
use assize::http::{Firewall, FormLogin, SecondFactor, SecondFactors, TwoFactor};
use assize::{BoxError, User, async_trait};
use assize_tests::account_pages::code_at;
use assize_tests::accounts::{Person, Plan, Shop};
use assize_tests::assert_contains;
use assize_tests::users::PASSWORD;

use crate::{DEAD, NEW, entering, set_up_app};

const PAGES: [&str; 2] = ["/forgot-password", "/login/link"];

#[tokio::test]
async fn a_login_link_works_once_and_leads_to_the_refused_page() {
    let shop = Shop::open().await;
    let (browser, link) = (shop.guest(), shop.ask("/login/link", "reader").await);
    assert_eq!(browser.get("/account/sessions").await.brief(), "302 /login");
    assert_contains(browser.get(&link).await.text, "Log in as reader");
    assert_eq!(browser.who().await, "guest");
    assert_eq!(
        browser.act(&link, &[]).await.brief(),
        "303 /account/sessions"
    );
    assert_eq!(browser.who().await, "reader");
    assert_eq!(shop.guest().act(&link, &[]).await.gist(), DEAD);

    let late = shop.ask("/login/link", "reader").await;
    shop.time.pass(600);
    assert_eq!(shop.guest().act(&late, &[]).await.gist(), DEAD);
}

#[tokio::test]
async fn a_login_link_is_followed_by_the_code_also_when_a_user_is_asked_again() {
    let shop = Shop::open().await;
    let stolen = shop.logged_in("reader").await;
    let (secret, _) = set_up_app(&shop, &stolen).await;
    shop.time.pass(600);
    for browser in [shop.guest(), stolen] {
        let link = shop.ask("/login/link", "reader").await;
        assert_eq!(browser.act(&link, &[]).await.brief(), "302 /2fa");
        assert_eq!(browser.get("/account/close").await.brief(), "302 /2fa");
        browser.give_code(&code_at(&secret, &shop.time)).await;
        assert_eq!(browser.get("/account/close").await.status, 200);
        shop.time.pass(30);
    }
}

/// A second factor whose valid code is the number of mails sent.
#[derive(Clone, Default)]
struct MailedCode(Arc<AtomicUsize>, Option<bool>);

#[async_trait]
impl SecondFactor for MailedCode {
    fn is_set_up(&self, user: &dyn User) -> bool {
        user.downcast_ref::<Person>()
            .is_some_and(|it| it.name == "writer")
    }

    fn goes_by_mail(&self) -> Option<bool> {
        self.1
    }

    async fn prepare(&self, _: &dyn User) -> Result<(), BoxError> {
        self.0.fetch_add(1, SeqCst);
        Ok(())
    }

    async fn verify(&self, _: &dyn User, code: &str) -> Result<bool, BoxError> {
        Ok(code == self.0.load(SeqCst).to_string())
    }
}

#[tokio::test]
async fn a_mailed_code_adds_nothing_to_a_login_link_or_a_reset() {
    let (plan, codes) = (Plan::new().await, MailedCode(Arc::default(), Some(true)));
    let factors = SecondFactors::new()
        .factor(codes.clone())
        .recovery_codes(plan.accounts.recovery_codes());
    let layer = plan
        .layer()
        .firewall(plan.firewall())
        .second_factors(factors);
    let shop = plan.open_behind(layer);
    let (owner, reader_of_mail) = (shop.logged_in("writer").await, shop.guest());
    owner.give_code("1").await;
    assert_eq!(owner.who().await, "writer (2FA)");

    let link = shop.ask("/login/link", "writer").await;
    assert_contains(
        reader_of_mail.act(&link, &[]).await.text,
        "log in with your password",
    );
    let reset = shop.ask("/forgot-password", "writer").await;
    codes.0.store(7, SeqCst);
    for code in ["", "7"] {
        assert_eq!(
            reader_of_mail
                .act(&reset, &[("new_password", NEW), ("code", code)])
                .await
                .status,
            422
        );
    }

    let (secret, recovery) = set_up_app(&shop, &owner).await;
    let link = shop.ask("/login/link", "writer").await;
    reader_of_mail.act(&link, &[]).await;
    assert_eq!(
        reader_of_mail.values("/2fa").await["factors"],
        serde_json::json!(["totp", "recovery_code"])
    );
    reader_of_mail.give_code("7").await;
    assert_eq!(
        (&*reader_of_mail.who().await, codes.0.load(SeqCst)),
        ("guest", 7)
    );
    reader_of_mail
        .give_code(&code_at(&secret, &shop.time))
        .await;
    assert_eq!(reader_of_mail.who().await, "writer (2FA)");
    assert_eq!(
        owner
            .act(&reset, &[("new_password", NEW), ("code", &recovery[0])])
            .await
            .status,
        200
    );
}

#[tokio::test]
async fn a_factor_that_may_go_by_mail_is_a_mistake_at_start_up() {
    let plan = Plan::new().await;
    let factors = SecondFactors::new().factor(MailedCode::default());
    let layer = plan
        .layer()
        .firewall(plan.firewall())
        .second_factors(factors);
    assert_contains(
        plan.accounts.build(&layer.build().unwrap()).unwrap_err(),
        "implement `goes_by_mail`",
    );
}

async fn mails_after_asking(shop: &Shop) -> usize {
    for page in PAGES {
        let answer = shop
            .guest()
            .act(page, &[("email", "reader@example.com")])
            .await;
        assert_eq!(answer.gist(), "200 Check your mail");
    }
    shop.mails().await.len()
}

struct Directory;

#[async_trait]
impl PasswordCheck for Directory {
    async fn check(&self, _: &str, _: Option<&dyn User>, password: &str) -> Result<bool, BoxError> {
        Ok(password == "in the directory")
    }
}

#[tokio::test]
async fn accounts_that_are_managed_elsewhere_get_no_link_unless_the_application_opts_in() {
    let plan = Plan::new().await;
    let form = FormLogin::new()
        .check_path("/login")
        .password_check(Directory);
    let layer = plan.layer().firewall(
        Firewall::new("main")
            .form_login(form)
            .two_factor(TwoFactor::new()),
    );
    let shop = plan.open_behind(layer);
    assert_eq!(mails_after_asking(&shop).await, 0);
    let user = shop.guest();
    user.enter("reader", "in the directory").await;
    let fields = [("current_password", PASSWORD), ("new_password", NEW)];
    assert_eq!(user.act("/account/password", &fields).await.status, 403);

    for (change, opts_in, mails) in [
        ("UPDATE people SET hash = NULL", false, 0),
        ("UPDATE people SET hash = ''", false, 0),
        ("UPDATE people SET hash = NULL", true, 2),
        ("UPDATE people SET verified = FALSE", true, 0),
        ("UPDATE people SET enabled = FALSE", true, 0),
    ] {
        let plan = Plan::new().await;
        let shop = if opts_in {
            plan.with(|it| it.managed_elsewhere(|_| false))
        } else {
            plan
        }
        .open();
        shop.sql(change).await;
        assert_eq!(mails_after_asking(&shop).await, mails, "{change}");
        if mails > 0 {
            let link = shop.ask("/forgot-password", "reader").await;
            shop.guest().act(&link, &[("new_password", NEW)]).await;
            assert_eq!(entering(&shop, "reader", NEW).await, "reader");
        }
    }
}
