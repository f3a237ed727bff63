//! Tables that have rows which the pages would not have written.

use assize::authentication::{UserChange, UserKey, UserTable, Written};
use assize_tests::accounts::{Shop, link_in};

use crate::{NEW, entering};

#[tokio::test]
async fn a_name_that_two_users_have_in_other_cases_is_taken() {
    let shop = Shop::open().await;
    shop.sql("UPDATE people SET name = 'READER' WHERE name = 'writer'")
        .await;
    let answer = shop
        .guest()
        .act(
            "/register",
            &[
                ("name", "Reader"),
                ("email", "new@example.com"),
                ("password", NEW),
            ],
        )
        .await;
    assert_eq!(answer.status, 422);
}

#[tokio::test]
async fn anothers_unverified_claim_does_not_stop_the_owners_reset() {
    let shop = Shop::open().await;
    shop.sql(
        "UPDATE people SET email = 'reader@example.com', verified = FALSE WHERE name = 'writer'",
    )
    .await;
    shop.guest()
        .act("/forgot-password", &[("email", "reader@example.com")])
        .await;
    assert_eq!(shop.mails().await.len(), 1);
}

#[tokio::test]
async fn an_unverified_claim_does_not_keep_the_mailboxs_owner_out() {
    let shop = Shop::open().await;
    shop.sql("UPDATE people SET email = 'new@example.com', verified = FALSE WHERE name = 'writer'")
        .await;
    shop.guest()
        .act(
            "/register",
            &[
                ("name", "newcomer"),
                ("email", "new@example.com"),
                ("password", NEW),
            ],
        )
        .await;
    shop.guest()
        .act("/forgot-password", &[("email", "new@example.com")])
        .await;
    let mails = shop.mails().await;
    assert!(
        mails.iter().any(|it| it.text.contains("?token=")),
        "{mails:?}"
    );
}

#[tokio::test]
async fn a_change_of_case_does_not_take_anothers_address() {
    let shop = Shop::open().await;
    shop.sql("UPDATE people SET email = 'READER@example.com' WHERE name = 'writer'")
        .await;
    let writer = shop.logged_in("writer").await;
    writer
        .act("/account/address", &[("email", "reader@example.com")])
        .await;
    let mail = shop.mail_to("reader@example.com").await;
    if mail.text.contains("?token=") {
        writer.act(&link_in(&mail.text), &[]).await;
    }
    assert_eq!(
        shop.count("SELECT COUNT(*) FROM people WHERE email = 'reader@example.com'")
            .await,
        1
    );
}

#[tokio::test]
async fn the_login_ignores_case() {
    let shop = Shop::open().await;
    assert_eq!(
        entering(&shop, "Reader", assize_tests::users::PASSWORD).await,
        "reader"
    );
}

#[tokio::test]
async fn an_outdated_row_does_not_count_as_having_verified_its_address() {
    let shop = Shop::open().await;
    shop.sql("UPDATE people SET verified = FALSE").await;
    let people = assize_tests::people!(shop.pool);
    let row = people
        .find_user(UserKey::Name("reader"))
        .await
        .unwrap()
        .unwrap();
    shop.sql("UPDATE people SET hash = 'another'").await;
    let change = UserChange::Address("reader@example.com");
    assert_eq!(
        people.change_user(&row, change).await.unwrap(),
        Written::Outdated
    );
}
