//! Second factors, asking again, and the list of a user's sessions.

mod asking_again;
mod codes;
mod doors;
mod ended;
mod half_way;
mod sessions;

use assize::http::{Firewall, RememberMe, TwoFactor};
use assize_tests::client::{Answer, Client};
use assize_tests::site::{World, main_firewall};

/// RFC 6238's key for SHA-1.
const SECRET: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";

/// Only `user` has a second factor.
fn world() -> World {
    let world = World::default();
    world
        .members
        .change("user", |user| user.totp_secret = Some(SECRET.to_owned()));
    world
}

fn firewall() -> Firewall {
    main_firewall()
        .two_factor(TwoFactor::new())
        .remember_me(RememberMe::new())
}

fn code_of(secret: &str, world: &World) -> String {
    let key = totp_rs::Secret::try_from_base32(secret).unwrap();
    let totp = totp_rs::Builder::new()
        .with_secret(key)
        .build_noncompliant();
    totp.generate(world.time.now() as u64).to_string()
}

/// Moves on to a code that has not been used.
fn next_code(world: &World) -> String {
    world.time.pass(30);
    code_of(SECRET, world)
}

async fn give(client: &Client, code: &str) -> Answer {
    client
        .submit("/2fa_check", "two_factor", &[("_auth_code", code)])
        .await
}
