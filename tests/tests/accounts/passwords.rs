use assize_tests::accounts::Shop;
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::users::PASSWORD;

use crate::{NEW, entering, set_up_app};

async fn change(client: &Client, present: &str, new: &str) -> String {
    let fields = [("current_password", present), ("new_password", new)];
    client.act("/account/password", &fields).await.gist()
}

#[tokio::test]
async fn a_change_needs_the_present_password_and_keeps_only_this_login() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    let (_, recovery) = set_up_app(&shop, &user).await;
    let (elsewhere, thief) = (shop.logged_in("reader").await, user.copy());
    elsewhere.give_code(&recovery[0]).await;
    shop.mails().await;
    assert_eq!(
        change(&user, "", NEW).await,
        "422 That is not your present password."
    );
    assert_contains(
        change(&user, PASSWORD, "password").await,
        "422 That password",
    );

    assert_eq!(change(&user, PASSWORD, NEW).await, "200 Password changed");
    assert_eq!(
        [user.who().await, elsewhere.who().await, thief.who().await],
        ["reader (2FA)", "guest", "guest"]
    );
    assert_contains(
        shop.mail_to("reader@example.com").await.text,
        "https://shop.example/forgot-password",
    );
}

#[tokio::test]
async fn guesses_at_the_present_password_are_limited() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    for _ in 0..5 {
        assert_contains(change(&user, "a guess", NEW).await, "422");
    }
    assert_contains(
        change(&user, PASSWORD, NEW).await,
        "429 That has been tried too often",
    );
    shop.time.pass(900);
    assert_eq!(change(&user, PASSWORD, NEW).await, "200 Password changed");
}

#[tokio::test]
async fn a_password_is_taken_exactly_as_it_was_typed() {
    let shop = Shop::open().await;
    let long = format!(" {} Ünï 🔑 <&\"' ", "long words ".repeat(20));
    assert_eq!(
        change(&shop.logged_in("reader").await, PASSWORD, &long).await,
        "200 Password changed"
    );
    for wrong in [long.trim(), &long.to_lowercase(), &long[..200]] {
        assert_eq!(entering(&shop, "reader", wrong).await, "guest");
    }
    assert_eq!(entering(&shop, "reader", &long).await, "reader");
}
