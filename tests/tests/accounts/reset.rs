use assize::http::{SameSite, Sessions};
use assize_tests::account_pages::{code_at, gated};
use assize_tests::accounts::{Plan, Shop, link_in};
use assize_tests::assert_contains;
use assize_tests::users::PASSWORD;

use crate::{DEAD, NEW, entering, holder_of, make_key, set_up_app};

const CHANGED: &str = "200 Password changed";

#[tokio::test]
async fn a_link_works_once_ends_every_login_and_logs_nobody_in() {
    let shop = Shop::open().await;
    let (elsewhere, remembered, here) = (
        shop.logged_in("reader").await,
        shop.logged_in("reader").await,
        shop.logged_in("reader").await,
    );
    remembered.drop_session();
    let link = shop.ask("/forgot-password", "reader").await;
    for scanner in ["GET", "HEAD"] {
        assert_eq!(shop.guest().request(scanner, &link).await.status, 200);
    }
    assert_eq!(elsewhere.who().await, "reader");

    assert_eq!(
        here.act(&link, &[("new_password", NEW)]).await.gist(),
        CHANGED
    );
    for browser in [elsewhere, remembered, here] {
        assert_eq!(browser.who().await, "guest");
    }
    assert_contains(
        shop.mail_to("reader@example.com").await.subject,
        "was reset",
    );
    assert_eq!(
        shop.guest()
            .act(&link, &[("new_password", "yet another one")])
            .await
            .gist(),
        DEAD
    );
    assert_eq!(
        [
            entering(&shop, "reader", PASSWORD).await,
            entering(&shop, "reader", NEW).await
        ],
        ["guest", "reader"]
    );
}

#[tokio::test]
async fn a_link_dies_with_time_a_newer_link_and_any_change_of_password_or_address() {
    let shop = Shop::open().await;
    let is_dead = async |link: &str| {
        assert_eq!(
            shop.guest()
                .act(link, &[("new_password", NEW)])
                .await
                .gist(),
            DEAD
        )
    };
    let link = shop.ask("/forgot-password", "reader").await;
    shop.time.pass(3600);
    is_dead(&link).await;

    let older = shop.ask("/forgot-password", "reader").await;
    let link = shop.ask("/forgot-password", "reader").await;
    is_dead(&older).await;
    is_dead(&link.replace("?token=", "?token=0")).await;
    is_dead(&format!(
        "{}{}",
        &link[..link.len() - 1],
        if link.ends_with('0') { 1 } else { 0 }
    ))
    .await;
    let for_a_login = shop.ask("/login/link", "reader").await;
    is_dead(&for_a_login.replace("/login/link/open", "/forgot-password/reset")).await;
    let fields = [
        ("current_password", PASSWORD),
        ("new_password", "changed by its owner"),
    ];
    shop.logged_in("reader")
        .await
        .act("/account/password", &fields)
        .await;
    is_dead(&link).await;

    let link = shop.ask("/forgot-password", "reader").await;
    shop.sql("UPDATE people SET email = 'moved@example.com' WHERE name = 'reader'")
        .await;
    is_dead(&link).await;
    let link = shop.ask("/forgot-password", "writer").await;
    shop.sql("UPDATE people SET enabled = FALSE WHERE name = 'writer'")
        .await;
    is_dead(&link).await;
}

#[tokio::test]
async fn a_link_outlasts_a_rejected_password_a_stale_form_and_a_strict_cookie() {
    let plan = Plan::new().await;
    let strict = Sessions::new().samesite(SameSite::Strict);
    let layer = plan.layer().firewall(plan.firewall()).sessions(strict);
    let shop = plan.open_behind(layer);
    let (link, browser) = (shop.ask("/forgot-password", "reader").await, shop.guest());
    let token = link.split_once("token=").unwrap().1;
    // Coming from a mail, the browser sends no cookie, and a cookie that it kept must not be needed.
    let page = browser
        .get(&link)
        .header("sec-fetch-site", "cross-site")
        .await;
    assert!(!page.header("set-cookie").contains(token));
    let post = async |csrf: &str, password| {
        let fields = [
            ("_csrf_token", csrf),
            ("token", token),
            ("new_password", password),
        ];
        browser.post("/forgot-password/reset", &fields).await
    };
    let rejected = post(page.csrf_token(0), "short").await;
    assert_contains(rejected.gist(), "422 A password needs");
    assert_contains(&rejected.text, token);
    let stale = post("v1.old", NEW).await;
    assert_contains(stale.gist(), "403 This page was out of date");
    assert_contains(&stale.text, token);
    assert_eq!(post(stale.csrf_token(0), NEW).await.gist(), CHANGED);
}

#[tokio::test]
async fn a_reset_never_passes_the_second_factor() {
    let shop = Shop::open().await;
    let (secret, _) = set_up_app(&shop, &shop.logged_in("reader").await).await;
    let (link, browser) = (shop.ask("/forgot-password", "reader").await, shop.guest());
    browser.act(&link, &[("new_password", NEW)]).await;
    assert_eq!(browser.enter("reader", NEW).await.brief(), "302 /2fa");
    assert_eq!(browser.who().await, "guest");
    browser.give_code(&code_at(&secret, &shop.time)).await;
    assert_eq!(browser.who().await, "reader (2FA)");
}

#[tokio::test]
async fn an_intruders_key_and_change_of_address_do_not_outlive_a_reset() {
    let shop = Shop::open().await;
    let own = make_key(&shop.logged_in("reader").await, "my <deployment>").await;
    let intruder = shop.logged_in("reader").await;
    let planted = make_key(&intruder, "innocent").await;
    shop.mails().await;
    intruder
        .act("/account/address", &[("email", "intruder@example.com")])
        .await;
    let change = link_in(&shop.mail_to("intruder@example.com").await.text);

    let (link, owner) = (shop.ask("/forgot-password", "reader").await, shop.guest());
    let page = owner.get(&link).await.text;
    assert_contains(&page, "API key: innocent");
    assert_contains(&page, "API key: my &lt;deployment&gt;");
    let unseen = make_key(&intruder, "made while the page is open").await;
    let id = &own["assize_".len()..][..24];
    assert_eq!(
        owner
            .act(&link, &[("new_password", NEW), ("keep", id)])
            .await
            .gist(),
        CHANGED
    );

    assert_eq!(holder_of(&shop, &own).await, "200 reader");
    assert_eq!(
        [
            holder_of(&shop, &planted).await,
            holder_of(&shop, &unseen).await
        ],
        ["401", "401"]
    );
    owner.enter("reader", NEW).await;
    assert_eq!(owner.act(&change, &[]).await.gist(), DEAD);
}

#[tokio::test]
async fn an_intruders_request_in_flight_adds_nothing_after_a_reset() {
    let shop = Shop::open().await;
    let gated = gated(shop.pages.router()).layer(shop.layer.clone());
    let intruder = shop.logged_in("reader").await;
    let secret = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";
    let code = code_at(secret, &shop.time);
    let mut held = Vec::new();
    for (page, fields) in [
        (
            "/account/api-keys",
            &[("name", "late"), ("scope", "read"), ("days", "never")][..],
        ),
        (
            "/account/password",
            &[
                ("current_password", PASSWORD),
                ("new_password", "the intruder knows this"),
            ],
        ),
        (
            "/account/authenticator",
            &[("secret", secret), ("code", &code)],
        ),
        ("/account/address", &[("email", "intruder@example.com")]),
        ("/account/close", &[("confirm", "on")]),
    ] {
        let form = intruder.fill(page, "account", fields).await;
        held.push(intruder.on(&gated).send(&form).hold().await.unwrap());
    }
    let link = shop.ask("/forgot-password", "reader").await;
    shop.guest().act(&link, &[("new_password", NEW)]).await;
    for request in held {
        let answer = request.finish().await;
        assert!(answer.status >= 400, "{}", answer.gist());
    }
    assert_eq!(entering(&shop, "reader", NEW).await, "reader");
    assert_eq!(shop.count("SELECT COUNT(*) FROM assize_api_keys").await, 0);
}

#[tokio::test]
async fn a_double_click_has_the_result_of_one() {
    let shop = Shop::open().await;
    let browser = shop.guest();
    let ask = browser
        .fill(
            "/forgot-password",
            "account",
            &[("email", "reader@example.com")],
        )
        .await;
    let (first, second) = tokio::join!(browser.send(&ask), browser.send(&ask));
    assert_eq!((first.status, &first.text), (200, &second.text));
    let link = link_in(&shop.mail_to("reader@example.com").await.text);

    let fields = [
        ("token", link.split_once("token=").unwrap().1),
        ("new_password", NEW),
    ];
    let reset = browser
        .fill("/forgot-password/reset", "account", &fields)
        .await;
    for _ in 0..2 {
        assert_eq!(browser.send(&reset).await.gist(), CHANGED);
    }
    shop.mail_to("reader@example.com").await;
    shop.time.pass(10);
    assert_eq!(browser.send(&reset).await.gist(), DEAD);
}
