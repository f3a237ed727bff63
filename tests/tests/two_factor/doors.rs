//! Every kind of login, against a user with a second factor.

use assize::async_trait;
use assize::authentication::{Credentials, LoginFailure, UserProvider};
use assize::http::*;
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::provider::Provider;
use assize_tests::site::{World, main_firewall, routes};
use assize_tests::users::PASSWORD;
use serde_json::json;

use crate::two_factor::{firewall, give, next_code, world};

struct Named;

#[async_trait]
impl AccessTokenHandler for Named {
    async fn verify(&self, token: &str) -> Result<Credentials, LoginFailure> {
        Ok(Credentials::proven_name(token))
    }
}

#[async_trait]
impl Authenticator for Named {
    fn name(&self) -> &'static str {
        "named"
    }

    fn supports(&self, request: &RequestInfo) -> bool {
        request.headers().contains_key("x-name")
    }

    async fn authenticate(&self, visit: &Visit) -> Result<Credentials, LoginFailure> {
        Ok(Credentials::proven_name(
            visit.request().headers()["x-name"].to_str().unwrap(),
        ))
    }
}

#[tokio::test]
async fn only_the_exempt_get_in_without_the_code() {
    let world = world();
    let provider = Provider::start(&world.time).await;
    let json_at = |path| {
        JsonLogin::new()
            .check_path(path)
            .success_handler(async |_, _| "a token")
    };
    let main = firewall()
        .entry_point("form_login")
        .json_login(json_at("/json"))
        .http_basic(HttpBasic::new())
        .login_link(LoginLink::new("/link"))
        .oidc_login(OidcLogin::new(provider.as_configured(), "site"))
        .x509(X509::new("x-subject").user_identifier("CN"))
        .remote_user(RemoteUser::new("x-user"))
        .access_token(AccessToken::new(Named))
        .authenticator(Named);
    let api = Firewall::new("api")
        .pattern("^/api")
        .stateless(true)
        .json_login(json_at("/api/json"));
    let apart = Firewall::new("apart")
        .pattern("^/apart")
        .json_login(json_at("/apart/json"));
    let layer = world
        .layer(api.authenticator(Named).two_factor_exempt(["named"]))
        .firewall(apart)
        .firewall(main);
    let layer = layer.trusted_proxies(["192.0.2.0/24"]).build().unwrap();
    let app = routes().layer(layer.clone());

    // Each login method with its answer to `user`. `other` has no second factor, and shows that the
    // method works.
    let doors = [
        ("form", "302 /2fa"),
        ("json", "401"),
        ("link", "302 /2fa"),
        ("oidc", "302 /2fa"),
        ("code", "302 /2fa"),
        ("basic", "401"),
        ("x509", "401"),
        ("remote", "401"),
        ("custom", "401"),
        ("stateless", "401"),
        ("apart", "401"),
        ("bearer", "200 user"),
        ("exempt", "200 user"),
    ];
    for (place, (door, expected)) in doors.into_iter().enumerate() {
        for name in ["other", "user"] {
            let (client, body) = (
                Client::new(&app),
                json!({ "username": name, "password": PASSWORD }),
            );
            provider.script().user_info = json!({ "sub": name });
            let answer = match door {
                "form" => client.log_in(name).await,
                "json" => client.post_json("/json", body).await,
                "link" => {
                    let user = world.members.load(name).await.unwrap().unwrap();
                    client
                        .follow_link(&layer.login_link("main", &user).unwrap())
                        .await
                }
                "oidc" => provider.log_in(&client, json!({ "sub": name })).await,
                "code" => client.get(&format!("/become/{name}")).await,
                "basic" => client.get("/who").basic(name, PASSWORD).await,
                "x509" => {
                    client
                        .get("/who")
                        .header("x-subject", format!("CN={name}"))
                        .await
                }
                "remote" => client.get("/who").header("x-user", name).await,
                "custom" => client.get("/who").header("x-name", name).await,
                "stateless" => client.post_json("/api/json", body).await,
                "apart" => client.post_json("/apart/json", body).await,
                "bearer" => client.get("/who").bearer(name).await,
                _ => client.get("/api/who").header("x-name", name).await,
            };
            if name == "other" {
                assert!(
                    answer.status == 200 || answer.brief() == "302 /",
                    "{door}: {}",
                    answer.brief()
                );
                continue;
            }
            assert_eq!(answer.brief(), expected, "{door}");
            assert_eq!(
                [client.who().await, client.get("/apart/who").await.text],
                ["guest"; 2],
                "{door}"
            );
            let finished = give(&client, &next_code(&world)).await;
            assert_eq!(
                client.who().await,
                if place < 5 { "user" } else { "guest" },
                "{door}"
            );
            assert_eq!(finished.text == "a token", door == "json");
        }
    }

    let body = json!({ "username": "user", "password": PASSWORD, "_auth_code": next_code(&world) });
    assert_eq!(
        Client::new(&app)
            .post_json("/api/json", body.clone())
            .await
            .text,
        "a token"
    );
    assert_eq!(
        Client::new(&app).post_json("/api/json", body).await.status,
        401
    );
}

#[tokio::test]
async fn a_remember_me_cookie_counts_only_if_it_was_earned_with_todays_factor() {
    let world = World::default();
    let client = world.client(firewall());
    let (cookie_only, remembered) = (client.copy(), client.copy());
    client.log_in_with("user", &[("_remember_me", "on")]).await;
    for each in [&cookie_only, &remembered] {
        each.set_cookie("REMEMBERME", &client.cookie("REMEMBERME").unwrap());
    }
    assert_eq!(remembered.who().await, "user (remembered)");
    world.members.change("user", |user| {
        user.totp_secret = Some(crate::two_factor::SECRET.to_owned())
    });
    assert_eq!(
        [remembered.who().await, cookie_only.who().await],
        ["guest"; 2]
    );

    client.log_in_with("user", &[("_remember_me", "on")]).await;
    assert_eq!(client.cookie("REMEMBERME"), None);
    give(&client, &next_code(&world)).await;
    client.drop_session();
    assert_eq!(client.who().await, "user (remembered)");
    world.members.change("user", |user| {
        user.totp_secret = Some("JBSWY3DPEHPK3PXP".to_owned())
    });
    assert_eq!(client.who().await, "guest");
}

#[test]
fn an_exemption_must_name_a_login() {
    let layer = world().layer(main_firewall().two_factor_exempt(["x509"]));
    assert_contains(layer.build().unwrap_err(), "no login of this firewall");
}

#[tokio::test]
async fn a_json_client_can_tell_an_owed_factor_from_a_wrong_password() {
    let client = world().client(firewall().json_login(JsonLogin::new().check_path("/json")));
    for (password, code) in [
        ("wrong", json!(null)),
        (PASSWORD, json!("SECOND_FACTOR_REQUIRED")),
    ] {
        let body = json!({ "username": "user", "password": password });
        let answer = client.post_json("/json", body).await;
        let problem: serde_json::Value = serde_json::from_str(&answer.text).unwrap();
        assert_eq!((answer.status, &problem["code"]), (401, &code));
    }
}
