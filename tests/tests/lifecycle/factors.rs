//! Choosing a factor, requiring one, and trusting a browser.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use assize::authentication::MemoryUser;
use assize::http::{Firewall, HttpBasic, RecoveryCodes, RememberMe, SecondFactors};
use assize_tests::account_pages::serve;
use assize_tests::client::Client;
use assize_tests::site::World;
use assize_tests::users::{CountingHasher, PASSWORD};

use super::limits::Mail;
use super::{NEW_SECRET, firewall, layer, turn_on};
use crate::two_factor::sessions::{browser, listed};
use crate::two_factor::{give, next_code, world};

#[tokio::test]
async fn a_user_with_several_factors_is_sent_only_the_one_that_they_choose() {
    let (world, mail) = (world(), Mail::default());
    let factors = SecondFactors::new()
        .factor(mail.clone())
        .let_users_choose(true);
    let client = browser(
        &serve(
            &world,
            layer(&world, RememberMe::new()).second_factors(factors),
        ),
        "user",
    )
    .await;
    let post = async |fields: &[_]| {
        client
            .submit("/2fa_check", "two_factor", fields)
            .await
            .brief()
    };
    assert_eq!(
        (&*client.get("/factors").await.text, mail.sent.load(SeqCst)),
        ("totp mail", 0)
    );
    assert_eq!(post(&[("_factor", "pigeon")]).await, "400");
    assert_eq!(
        (&*post(&[("_factor", "mail")]).await, mail.sent.load(SeqCst)),
        ("302 /2fa", 1)
    );
    assert_eq!(
        post(&[("_factor", "totp"), ("_auth_code", "1")]).await,
        "302 /2fa"
    );
    assert_eq!(
        post(&[("_factor", "mail"), ("_auth_code", "1")]).await,
        "302 /"
    );
    assert_eq!(
        [client.who().await, client.get("/factors").await.text],
        ["user", ""]
    );
}

#[tokio::test]
async fn a_user_who_must_have_a_factor_is_logged_in_only_where_they_set_it_up() {
    let world = World::default();
    let is_admin = |user: &dyn assize::User| user.roles().contains(&"ROLE_ADMIN".to_owned());
    let factors = SecondFactors::new().required_for(is_admin, "/account/totp");
    let api = Firewall::new("api")
        .pattern("^/api")
        .stateless(true)
        .http_basic(HttpBasic::new());
    let app = serve(
        &world,
        world
            .layer(api)
            .firewall(firewall(RememberMe::new()))
            .second_factors(factors),
    );
    let client = Client::new(&app);
    assert_eq!(
        client.get("/api").basic("admin", PASSWORD).await.status,
        401
    );
    assert_eq!(
        client
            .log_in_with("admin", &[("_remember_me", "on")])
            .await
            .brief(),
        "302 /account/totp"
    );
    for (path, answer) in [
        ("/who", "200 guest"),
        ("/admin", "302 /account/totp"),
        ("/account/totp-not", "302 /account/totp"),
        ("/account/totp/help", "200 admin"),
    ] {
        assert_eq!(client.get(path).await.brief(), answer, "{path}");
    }
    assert_eq!(client.cookie("REMEMBERME"), None);
    client.send(&turn_on(&client, &world).await).await;
    assert_eq!(client.get("/admin").await.text, "admin");

    let promoted = browser(&app, "other").await;
    assert_eq!(promoted.who().await, "other");
    world
        .members
        .change("other", |other| other.roles.push("ROLE_ADMIN"));
    for page in ["302 /account/totp", "302 /login"] {
        assert_eq!(promoted.get("/admin").await.brief(), page);
        promoted.drop_session();
    }
}

#[tokio::test]
async fn a_trusted_browser_needs_no_code_until_the_trust_ends() {
    for ending in ["time", "password", "factor", "word", "session", "others"] {
        let world = world();
        let factors = SecondFactors::new().trust_browsers_for(Duration::from_secs(3000));
        let app = serve(
            &world,
            layer(&world, RememberMe::new())
                .second_factors(factors)
                .list_sessions(true),
        );
        let (trusted, other) = (browser(&app, "user").await, browser(&app, "user").await);
        give(&other, &next_code(&world)).await;
        trusted
            .submit(
                "/2fa_check",
                "two_factor",
                &[("_auth_code", &next_code(&world)), ("_trusted", "on")],
            )
            .await;
        trusted.log_out().await;
        assert_eq!(trusted.log_in("user").await.brief(), "302 /");
        let mut password = PASSWORD;
        match ending {
            "time" => world.time.pass(3000),
            "password" => {
                password = "another";
                world.members.change("user", |user| {
                    user.hash = Some(CountingHasher::stored(password))
                });
            }
            "factor" => world.members.change("user", |user| {
                user.totp_secret = Some(NEW_SECRET.to_owned())
            }),
            "word" => drop(other.post("/account/distrust", &[]).await),
            "session" => drop(
                other
                    .get(&format!("/sessions/end/{}", listed(&other).await[0]))
                    .await,
            ),
            _ => drop(other.get("/sessions/end-others").await),
        }
        trusted.log_out().await;
        assert_eq!(
            trusted
                .log_in_with("user", &[("_password", password)])
                .await
                .brief(),
            "302 /2fa",
            "{ending}"
        );
    }
}

#[test]
fn a_new_recovery_code_has_112_bits() {
    let set = RecoveryCodes::generate(&MemoryUser::new("user")).unwrap();
    assert!(
        set.codes()
            .iter()
            .all(|code| code.bytes().filter(u8::is_ascii_hexdigit).count() == 28)
    );
}
