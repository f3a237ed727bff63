use assize_tests::accounts::{Shop, link_in};
use assize_tests::assert_contains;
use assize_tests::client::Client;

use crate::DEAD;

async fn ask(shop: &Shop, client: &Client, address: &str) -> String {
    shop.mails().await;
    let answer = client.act("/account/address", &[("email", address)]).await;
    assert_eq!(answer.gist(), "200 Check your mail");
    link_in(&shop.mail_to(address).await.text)
}

async fn address_of(client: &Client) -> String {
    client.values("/account").await["address"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[tokio::test]
async fn it_is_confirmed_at_the_new_address_and_announced_at_the_old() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    let link = ask(&shop, &user, "new@example.com").await;
    assert_eq!(user.get(&link).await.status, 200);
    assert_eq!(address_of(&user).await, "reader@example.com");
    assert_eq!(user.act(&link, &[]).await.gist(), "200 Address changed");
    assert_eq!(address_of(&user).await, "new@example.com");
    assert_contains(
        shop.mail_to("reader@example.com").await.text,
        "changed to new@example.com",
    );
    assert_eq!(user.act(&link, &[]).await.gist(), DEAD);
}

#[tokio::test]
async fn a_mistyped_address_gives_a_stranger_nothing() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    let link = ask(&shop, &user, "stranger@example.com").await;
    let (guest, other) = (shop.guest(), shop.logged_in("writer").await);
    assert_eq!(guest.act(&link, &[]).await.brief(), "302 /login");
    assert_eq!(other.act(&link, &[]).await.status, 403);
    assert_eq!([guest.who().await, other.who().await], ["guest", "writer"]);
    assert_eq!(
        [address_of(&user).await, address_of(&other).await],
        ["reader@example.com", "writer@example.com"]
    );
}

#[tokio::test]
async fn one_addresses_link_never_confirms_another() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    let own = ask(&shop, &user, "own@example.com").await;
    let newer = ask(&shop, &user, "not-own@example.com").await;
    assert_eq!(
        user.act(&own, &[("email", "not-own@example.com")])
            .await
            .gist(),
        DEAD
    );
    user.act(&newer, &[("email", "third@example.com")]).await;
    assert_eq!(address_of(&user).await, "not-own@example.com");
}

#[tokio::test]
async fn changing_back_revives_no_link() {
    let shop = Shop::open().await;
    let (user, reset) = (
        shop.logged_in("reader").await,
        shop.ask("/forgot-password", "reader").await,
    );
    for address in ["new@example.com", "reader@example.com"] {
        assert_eq!(
            user.act(&ask(&shop, &user, address).await, &[])
                .await
                .status,
            200
        );
    }
    assert_eq!(shop.guest().get(&reset).await.gist(), DEAD);
}

#[tokio::test]
async fn another_accounts_address_cannot_be_had() {
    let shop = Shop::open().await;
    let (user, rival) = (
        shop.logged_in("reader").await,
        shop.logged_in("writer").await,
    );
    user.act("/account/address", &[("email", "ADMIN@example.com")])
        .await;
    assert!(
        !shop
            .mail_to("ADMIN@example.com")
            .await
            .text
            .contains("token")
    );

    let late = ask(&shop, &user, "new@example.com").await;
    rival
        .act(&ask(&shop, &rival, "New@example.com").await, &[])
        .await;
    assert_eq!(user.act(&late, &[]).await.gist(), DEAD);
}
