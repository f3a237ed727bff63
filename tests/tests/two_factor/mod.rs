//! Second factors, asking again, and the list of a user's sessions.

mod asking_again;
mod codes;
mod doors;
mod ended;
mod half_way;
pub(crate) mod sessions;

use assize::http::{Firewall, RememberMe, TwoFactor};
use assize_tests::account_pages::code_of;
use assize_tests::client::{Answer, Client};
use assize_tests::site::{World, main_firewall};

/// RFC 6238's key for SHA-1.
pub(crate) const SECRET: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";

/// Only `user` has a second factor.
pub(crate) fn world() -> World {
    let world = World::default();
    world
        .members
        .change("user", |user| user.totp_secret = Some(SECRET.to_owned()));
    world
}

pub(crate) fn firewall() -> Firewall {
    main_firewall()
        .two_factor(TwoFactor::new())
        .remember_me(RememberMe::new())
}

/// Moves on to a code that has not been used.
pub(crate) fn next_code(world: &World) -> String {
    world.time.pass(30);
    code_of(SECRET, world)
}

pub(crate) async fn give(client: &Client, code: &str) -> Answer {
    client
        .submit("/2fa_check", "two_factor", &[("_auth_code", code)])
        .await
}
