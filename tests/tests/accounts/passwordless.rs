//! Accounts without a password.

use assize_accounts::Registration;
use assize_tests::accounts::{Plan, link_in};
use assize_tests::authenticator::Device;
use assize_tests::users::PASSWORD;

use crate::{NEW, entering, listed, register, remove, with_passkeys};

const LAST: &str = "409 That is your last way to log in. Add another first.";
const NO_PASSWORD: [(&str, &str); 2] = [("action", "remove"), ("current_password", PASSWORD)];

#[tokio::test]
async fn nobody_removes_their_last_way_in() {
    let shop = with_passkeys().await;
    let (user, other) = (
        shop.logged_in("reader").await,
        shop.logged_in("reader").await,
    );
    assert_eq!(
        user.act("/account/password", &NO_PASSWORD).await.gist(),
        LAST
    );
    user.add_passkey(Device::default()).await;
    assert_eq!(
        user.act("/account/password", &NO_PASSWORD).await.gist(),
        "200 Password removed"
    );
    assert_eq!(
        [
            user.who().await,
            other.who().await,
            entering(&shop, "reader", PASSWORD).await
        ],
        ["reader", "guest", "guest"]
    );
    assert_eq!(
        shop.guest().enter("reader", "any").await.brief(),
        "302 /login"
    );
    let id = listed(&user, "passkeys").await.remove(0);
    assert_eq!(remove(&user, "passkeys", &id).await, LAST);
    assert_eq!(
        user.act("/account/password", &[("new_password", NEW)])
            .await
            .gist(),
        "200 Password changed"
    );
    assert_eq!(
        remove(&user, "passkeys", &id).await,
        "303 /account/passkeys"
    );
}

#[tokio::test]
async fn of_two_removals_at_once_one_is_refused() {
    let shop = with_passkeys().await;
    let user = shop.logged_in("reader").await;
    user.add_passkey(Device::default()).await;
    user.add_passkey(Device::default()).await;
    user.act("/account/password", &NO_PASSWORD).await;
    let ids = listed(&user, "passkeys").await;
    let mut answers = <[_; 2]>::from(tokio::join!(
        remove(&user, "passkeys", &ids[0]),
        remove(&user, "passkeys", &ids[1])
    ));
    answers.sort();
    assert_eq!(answers, ["303 /account/passkeys", LAST]);
}

#[tokio::test]
async fn a_registration_may_leave_the_password_out() {
    assert_eq!(
        &register(
            &with_passkeys().await.guest(),
            "newcomer",
            "newcomer@example.com",
            ""
        )
        .await[..3],
        "422"
    );
    let shop = Plan::new()
        .await
        .with(|it| {
            it.passkeys()
                .registration(Registration::new().optional_password())
        })
        .open();
    let user = shop.guest();
    register(&user, "newcomer", "newcomer@example.com", "").await;
    let link = link_in(&shop.mail_to("newcomer@example.com").await.text);
    assize_tests::assert_contains(user.act(&link, &[]).await.text, "Add a passkey");
    let (mut device, browser) = (user.add_passkey(Device::default()).await, shop.guest());
    browser.enter_by(&mut device).await;
    assert_eq!(
        [browser.who().await, entering(&shop, "newcomer", "").await],
        ["newcomer (2FA)", "guest"]
    );
    // Whoever has lost their device gets back in by a reset.
    shop.guest()
        .act(
            &shop.ask("/forgot-password", "newcomer").await,
            &[("new_password", NEW)],
        )
        .await;
    assert_eq!(
        [browser.who().await, entering(&shop, "newcomer", NEW).await],
        ["guest", "newcomer"]
    );
}

#[tokio::test]
async fn a_mailed_link_confirms_only_its_own_users_login() {
    let shop = with_passkeys().await;
    let (user, writer) = (
        shop.logged_in("reader").await,
        shop.logged_in("writer").await,
    );
    assert_eq!(user.act("/account/confirm", &[]).await.status, 403);
    for client in [&user, &writer] {
        client.add_passkey(Device::default()).await;
        client.act("/account/password", &NO_PASSWORD).await;
    }
    shop.time.pass(3600);
    shop.mails().await;
    assert_eq!(
        user.get("/account/close")
            .header("accept", "text/html")
            .await
            .brief(),
        "302 /login"
    );
    user.act("/account/confirm", &[]).await;
    let link = link_in(&shop.mail_to("reader@example.com").await.text);
    assert_eq!(shop.guest().act(&link, &[]).await.brief(), "302 /login");
    assert_eq!(writer.act(&link, &[]).await.status, 400);
    assert_eq!(user.act(&link, &[]).await.brief(), "303 /account/close");
    assert_eq!(user.get("/account/close").await.status, 200);
}

#[tokio::test]
async fn an_account_that_a_directory_manages_gets_no_passkey() {
    let shop = Plan::new()
        .await
        .with(|it| it.passkeys().managed_elsewhere(|_| true))
        .open();
    let user = shop.logged_in("reader").await;
    assert_eq!(
        user.act("/account/passkeys", &[("action", "options")])
            .await
            .status,
        403
    );
}

#[tokio::test]
async fn removing_the_password_needs_it_and_adds_no_factor() {
    let shop = with_passkeys().await;
    let (mut key, user) = (
        shop.logged_in("reader")
            .await
            .add_passkey(Device::without_a_pin())
            .await,
        shop.guest(),
    );
    shop.time.pass(30);
    user.enter_by(&mut key).await;
    assert_eq!(
        user.act("/account/password", &NO_PASSWORD[..1])
            .await
            .status,
        422
    );
    assert_eq!(
        user.act("/account/password", &NO_PASSWORD).await.status,
        200
    );
    assert_eq!(user.get("/vault").await.status, 403);
}
