//! The size, the number and the age of codes.

use assize::http::{TwoFactor, Visit};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, routes};
use axum::extract::Path;
use axum::routing::get;

const SECRET: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";

/// A client that has given the password of `user` and owes a code, at the start of a TOTP period.
async fn half_way() -> (World, Client) {
    let world = World::default();
    world
        .members
        .change("user", |user| user.totp_secret = Some(SECRET.to_owned()));
    let client = world.client(main_firewall().two_factor(TwoFactor::new()));
    client.log_in("user").await;
    (world, client)
}

fn code_at(time: i64) -> String {
    let key = totp_rs::Secret::try_from_base32(SECRET).unwrap();
    let totp = totp_rs::Builder::new()
        .with_secret(key)
        .build_noncompliant();
    totp.generate(time as u64).to_string()
}

/// Submits `code`, and returns who is logged in afterwards.
async fn give(client: &Client, code: &str) -> String {
    client
        .submit("/2fa_check", "two_factor", &[("_auth_code", code)])
        .await;
    client.who().await
}

#[tokio::test]
async fn a_code_has_256_bytes_with_its_spaces() {
    for (length, who) in [(256, "user"), (257, "guest")] {
        let (world, client) = half_way().await;
        let mut code = code_at(world.time.now());
        code.insert_str(3, &" ".repeat(length - 6));
        assert_eq!(give(&client, &code).await, who);
    }
}

#[tokio::test]
async fn a_code_may_be_one_period_early_or_late() {
    // The code's own period is from 60 to 89.
    for (wait, who) in [(29, "guest"), (30, "user"), (119, "user"), (120, "guest")] {
        let (world, client) = half_way().await;
        let code = code_at(world.time.now() + 60);
        world.time.pass(wait);
        assert_eq!(give(&client, &code).await, who, "{wait}");
    }
}

#[tokio::test]
async fn a_code_follows_its_password_within_five_minutes() {
    for (wait, who) in [(299, "user"), (300, "guest")] {
        let (world, client) = half_way().await;
        world.time.pass(wait);
        assert_eq!(give(&client, &code_at(world.time.now())).await, who);
    }
}

#[tokio::test]
async fn a_user_has_five_wrong_codes_in_15_minutes() {
    for (failures, wait, who) in [
        (4, 0, "user"),
        (5, 0, "guest"),
        (5, 899, "guest"),
        (5, 900, "user"),
    ] {
        let (world, client) = half_way().await;
        for _ in 0..failures {
            give(&client, "000000").await;
        }
        world.time.pass(wait);
        client.log_in("user").await;
        assert_eq!(
            give(&client, &code_at(world.time.now())).await,
            who,
            "{failures} {wait}"
        );
    }
}

#[tokio::test]
async fn a_new_secret_has_16_to_64_bytes() {
    let set_up = async |visit: Visit, Path(length): Path<usize>| {
        let secret = totp_rs::Secret::new(vec![7; length].into()).to_base32();
        visit
            .totp_setup(&secret, "site", "user")
            .map(|setup| setup.url)
    };
    let layer = World::default().layer(main_firewall().two_factor(TwoFactor::new()));
    let app = routes().route("/set-up/{length}", get(set_up));
    let client = Client::new(&app.layer(layer.build().unwrap()));
    for (length, status) in [(15, 400), (16, 200), (64, 200), (65, 400)] {
        assert_eq!(
            client.get(&format!("/set-up/{length}")).await.status,
            status,
            "{length}"
        );
    }
}
