//! The account pages beside a firewall for an API.

use assize::http::JwtAlgorithm::HS256;
use assize::http::{Firewall, JsonLogin, JwtKeys, JwtLogin, NewApiKey, RefreshTokens};
use assize::integration::axum::routing::{AuditMode, get};
use assize_accounts::Accounts;
use assize_tests::accounts::{ORIGIN, Person, Plan, Shop, own_routes};
use assize_tests::users::PASSWORD;
use serde_json::{Value, json};

use crate::{NEW, set_up_app};

async fn reset(shop: &Shop, name: &str) {
    let link = shop.ask("/forgot-password", name).await;
    assert_eq!(
        shop.guest()
            .act(&link, &[("new_password", NEW)])
            .await
            .status,
        200
    );
}

async fn with_api(refreshes: bool) -> Shop {
    let (plan, secret) = (
        Plan::new().await,
        b"0123456789abcdefghijklmnopqrstuvwxyzABCDEF",
    );
    let mut jwt = JwtLogin::new(JwtKeys::secret(HS256, secret).unwrap())
        .signing_key(HS256, secret)
        .unwrap()
        .audience("shop");
    if refreshes {
        jwt = jwt.refresh_tokens(RefreshTokens::new());
    }
    let login = JsonLogin::new()
        .check_path("/api/login")
        .issue_jwt(jwt.clone());
    let api = Firewall::new("api")
        .pattern("^/(api|token)/")
        .stateless(true)
        .json_login(login)
        .jwt(jwt);
    let layer = plan.layer().firewall(api).firewall(plan.firewall());
    let mut shop = plan.open_behind(layer);
    let who = async |security: assize::Security| {
        security
            .user::<Person>()
            .map_or("guest".to_owned(), |it| it.name.clone())
    };
    let routes = own_routes()
        .route("/api/who", get(who).public())
        .merge(shop.pages.routes());
    shop.router = routes
        .into_router(shop.layer.clone(), AuditMode::Strict)
        .unwrap();
    shop
}

async fn jwt_of(shop: &Shop, name: &str, password: &str) -> String {
    let answer = shop
        .guest()
        .post_json(
            "/api/login",
            json!({"username": name, "password": password}),
        )
        .await;
    let body: Value = serde_json::from_str(&answer.text).unwrap();
    let token = body["token"].as_str().unwrap().to_owned();
    assert_eq!(bearer(shop, &token).await, format!("200 {name}"));
    token
}

async fn bearer(shop: &Shop, token: &str) -> String {
    shop.guest().get("/api/who").bearer(token).await.brief()
}

#[tokio::test]
async fn a_reset_ends_a_jwt() {
    let mut seen = Vec::new();
    for refreshes in [true, false] {
        let shop = with_api(refreshes).await;
        let token = jwt_of(&shop, "reader", PASSWORD).await;
        reset(&shop, "reader").await;
        seen.push(bearer(&shop, &token).await);
    }
    assert_eq!(seen, ["401", "401"]);
}

#[tokio::test]
async fn removing_the_app_revives_no_token_family_of_another_firewall() {
    let shop = with_api(true).await;
    let token = jwt_of(&shop, "reader", PASSWORD).await;
    let owner = shop.logged_in("reader").await;
    set_up_app(&shop, &owner).await;
    assert_eq!(
        owner
            .act("/account/authenticator", &[("action", "remove")])
            .await
            .status,
        200
    );
    assert_eq!(bearer(&shop, &token).await, "401");
}

#[tokio::test]
async fn a_reset_removes_keys_also_without_the_keys_page() {
    let mut plan = Plan::new().await;
    plan.accounts = Accounts::new(
        ORIGIN,
        assize_tests::people!(plan.pool),
        plan.store.clone(),
        plan.mailbox.clone(),
    )
    .password_reset();
    let shop = plan.open();
    let key = shop
        .keys
        .issue(
            &shop.person("reader").await,
            NewApiKey::new("intruder").scopes(["read"]),
        )
        .await
        .unwrap();
    reset(&shop, "reader").await;
    assert_eq!(
        shop.guest().get("/who").bearer(key.secret()).await.brief(),
        "401"
    );
}
