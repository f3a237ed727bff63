//! Linked identities, with resets, closing and pages left open.

use std::time::Duration;

use assize::http::Sessions;

use super::*;

#[tokio::test]
async fn a_sign_up_page_left_open_in_another_browser_unlinks_nothing() {
    let site = Site::open().await;
    let phone = site.shop.guest();
    site.log_in(&phone, "newcomer").await;
    assert_eq!(phone.get(SIGN_UP).await.status, 200);
    let laptop = site.sign_up("newcomer").await;
    assert_eq!(site.credentials("newcomer").await, 1);
    site.shop.time.pass(60);
    phone.get(SIGN_UP).await;
    assert_eq!(
        (site.credentials("newcomer").await, &*laptop.who().await),
        (1, "newcomer")
    );
}

#[tokio::test]
async fn the_next_login_after_that_page_opens_the_account() {
    let site = Site::open().await;
    let (phone, later) = (site.shop.guest(), site.shop.guest());
    site.log_in(&phone, "newcomer").await;
    site.sign_up("newcomer").await;
    phone.get(SIGN_UP).await;
    site.shop.time.pass(60);
    site.log_in(&later, "newcomer").await;
    later.get(SIGN_UP).await;
    assert_eq!(later.who().await, "newcomer");
}

#[tokio::test]
async fn two_tabs_that_load_the_sign_up_page_at_once_link_the_identity() {
    let site = Site::open().await;
    let browser = site.shop.guest();
    site.log_in(&browser, "reader").await;
    let [one, other] = [0; 2].map(|_| browser.get(SIGN_UP).into_future());
    tokio::join!(one, other);
    assert_eq!(
        (site.credentials("reader").await, &*browser.who().await),
        (1, "reader")
    );
}

#[tokio::test]
async fn an_impersonator_links_nothing_and_ends_with_their_own_reset() {
    let site = Site::open().await;
    let (shop, admin) = (&site.shop, site.shop.logged_in("admin").await);
    let start = format!("/login/with/one?link={IDENTITIES}");
    let back = site
        .provider
        .visit(&admin, &start, site.claims("other"))
        .await;
    admin
        .submit(
            "/_switch_user",
            "switch_user",
            &[("_switch_user", "reader")],
        )
        .await;
    admin.get(&back).await;
    assert_eq!(admin.who().await, "reader");
    for page in [IDENTITIES, "/account/passkeys", "/account/confirm"] {
        assert_eq!(
            admin.act(page, &[("action", "link")]).await.status,
            403,
            "{page}"
        );
    }
    assert_eq!(site.credentials("reader").await, 0);
    reset(shop, "admin", false).await;
    assert_ne!(admin.who().await, "reader");
    assert_eq!(admin.who().await, "guest");
}

#[tokio::test]
async fn a_proof_from_before_a_reset_does_not_unlink_the_identity_that_was_kept() {
    let site = Site::open().await;
    let phone = site.shop.guest();
    site.log_in(&phone, "reader").await;
    site.link(&site.shop.logged_in("reader").await, "reader")
        .await;
    site.shop.time.pass(5);
    reset(&site.shop, "reader", true).await;
    assert_eq!(site.credentials("reader").await, 1);
    phone.get(SIGN_UP).await;
    assert_eq!(phone.who().await, "guest");
    assert_eq!(site.credentials("reader").await, 1, "after the old page");
}

#[tokio::test]
async fn a_providers_account_gets_no_link_after_its_password_is_removed_again() {
    let site = Site::open().await;
    let user = site.sign_up("newcomer").await;
    assert_eq!(by_mailbox(&site.shop, "newcomer").await, "guest");
    set_password(&user, "").await;
    remove_password(&user, NEW).await;
    assert_eq!(
        by_mailbox(&site.shop, "newcomer").await,
        "guest",
        "afterwards"
    );
}

#[tokio::test]
async fn a_providers_account_gets_no_link_after_it_is_linked_again() {
    let site = Site::open().await;
    let user = site.sign_up("newcomer").await;
    let mut device = user.add_passkey(Device::default()).await;
    let user = site.shop.guest();
    user.enter_by(&mut device).await;
    remove_first(&user, "identities").await;
    site.link(&user, "newcomer").await;
    assert_eq!(by_mailbox(&site.shop, "newcomer").await, "guest");
}

#[tokio::test]
async fn unlinking_ends_a_login_that_has_since_set_a_password() {
    let site = Site::open().await;
    let user = site.sign_up("newcomer").await;
    set_password(&user, "").await;
    let owner = site.shop.guest();
    owner.enter("newcomer", NEW).await;
    assert_eq!(remove_first(&owner, "identities").await.status, 303);
    assert_eq!(user.who().await, "guest");
}

#[tokio::test]
async fn an_identity_that_is_linked_again_logs_in_and_revives_no_login() {
    let site = Site::open().await;
    let (owner, old) = (site.shop.logged_in("reader").await, site.shop.guest());
    site.link(&owner, "other").await;
    site.log_in(&old, "other").await;
    assert_eq!(old.who().await, "reader");
    remove_first(&owner, "identities").await;
    site.link(&owner, "other").await;
    let new = site.shop.guest();
    site.log_in(&new, "other").await;
    assert_eq!([old.who().await, new.who().await], ["guest", "reader"]);
}

#[tokio::test]
async fn a_reset_ends_a_providers_login_that_waits_for_its_code() {
    for keeps_all in [false, true] {
        let site = Site::open().await;
        let (shop, guest) = (&site.shop, site.shop.guest());
        let owner = shop.logged_in("reader").await;
        site.link(&owner, "other").await;
        let (secret, _) = set_up_app(shop, &owner).await;
        assert_eq!(site.log_in(&guest, "other").await.brief(), "302 /2fa");
        reset(shop, "reader", keeps_all).await;
        guest.give_code(&code_at(&secret, &shop.time)).await;
        assert_eq!(guest.who().await, "guest");
    }
}

#[tokio::test]
async fn a_callback_after_a_reset_counts_only_for_an_identity_that_was_kept() {
    for (keeps_all, expected) in [(false, "guest"), (true, "reader")] {
        let site = Site::open().await;
        let (shop, guest) = (&site.shop, site.shop.guest());
        site.link(&shop.logged_in("reader").await, "other").await;
        let claims = site.claims("other");
        let back = site.provider.visit(&guest, "/login/with/one", claims).await;
        reset(shop, "reader", keeps_all).await;
        guest.get(&back).await;
        guest.get(SIGN_UP).await;
        assert_eq!(guest.who().await, expected);
    }
}

#[tokio::test]
async fn a_user_who_has_closed_their_account_can_sign_up_again() {
    let site = Site::open().await;
    close(&site.sign_up("newcomer").await).await;
    site.shop.time.pass(1);
    site.sign_up("newcomer").await;
}

#[tokio::test]
async fn a_trusted_address_opens_no_disabled_or_managed_account() {
    let plan = plan().await;
    let plan = plan.with(|it| it.managed_elsewhere(|user| user.identifier() == "2"));
    let site = Site::with(plan, |layer, firewall| layer.firewall(firewall)).await;
    site.shop
        .sql("UPDATE people SET enabled = FALSE WHERE id = 1")
        .await;
    for name in ["reader", "writer"] {
        let guest = site.shop.guest();
        site.log_in(&guest, name).await;
        guest.get(SIGN_UP).await;
        assert_eq!(
            (&*guest.who().await, site.credentials(name).await),
            ("guest", 0)
        );
    }
}

#[tokio::test]
async fn a_providers_logout_ends_a_login_that_was_asked_again() {
    for seconds_to_answer in [0, 1000] {
        log_out_at_the_provider_after_an_answer(seconds_to_answer).await;
    }
}

async fn log_out_at_the_provider_after_an_answer(seconds_to_answer: u64) {
    let plan = plan()
        .await
        .with(|it| it.linked_identities().trust_addresses_of("one"));
    let provider = Provider::start(&plan.time).await;
    let login = OidcLogin::new(provider.as_configured(), "site").name("one");
    let firewall = plan
        .firewall()
        .oidc_login(login.backchannel_logout("/notice"));
    let layer = plan.layer().firewall(firewall);
    let site = Site {
        shop: open(plan, layer),
        provider,
    };
    let (shop, user) = (&site.shop, site.shop.guest());
    site.log_in(&user, "reader").await;
    user.get(SIGN_UP).await;
    shop.time.pass(600);
    assert_eq!(user.get("/account/close").await.brief(), "302 /login");
    shop.time.pass(seconds_to_answer);
    user.enter("reader", PASSWORD).await;
    assert_eq!(user.get("/account/close").await.status, 200);

    shop.time.pass(5);
    let events = json!({ "http://schemas.openid.net/event/backchannel-logout": {} });
    let notice = site
        .provider
        .token(json!({ "sub": "sub of reader", "events": events }));
    let answer = shop
        .guest()
        .post("/notice", &[("logout_token", &*notice)])
        .await;
    assert_eq!((answer.status, &*user.who().await), (200, "guest"));
}

#[tokio::test]
async fn a_user_whose_provider_gives_no_time_can_set_up_a_required_factor() {
    const APP: &str = "/account/authenticator";
    let plan = plan().await;
    let is_an_admin = |user: &dyn User| user.roles() == ["ROLE_ADMIN"];
    let factors = SecondFactors::new().recovery_codes(plan.accounts.recovery_codes());
    let factors = factors.required_for(is_an_admin, APP);
    let site = Site::with(plan, |it, main| it.firewall(main).second_factors(factors)).await;
    let customer = site.sign_up("newcomer").await;
    assize_tests::assert_contains(customer.get("/login").await.text, "/account/confirm");
    assert_eq!(customer.get("/account/confirm").await.status, 200);
    let (shop, user) = (&site.shop, site.shop.guest());
    shop.sql("UPDATE people SET role = 'ROLE_ADMIN'").await;

    let claims = json!({ "sub": "sub of newcomer" });
    let back = site.provider.visit(&user, "/login/with/one", claims).await;
    assert_eq!(user.get(&back).await.header("location"), APP);
    assert_eq!(user.get(APP).await.brief(), "302 /login");
    let confirm = format!("{APP}/confirm");
    assize_tests::assert_contains(user.get("/login").await.text, &confirm);
    shop.mails().await;
    user.act(&confirm, &[]).await;
    let link = link_in(&shop.mail_to("newcomer@example.com").await.text);
    assert_ne!(shop.guest().get(&link).await.status, 200);
    user.act(&link, &[]).await;
    assert_eq!(user.who().await, "guest");
    set_up_app(shop, &user).await;
    assert_eq!(user.who().await, "newcomer (2FA)");
}

#[tokio::test]
async fn a_new_password_does_not_prolong_what_a_provider_has_said() {
    let sessions = Sessions::new().absolute_timeout(Duration::from_secs(3600));
    let finish =
        |layer: SecurityLayerBuilder, firewall| layer.sessions(sessions).firewall(firewall);
    let site = Site::with(plan().await, finish).await;
    let (shop, user) = (&site.shop, site.sign_up("new").await);
    set_password(&user, "").await;
    let other = shop.logged_in("reader").await;
    shop.time.pass(1200);
    set_password(&user, NEW).await;
    set_password(&other, PASSWORD).await;
    for expected in ["new", "guest"] {
        shop.time.pass(1300);
        other.set_cookie("REMEMBERME", "none");
        assert_eq!([user.who().await, other.who().await], [expected, "reader"]);
    }
}
