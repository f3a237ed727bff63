//! The pages of `assize-accounts`.

mod address;
mod authenticator;
mod closing;
mod identities;
mod looks;
mod mail;
mod mailed_links;
mod passkeys;
mod passwordless;
mod passwords;
mod policy;
mod races;
mod registration;
mod reset;
mod sensitive;
mod setup;
mod table;
mod together;
mod tokens;

use assize_tests::account_pages::code_at;
use assize_tests::accounts::Shop;
use assize_tests::client::Client;

const NEW: &str = "walks by the river";
const DEAD: &str = "400 This link does not work";

/// Sets up an authenticator app, and returns its secret and the recovery codes. It moves the clock
/// on, so that the current TOTP code is unused.
async fn set_up_app(shop: &Shop, client: &Client) -> (String, Vec<String>) {
    let page = client.values("/account/authenticator").await;
    let secret = page["secret"].as_str().unwrap().to_owned();
    let fields = [
        ("secret", &*secret),
        ("code", &code_at(&secret, &shop.time)),
    ];
    let answer = client.act("/account/authenticator", &fields).await;
    assert_eq!(answer.gist(), "200 Your recovery codes");
    shop.time.pass(30);
    (secret, answer.codes())
}

async fn make_key(client: &Client, name: &str) -> String {
    let fields = [("name", name), ("scope", "read"), ("days", "never")];
    let answer = client.act("/account/api-keys", &fields).await;
    assert_eq!(answer.gist(), "200 Your new API key");
    answer.codes().remove(0)
}

async fn holder_of(shop: &Shop, key: &str) -> String {
    shop.guest().get("/who").bearer(key).await.brief()
}

/// Who is logged in after this name and password.
async fn entering(shop: &Shop, name: &str, password: &str) -> String {
    let client = shop.guest();
    client.enter(name, password).await;
    client.who().await
}

async fn register(client: &Client, name: &str, address: &str, password: &str) -> String {
    let fields = [("name", name), ("email", address), ("password", password)];
    client.act("/register", &fields).await.gist()
}

async fn with_passkeys() -> Shop {
    assize_tests::accounts::Plan::new()
        .await
        .with(|it| it.passkeys())
        .open()
}

/// The ids of the passkeys or the identities on the page of that name.
async fn listed(client: &Client, kind: &str) -> Vec<String> {
    let page = client.values(&format!("/account/{kind}")).await;
    page[kind]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["id"].as_str().unwrap().to_owned())
        .collect()
}

async fn remove(client: &Client, kind: &str, id: &str) -> String {
    client
        .act(
            &format!("/account/{kind}"),
            &[("action", "remove"), ("id", id)],
        )
        .await
        .gist()
}
