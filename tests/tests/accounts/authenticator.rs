use assize_tests::account_pages::code_at;
use assize_tests::accounts::Shop;
use assize_tests::assert_contains;

use crate::set_up_app;

const PAGE: &str = "/account/authenticator";

async fn after_code(shop: &Shop, code: &str) -> String {
    let browser = shop.logged_in("reader").await;
    browser.give_code(code).await;
    browser.who().await
}

#[tokio::test]
async fn an_app_is_set_up_replaced_and_removed() {
    let shop = Shop::open().await;
    let (user, earlier) = (
        shop.logged_in("reader").await,
        shop.logged_in("reader").await,
    );
    let (first, old_codes) = set_up_app(&shop, &user).await;
    assert_contains(
        shop.mail_to("reader@example.com").await.subject,
        "was set up",
    );
    assert_eq!(
        after_code(&shop, &code_at(&first, &shop.time)).await,
        "reader (2FA)"
    );

    let (second, codes) = set_up_app(&shop, &user).await;
    for (code, who) in [
        (&code_at(&first, &shop.time), "guest"),
        (&old_codes[0], "guest"),
        (&code_at(&second, &shop.time), "reader (2FA)"),
        (&codes[0], "reader (2FA)"),
    ] {
        assert_eq!(after_code(&shop, code).await, who);
    }
    assert_eq!(user.values(PAGE).await["recovery_codes_left"], 9);

    shop.mails().await;
    assert_eq!(
        user.act(PAGE, &[("action", "remove")]).await.gist(),
        "200 Authenticator app removed"
    );
    assert_contains(
        shop.mail_to("reader@example.com").await.subject,
        "was removed",
    );
    assert_eq!(shop.logged_in("reader").await.who().await, "reader");
    // Setting up the app ended `earlier`, which has made no request since. Removal must not revive
    // it.
    assert_eq!([earlier.who().await, user.who().await], ["guest", "reader"]);
    assert_eq!(shop.count("SELECT COUNT(*) FROM assize_records").await, 0);
}

#[tokio::test]
async fn a_recovery_code_works_once_and_new_ones_replace_the_old() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    let (_, old) = set_up_app(&shop, &user).await;
    assert_eq!(after_code(&shop, &old[0]).await, "reader (2FA)");
    let form = user.fill(PAGE, "account", &[("action", "new_codes")]).await;
    let new = user.send(&form).await.codes();
    assert_eq!((new.len(), &user.send(&form).await.codes()), (10, &new));
    assert_eq!(after_code(&shop, &old[1]).await, "guest");
    assert_eq!(after_code(&shop, &new[0]).await, "reader (2FA)");
    // Wait until the layer has forgotten used codes, so that only the store can refuse this one.
    shop.time.pass(3600);
    assert_eq!(after_code(&shop, &new[0]).await, "guest");
}

#[tokio::test]
async fn reloading_the_new_codes_does_not_replace_them() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    set_up_app(&shop, &user).await;
    let page = user.values(PAGE).await;
    let fields = [
        ("action", "new_codes"),
        ("codes_id", page["codes_id"].as_str().unwrap()),
    ];
    let form = user.fill(PAGE, "account", &fields).await;
    let codes = user.send(&form).await.codes();
    shop.time.pass(60);
    assert_eq!(user.send(&form).await.status, 422);
    assert_eq!(after_code(&shop, &codes[0]).await, "reader (2FA)");
}

#[tokio::test]
async fn a_wrong_code_keeps_the_secret_and_a_link_cannot_choose_one() {
    let shop = Shop::open().await;
    let (user, known) = (
        shop.logged_in("reader").await,
        "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP",
    );
    let wrong = user.act(PAGE, &[("secret", known), ("code", "000")]).await;
    assert_eq!(
        (&*wrong.gist(), &*wrong.codes()[0]),
        ("422 That code is wrong or has been used.", known)
    );
    assert_ne!(
        user.get(&format!("{PAGE}?secret={known}")).await.codes()[0],
        known
    );
    assert_ne!(
        user.post(PAGE, &[("secret", known)]).await.codes()[0],
        known
    );
    assert!(shop.person("reader").await.totp.is_none());
}

#[tokio::test]
async fn a_secret_that_the_layer_would_not_read_is_not_stored() {
    use assize::authentication::{UserChange, UserKey, UserTable};

    let shop = Shop::open().await;
    let misnamed = assize_tests::people!(shop.pool).totp_secret_column("company");
    let row = misnamed
        .find_user(UserKey::Name("reader"))
        .await
        .unwrap()
        .unwrap();
    let error = misnamed
        .change_user(&row, UserChange::TotpSecret(Some("SECRET")))
        .await
        .unwrap_err();
    assert_contains(error, "#[user(totp_secret)]");
    assert_eq!(shop.count("SELECT COUNT(company) FROM people").await, 0);
}

#[tokio::test]
async fn a_change_of_password_does_not_renew_an_old_second_factor() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    set_up_app(&shop, &user).await;
    shop.time.pass(3600);
    let fields = [
        ("current_password", assize_tests::users::PASSWORD),
        ("new_password", crate::NEW),
    ];
    assert_eq!(
        user.act("/account/password", &fields).await.gist(),
        "200 Password changed"
    );
    assert_eq!(user.get(PAGE).await.brief(), "302 /login");
    assert_eq!(user.who().await, "reader (2FA)");
}
