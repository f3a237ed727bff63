//! A login that gains new proofs stays the same login.

use assize::http::{Firewall, FormLogin, RememberMe, SecondFactor, SecondFactors};
use assize::{BoxError, User, async_trait};
use assize_tests::account_pages::serve;
use assize_tests::client::Client;
use assize_tests::site::World;
use assize_tests::users::Members;

use super::{NEW_SECRET, after_a_restart, change_password, layer, set_ups, turn_on};
use crate::two_factor::sessions::{browser, listed};
use crate::two_factor::{give, next_code, world};

#[tokio::test]
async fn a_request_in_flight_does_not_undo_a_logout() {
    for (cookie, is_listed) in set_ups() {
        for sets_a_factor in [true, false] {
            let world = World::default();
            let app = serve(
                &world,
                layer(&world, cookie.clone()).list_sessions(is_listed),
            );
            let client = browser(&app, "user").await;
            let form = match sets_a_factor {
                true => turn_on(&client, &world).await,
                false => change_password(&client).await,
            };
            let held = client.send(&form).hold().await.unwrap();
            client.log_out().await;
            assert_eq!(held.finish().await.status, 401);
            assert_eq!(client.who().await, "guest");
            assert!(!world.members.has_a_factor("user"));
        }
    }
}

#[tokio::test]
async fn a_user_who_is_asked_again_keeps_their_login_and_its_cookie() {
    for (cookie, is_listed) in set_ups() {
        let world = world();
        let app = serve(&world, layer(&world, cookie).list_sessions(is_listed));
        let client = browser(&app, "user").await;
        give(&client, &next_code(&world)).await;
        world.time.pass(400);
        assert_eq!(client.get("/very").await.brief(), "302 /login");
        assert_eq!(client.log_in("user").await.brief(), "302 /2fa");
        assert_eq!(client.get("/account").await.text, "user");
        assert_eq!(client.get("/admin").await.status, 403);
        assert_eq!(client.get("/very").await.brief(), "302 /2fa");
        assert_eq!(give(&client, &next_code(&world)).await.brief(), "302 /very");
        assert_eq!(client.get("/very").await.text, "user");
        assert_eq!(after_a_restart(&client).await, "user (remembered)");
        assert!(!is_listed || listed(&client).await.len() == 1);
    }
}

#[tokio::test]
async fn a_new_password_or_factor_keeps_this_browser_and_ends_the_others() {
    for (cookie, is_listed) in set_ups() {
        for sets_a_factor in [true, false] {
            let world = World::default();
            let app = serve(
                &world,
                layer(&world, cookie.clone()).list_sessions(is_listed),
            );
            let (own, other) = (browser(&app, "user").await, browser(&app, "user").await);
            let (copy, _) = (own.copy(), own.get("/note/kept").await);
            let form = match sets_a_factor {
                true => turn_on(&own, &world).await,
                false => change_password(&own).await,
            };
            assert_eq!(own.send(&form).await.status, 200);
            assert!(!is_listed || listed(&own).await.len() == 1);
            assert_eq!(
                [own.who().await, own.get("/note").await.text],
                ["user", "kept"]
            );
            assert_eq!([other.who().await, copy.who().await], ["guest"; 2]);
            assert_eq!(after_a_restart(&own).await, "user (remembered)");
        }
    }
}

#[tokio::test]
async fn a_login_from_code_is_refused_while_impersonating() {
    let world = World::default();
    let admin = browser(&serve(&world, layer(&world, RememberMe::new())), "admin").await;
    admin
        .submit("/_switch_user", "switch_user", &[("_switch_user", "user")])
        .await;
    assert_eq!(admin.send(&change_password(&admin).await).await.status, 403);
    assert_eq!(admin.who().await, "user (really admin)");
}

#[tokio::test]
async fn a_firewall_whose_provider_lacks_the_secret_is_no_way_around_it() {
    let world = World::default();
    let side = Firewall::new("side")
        .pattern("^/(side|sessions)")
        .context("main")
        .provider(Members::standard());
    let side = side.form_login(
        FormLogin::new()
            .check_path("/side/login")
            .enable_csrf(false),
    );
    let layer = world
        .layer(side)
        .firewall(super::firewall(RememberMe::new()));
    let app = serve(&world, layer.list_sessions(true));
    world.members.change("user", |user| {
        user.totp_secret = Some(NEW_SECRET.to_owned())
    });
    let client = Client::new(&app);
    client
        .post(
            "/side/login",
            &[
                ("_username", "user"),
                ("_password", assize_tests::users::PASSWORD),
            ],
        )
        .await;
    assert_eq!(
        [client.get("/side").await.text, client.who().await],
        ["user", "guest"]
    );
    assert_eq!(client.get("/sessions/end-others").await.status, 401);
}

struct CodeByMail;

#[async_trait]
impl SecondFactor for CodeByMail {
    fn is_set_up(&self, _: &dyn User) -> bool {
        true
    }

    fn stamp(&self, user: &dyn User) -> Option<String> {
        user.signature_properties()
            .pop()
            .map(|(_, address)| address)
    }

    async fn verify(&self, _: &dyn User, code: &str) -> Result<bool, BoxError> {
        Ok(code == "right")
    }
}

#[tokio::test]
async fn replacing_an_applications_own_factor_ends_the_logins_that_passed_it() {
    let (world, factors) = (World::default(), SecondFactors::new().factor(CodeByMail));
    let app = serve(
        &world,
        layer(&world, RememberMe::new()).second_factors(factors),
    );
    let client = browser(&app, "user").await;
    give(&client, "right").await;
    assert_eq!(client.who().await, "user");
    world
        .members
        .change("user", |user| user.email = "new@example.com");
    assert_eq!(client.who().await, "guest");
}
