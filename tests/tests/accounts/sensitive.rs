//! Who is kept out of the pages that change an account.

use assize::authentication::{ChainProvider, MemoryProvider, MemoryUser};
use assize::http::{AccessRule, HttpBasic};
use assize_tests::accounts::{Person, Plan, Shop, hashers};
use assize_tests::client::Client;
use assize_tests::users::PASSWORD;
use assize_tests::{assert_contains, people};
use serde_json::json;

use crate::{NEW, holder_of, make_key, register};

const VERY_RECENT: [&str; 4] = [
    "/account/address",
    "/account/close",
    "/account/authenticator",
    "/account/api-keys",
];
const RECENT: [&str; 3] = [
    "/account/password",
    "/account/sessions",
    "/account/address/confirm",
];

/// The responses to GET and POST of each page, through `Routes` and through the plain router, with
/// consecutive repeats removed.
async fn answers(
    shop: &Shop,
    client: &Client,
    pages: &[&str],
    authorization: Option<&str>,
) -> Vec<String> {
    let plain = shop.pages.router().layer(shop.layer.clone());
    let token = client.get("/csrf/account").await.text;
    let mut answers = Vec::new();
    for (page, router) in pages
        .iter()
        .flat_map(|page| [(page, &shop.router), (page, &plain)])
    {
        let client = client.on(router);
        for mut call in [
            client.get(page),
            client.post(page, &[("_csrf_token", &token), ("confirm", "on")]),
        ] {
            if let Some(value) = authorization {
                call = call.header("authorization", value);
            }
            answers.push(call.await.brief());
        }
    }
    answers.dedup();
    answers
}

#[tokio::test]
async fn they_need_a_recent_login() {
    let shop = Shop::open().await;
    let (all, login) = ([&VERY_RECENT[..], &RECENT].concat(), ["302 /login"]);
    assert_eq!(answers(&shop, &shop.guest(), &all, None).await, login);
    let (user, remembered) = (
        shop.logged_in("reader").await,
        shop.logged_in("reader").await,
    );
    remembered.drop_session();
    assert_eq!(answers(&shop, &remembered, &all, None).await, login);
    shop.time.pass(300);
    assert_eq!(answers(&shop, &user, &VERY_RECENT, None).await, login);
    assert_eq!(user.get("/account/sessions").await.status, 200);
    shop.time.pass(6900);
    assert_eq!(answers(&shop, &user, &RECENT, None).await, login);

    user.get("/account/close").await;
    let page = user.get("/login").await;
    assert_eq!(page.gist(), "200 Confirm that it is you");
    assert_contains(page.text, "value=\"reader\"");
    assert_eq!(
        user.enter("reader", PASSWORD).await.brief(),
        "302 /account/close"
    );
}

#[tokio::test]
async fn they_are_shut_to_impersonators_keys_and_basic() {
    let plan = Plan::new().await;
    // Even a rule that lets a key into the pages does not open them.
    let generous = AccessRule::new().path("^/account").scopes(["read"]);
    let layer = plan
        .layer()
        .firewall(plan.firewall().http_basic(HttpBasic::new()))
        .access_control(generous);
    let (shop, all) = (
        plan.open_behind(layer),
        [&VERY_RECENT[..], &RECENT].concat(),
    );
    let admin = shop.logged_in("admin").await;
    admin
        .submit(
            "/_switch_user",
            "switch_user",
            &[("_switch_user", "reader")],
        )
        .await;
    assert_eq!(admin.who().await, "reader");
    assert_eq!(answers(&shop, &admin, &all, None).await, ["403"]);
    assert_contains(
        admin.get("/account").await.text,
        "You are acting as this user",
    );

    let user = shop.logged_in("reader").await;
    let key = format!("Bearer {}", make_key(&user, "ci").await);
    // The second is `reader` with the usual password.
    for credentials in [&*key, "Basic cmVhZGVyOm9wZW4gc2VzYW1l"] {
        assert_eq!(
            answers(&shop, &user, &all, Some(credentials)).await,
            ["403"]
        );
    }
    assert_eq!(user.who().await, "reader");
}

#[tokio::test]
async fn no_form_is_taken_without_its_token() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    let fields = [("confirm", "on"), ("email", "writer@example.com")];
    for page in shop
        .pages
        .paths()
        .filter(|path| !["/login", "/2fa"].contains(path))
    {
        let (form, json) = (
            user.post(page, &fields).await,
            user.post_json(page, json!({ "confirm": true })).await,
        );
        assert!(
            [form.status, json.status]
                .iter()
                .all(|it| [400, 403, 405].contains(it)),
            "{page}"
        );
    }
    assert_eq!(
        (&*user.who().await, shop.mails().await.len()),
        ("reader", 0)
    );
}

#[tokio::test]
async fn another_providers_user_is_not_taken_for_a_row_with_their_identifier() {
    let plan = Plan::new().await;
    let hash = hashers().hash::<Person>(PASSWORD).await.unwrap();
    let others = MemoryProvider::new(
        ["1", "operator"].map(|name| MemoryUser::new(name).with_password_hash(&hash)),
    );
    let chain = ChainProvider::new()
        .then(others.unwrap())
        .then(people!(plan.pool));
    let layer = plan.layer().firewall(plan.firewall().provider(chain));
    let shop = plan.open_behind(layer);
    let other = shop.logged_in("1").await;
    assert_eq!(other.get("/account/sessions").await.status, 200);
    assert_eq!(
        other
            .act("/account/close", &[("confirm", "on")])
            .await
            .status,
        403
    );
    assert_eq!(shop.count("SELECT COUNT(*) FROM people").await, 3);
    assert_eq!(
        register(&shop.guest(), "operator", "new@example.com", NEW).await,
        "422 That name is taken."
    );
}

#[tokio::test]
async fn sessions_and_keys_are_listed_and_ended() {
    let shop = Shop::open().await;
    let (user, second, third) = (
        shop.logged_in("reader").await,
        shop.logged_in("reader").await,
        shop.logged_in("reader").await,
    );
    let listed = second.values("/account/sessions").await["sessions"].take();
    let own = listed
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["is_current"] == true)
        .unwrap();
    let id = [("id", own["id"].as_str().unwrap())];
    shop.logged_in("writer")
        .await
        .act("/account/sessions", &id)
        .await;
    assert_eq!(second.who().await, "reader");
    assert_eq!(
        user.act("/account/sessions", &id).await.brief(),
        "303 /account/sessions"
    );
    assert_eq!([second.who().await, third.who().await], ["guest", "reader"]);
    user.act("/account/sessions", &[]).await;
    assert_eq!([third.who().await, user.who().await], ["guest", "reader"]);

    for wrong in [
        ("scope", "admin"),
        ("days", "0"),
        ("days", ""),
        ("name", "a\nb"),
    ] {
        let fields = [("name", "ci"), ("scope", "read"), ("days", "30"), wrong];
        assert_eq!(
            user.act("/account/api-keys", &fields).await.status,
            422,
            "{wrong:?}"
        );
    }
    let key = make_key(&user, "ci").await;
    assert_contains(shop.mail_to("reader@example.com").await.text, "“ci”");
    let page = user.get("/account/api-keys").await.text;
    assert!(!page.contains(&key));
    let revoke = [("action", "revoke"), ("id", &key["assize_".len()..][..24])];
    shop.logged_in("writer")
        .await
        .act("/account/api-keys", &revoke)
        .await;
    assert_eq!(holder_of(&shop, &key).await, "200 reader");
    user.act("/account/api-keys", &revoke).await;
    assert_eq!(holder_of(&shop, &key).await, "401");
    assert_contains(shop.mail_to("reader@example.com").await.subject, "revoked");
}
