//! `IS_AUTHENTICATED_RECENTLY` and `IS_AUTHENTICATED_VERY_RECENTLY`.

use std::any::Any;

use assize::http::*;
use assize::{Authorizer, BoxError, Context, Support, Token, Vote, Voter};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::provider::{Provider, parameter};
use assize_tests::site::{World, rule, serve};
use serde_json::json;

use crate::two_factor::{firewall, give, next_code, world};

const RECENTLY: &str = "IS_AUTHENTICATED_RECENTLY";

fn site(world: &World, firewall: Firewall) -> Client {
    let layer = world
        .layer(firewall)
        .session_fixation_strategy(SessionFixation::Invalidate);
    let layer = layer.access_control(rule("^/recent", RECENTLY));
    Client::new(&serve(layer.access_control(
        rule("^/very", "ROLE_USER").requires(["IS_AUTHENTICATED_VERY_RECENTLY"]),
    )))
}

#[tokio::test]
async fn the_same_user_is_asked_again_and_keeps_their_data() {
    let world = world();
    let client = site(&world, firewall());
    client.log_in("user").await;
    give(&client, &next_code(&world)).await;
    client.get("/note/kept").await;
    world.time.pass(300);
    assert_eq!(client.get("/recent").await.text, "user");
    assert_eq!(client.get("/very").await.brief(), "302 /login");
    assert_eq!(client.log_in("admin").await.brief(), "302 /login");
    assert_eq!(client.who().await, "user");
    assert_eq!(client.log_in("user").await.brief(), "302 /2fa");
    assert_eq!(give(&client, &next_code(&world)).await.brief(), "302 /very");
    assert_eq!(
        [
            client.get("/very").await.text,
            client.get("/note").await.text
        ],
        ["user", "kept"]
    );
    for status in [200, 302] {
        world.time.pass(3600);
        assert_eq!(client.get("/recent").await.status, status);
    }
}

#[tokio::test]
async fn an_impersonator_and_a_remembered_user_are_not_recent() {
    let client = site(&world(), firewall().switch_user(SwitchUser::new()));
    client.log_in_with("admin", &[("_remember_me", "on")]).await;
    let remembered = client.copy();
    remembered.drop_session();
    assert_eq!(remembered.get("/recent").await.brief(), "302 /login");
    client
        .submit("/_switch_user", "switch_user", &[("_switch_user", "other")])
        .await;
    assert_eq!(client.get("/recent").await.status, 403);
}

#[tokio::test]
async fn an_identity_provider_must_ask_again_itself() {
    let world = World::default();
    let provider = Provider::start(&world.time).await;
    let client = site(
        &world,
        Firewall::new("main").oidc_login(OidcLogin::new(provider.as_configured(), "site")),
    );
    let long_ago = json!({ "auth_time": world.time.now() - 9000 });
    provider.log_in(&client, long_ago.clone()).await;
    for (claims, answer) in [
        (long_ago, "401"),
        (json!({}), "401"),
        (
            json!({ "auth_time": world.time.now() as f64 + 0.5 }),
            "302 /recent",
        ),
    ] {
        let location = client.get("/recent").await.header("location");
        assert_eq!(
            [
                parameter(&location, "prompt"),
                parameter(&location, "max_age")
            ],
            ["login", "0"]
        );
        assert_eq!(
            client
                .get(&provider.approve(&location, claims))
                .await
                .brief(),
            answer
        );
    }
    assert_eq!(client.get("/recent").await.text, "user");
}

struct OwnMeaning;

impl Voter for OwnMeaning {
    fn supports(&self) -> Support {
        Support::attributes([RECENTLY])
    }

    fn vote(&self, _: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(false.into())
    }
}

#[test]
fn beside_other_roles_each_is_an_error_unless_the_application_gives_it_a_meaning() {
    let either = |attribute| AccessRule::new().roles(["ROLE_ADMIN", attribute]);
    for attribute in [
        RECENTLY,
        "IS_AUTHENTICATED_VERY_RECENTLY",
        "IS_AUTHENTICATED_2FA",
    ] {
        let layer = world().layer(firewall()).access_control(either(attribute));
        assert_contains(
            layer.build().unwrap_err(),
            &format!("requires: [{attribute}]"),
        );
    }
    let own = Authorizer::manual().voter(OwnMeaning).build().unwrap();
    let token = Token::authenticated(assize_tests::account("user", &[])).just_proven();
    assert!(!own.security(token.clone()).is_granted(RECENTLY, &()));
    assert!(
        own.security(token)
            .is_granted("IS_AUTHENTICATED_VERY_RECENTLY", &())
    );
    assert!(
        world()
            .bare(own)
            .access_control(either(RECENTLY))
            .build()
            .is_ok()
    );
}

#[tokio::test]
async fn an_expression_asks_again_but_not_a_proxys_user_or_an_ended_session() {
    let world = World::default();
    let firewall = firewall()
        .entry_point("form_login")
        .remote_user(RemoteUser::new("x-user"));
    let rule = AccessRule::new()
        .path("^/vault")
        .allow_if("is_granted('IS_AUTHENTICATED_VERY_RECENTLY')");
    let layer = world
        .layer(firewall)
        .trusted_proxies(["192.0.2.0/24"])
        .access_control(rule);
    let client = Client::new(&serve(layer));
    assert_eq!(
        client.get("/vault").header("x-user", "user").await.status,
        403
    );
    client.log_in("user").await;
    world.time.pass(400);
    assert_eq!(client.get("/vault").await.brief(), "302 /login");
    world.members.remove("user");
    client.log_in("other").await;
    assert_eq!(client.who().await, "other");
}

#[assize::voter(attrs = ["WITHDRAW", "TRANSFER", "X or IS_AUTHENTICATED_RECENTLY"], manual)]
struct Money;

impl Money {
    fn can_withdraw(&self, _: &dyn assize::User, cx: &Context<'_>) -> bool {
        cx.is_granted(RECENTLY, &())
    }

    async fn can_transfer(&self, _: &dyn assize::User, cx: &Context<'_>) -> Vote {
        cx.vote_async("WITHDRAW", &()).await
    }

    fn can_x_or_is_authenticated_recently(&self, _: &dyn assize::User) -> bool {
        false
    }
}

#[tokio::test]
async fn a_user_is_asked_again_for_what_a_check_found_lacking_and_not_for_a_text() {
    let (world, anywhere) = (World::default(), AccessRule::new);
    for (rule, answer) in [
        (anywhere().roles(["WITHDRAW"]), "302 /login"),
        (anywhere().roles(["ROLE_ADMIN", "TRANSFER"]), "302 /login"),
        (anywhere().allow_if("is_granted('TRANSFER')"), "302 /login"),
        (anywhere().roles(["X or IS_AUTHENTICATED_RECENTLY"]), "403"),
        (
            anywhere().allow_if("request.path == 'IS_AUTHENTICATED_RECENTLY'"),
            "403",
        ),
        (
            anywhere()
                .allow_if("is_granted('ROLE_ADMIN') and is_granted('IS_AUTHENTICATED_RECENTLY')"),
            "403",
        ),
    ] {
        let layer = world.bare(Authorizer::manual().voter(Money).build().unwrap());
        let client = Client::new(&serve(
            layer
                .firewall(firewall())
                .access_control(rule.clone().path("^/vault")),
        ));
        client.log_in("user").await;
        for _ in 0..2 {
            world.time.pass(3600);
            client.who().await;
        }
        assert_eq!(client.get("/vault").await.brief(), answer, "{rule}");
    }
}
