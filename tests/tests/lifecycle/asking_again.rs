//! A user is asked to re-authenticate exactly when that would get them access.

use assize::http::{AccessRule, RememberMe};
use assize::{Authorizer, Context, User};
use assize_tests::account_pages::serve;
use assize_tests::client::Client;
use assize_tests::site::{World, rule};

use super::firewall;
use crate::two_factor::sessions::browser;
use crate::two_factor::{give, next_code, world};

fn exempt_site(world: &World) -> axum::Router {
    let firewall = firewall(RememberMe::new()).two_factor_exempt(["form_login"]);
    let layer = world
        .layer(firewall)
        .access_control(rule("^/vault", "IS_AUTHENTICATED_2FA"));
    serve(
        world,
        layer
            .access_control(rule("^/very", "IS_AUTHENTICATED_VERY_RECENTLY"))
            .list_sessions(true),
    )
}

#[tokio::test]
async fn an_exempt_login_is_asked_for_the_code_alone_and_becomes_no_more_recent() {
    let world = world();
    let client = Client::new(&exempt_site(&world));
    client.log_in("user").await;
    world.time.pass(400);
    assert_eq!(client.get("/vault").await.brief(), "302 /2fa");
    assert_eq!(client.who().await, "user");
    assert_eq!(
        give(&client, &next_code(&world)).await.brief(),
        "302 /vault"
    );
    assert_eq!(client.get("/vault").await.text, "user");
    assert_eq!(client.get("/very").await.brief(), "302 /login");
}

#[tokio::test]
async fn a_code_alone_does_not_bring_back_a_login_that_was_ended() {
    let world = world();
    let app = exempt_site(&world);
    let (ended, own) = (browser(&app, "user").await, browser(&app, "user").await);
    ended.get("/vault").await;
    own.get("/sessions/end-others").await;
    give(&ended, &next_code(&world)).await;
    assert_eq!(ended.who().await, "guest");
}

#[assize::voter(attrs = ["PAY"], manual)]
struct NotByCookie;

impl NotByCookie {
    fn can_pay(&self, _: &dyn User, cx: &Context<'_>) -> bool {
        !cx.is_granted("IS_REMEMBERED", &())
    }
}

#[tokio::test]
async fn a_remembered_user_is_asked_for_the_password_only_if_it_would_open_the_page() {
    const FULLY: &str = "IS_AUTHENTICATED_FULLY";
    let (world, anywhere) = (World::default(), AccessRule::new);
    for (rule, answer) in [
        (anywhere().roles([FULLY]), "302 /login"),
        (anywhere().roles(["PAY"]), "302 /login"),
        (
            anywhere().allow_if("is_fully_authenticated()"),
            "302 /login",
        ),
        (anywhere().allow_if("not is_remember_me()"), "302 /login"),
        (
            anywhere().roles([FULLY]).requires(["ROLE_USER"]),
            "302 /login",
        ),
        (anywhere().roles([FULLY]).requires(["ROLE_ADMIN"]), "403"),
        (anywhere().roles(["ROLE_ADMIN"]), "403"),
        (anywhere().roles(["IS_AUTHENTICATED_2FA"]), "403"),
    ] {
        let layer = world.bare(Authorizer::manual().voter(NotByCookie).build().unwrap());
        let layer = layer
            .firewall(firewall(RememberMe::new()))
            .access_control(rule.clone().path("^/vault"));
        let client = browser(&serve(&world, layer), "user").await;
        client.drop_session();
        assert_eq!(client.get("/vault").await.brief(), answer, "{rule}");
    }
}
