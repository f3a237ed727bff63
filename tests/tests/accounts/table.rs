//! Tables that have rows which the pages would not have written.

use assize::authentication::{UserChange, UserKey, UserTable, Written};
use assize_tests::accounts::{Shop, link_in, schema};
use assize_tests::relay::{Fault, Relay};
use assize_tests::services;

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

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn a_change_whose_reply_is_lost_is_reported_as_it_went() {
    let pool = services::own_postgres("lost_replies").await;
    let insert = "INSERT INTO people (name, verified, role) VALUES ('reader', TRUE, '')";
    let set_up = sqlx::AssertSqlSafe(format!("{}; {insert}", schema("BIGSERIAL")));
    sqlx::raw_sql(set_up).execute(&pool).await.unwrap();
    let url = services::variable("ASSIZE_POSTGRES");
    let relay = Relay::before(&format!("{}/lost_replies", url.rsplit_once('/').unwrap().0)).await;
    let direct = assize_tests::people!(pool);
    let read = async || {
        direct
            .find_user(UserKey::Name("reader"))
            .await
            .unwrap()
            .unwrap()
    };

    for passing in 0.. {
        // A new pool each time, so that the same writes precede the commit.
        let relayed = sqlx::PgPool::connect(relay.url()).await.unwrap();
        let (people, hash) = (assize_tests::people!(relayed), format!("hash {passing}"));
        let row = read().await;
        relay.plan(Fault::DropReply, passing);
        let written = people
            .change_user(&row, UserChange::PasswordHash(&hash))
            .await;
        let has_struck = relay.has_struck();
        let is_stored = read().await.user.password_hash() == Some(&hash);
        assert_eq!(
            written.ok() == Some(Written::Done),
            is_stored,
            "after {passing} writes"
        );
        if !has_struck {
            assert!(passing > 0 && is_stored);
            break;
        }
    }
}
