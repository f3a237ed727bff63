//! Closing an account, and what a namesake gets.

use assize_tests::accounts::{Shop, link_in};
use assize_tests::assert_contains;
use assize_tests::users::PASSWORD;

use crate::{DEAD, NEW, entering, holder_of, make_key, register, set_up_app};

#[tokio::test]
async fn closing_leaves_nothing_behind() {
    let shop = Shop::open().await;
    shop.sql("INSERT INTO notes VALUES (1), (2)").await;
    let user = shop.logged_in("reader").await;
    let (_, codes) = set_up_app(&shop, &user).await;
    let (key, elsewhere) = (make_key(&user, "ci").await, shop.logged_in("reader").await);
    elsewhere.give_code(&codes[0]).await;
    shop.ask("/forgot-password", "reader").await;
    assert_eq!(user.act("/account/close", &[]).await.status, 422);

    assert_eq!(
        user.act("/account/close", &[("confirm", "on")])
            .await
            .gist(),
        "200 Account closed"
    );
    assert_contains(
        shop.mail_to("reader@example.com").await.subject,
        "was closed",
    );
    assert_eq!(
        [
            user.who().await,
            elsewhere.who().await,
            holder_of(&shop, &key).await
        ],
        ["guest", "guest", "401"]
    );
    let rows =
        "SELECT (SELECT COUNT(*) FROM assize_records) + (SELECT COUNT(*) FROM assize_api_keys)
        + (SELECT COUNT(*) FROM assize_remember_me) + (SELECT COUNT(*) FROM notes WHERE owner = 1)";
    assert_eq!(
        (
            shop.count(rows).await,
            shop.count("SELECT COUNT(*) FROM notes").await
        ),
        (0, 1)
    );
}

#[tokio::test]
async fn nothing_is_lost_if_the_table_refuses() {
    let shop = Shop::open().await;
    shop.sql("INSERT INTO notes VALUES (1); CREATE TABLE orders (buyer BIGINT REFERENCES people (id)); INSERT INTO orders VALUES (1)").await;
    let user = shop.logged_in("reader").await;
    let key = make_key(&user, "ci").await;
    assert_eq!(
        user.act("/account/close", &[("confirm", "on")])
            .await
            .status,
        503
    );
    assert_eq!(
        [user.who().await, holder_of(&shop, &key).await],
        ["reader", "200 reader"]
    );
    assert_eq!(shop.count("SELECT COUNT(*) FROM notes").await, 1);
}

#[tokio::test]
async fn a_namesake_gets_nothing_of_a_user_whom_the_application_deleted() {
    for is_registered in [true, false] {
        let shop = Shop::open().await;
        let user = shop.logged_in("admin").await;
        let (key, (_, codes)) = (make_key(&user, "ci").await, set_up_app(&shop, &user).await);
        let (reset, login) = (
            shop.ask("/forgot-password", "admin").await,
            shop.ask("/login/link", "admin").await,
        );
        // SQLite gives the highest id out again.
        shop.sql("DELETE FROM people WHERE name = 'admin'").await;
        if is_registered {
            let browser = shop.guest();
            register(&browser, "admin", "admin@example.com", PASSWORD).await;
            browser
                .act(&link_in(&shop.mail_to("admin@example.com").await.text), &[])
                .await;
        } else {
            shop.sql("INSERT INTO people (name, email, hash, generation, verified, role)
                SELECT 'admin', 'admin@example.com', hash, 'second', TRUE, role FROM people WHERE id = 1").await;
        }
        assert_eq!(shop.person("admin").await.id, 3);

        assert_eq!(holder_of(&shop, &key).await, "401");
        for link in [reset, login] {
            assert_eq!(
                shop.guest()
                    .act(&link, &[("new_password", NEW)])
                    .await
                    .gist(),
                DEAD
            );
        }
        let namesake = shop.logged_in("admin").await;
        assert_eq!(
            namesake.values("/account/api-keys").await["keys"],
            serde_json::json!([])
        );
        set_up_app(&shop, &namesake).await;
        let guesser = shop.logged_in("admin").await;
        guesser.give_code(&codes[0]).await;
        assert_eq!(
            [
                guesser.who().await,
                user.who().await,
                entering(&shop, "admin", NEW).await
            ],
            ["guest"; 3]
        );
    }
}
