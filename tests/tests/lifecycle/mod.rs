//! A login's features together: how it goes on, how it ends, and what a repeated request does.

mod asking_again;
mod combined;
mod continuing;
mod ending;
mod factors;
mod limits;
mod outside_a_request;
mod pages;
mod repeats;
mod stores;

use assize::authentication::MemoryRememberMe;
use assize::http::{Firewall, RememberMe, SecurityLayerBuilder, SwitchUser, TwoFactor};
use assize_tests::account_pages::{FilledForm, code_of};
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, rule};
use assize_tests::users::PASSWORD;

const NEW_SECRET: &str = "MFRGGZDFMZTWQ2LKNNWG23TPOBYXE43U";

fn firewall(cookie: RememberMe) -> Firewall {
    main_firewall()
        .two_factor(TwoFactor::new())
        .remember_me(cookie)
        .switch_user(SwitchUser::new())
}

fn layer(world: &World, cookie: RememberMe) -> SecurityLayerBuilder {
    let very = rule("^/very", "IS_AUTHENTICATED_VERY_RECENTLY");
    world.layer(firewall(cookie)).access_control(very)
}

/// Signed and stored remember-me cookies, each with and without the session list.
fn set_ups() -> impl Iterator<Item = (RememberMe, bool)> {
    [false, true].into_iter().flat_map(|is_listed| {
        let stored = RememberMe::new().token_provider(MemoryRememberMe::default());
        [(RememberMe::new(), is_listed), (stored, is_listed)]
    })
}

async fn turn_on(client: &Client, world: &World) -> FilledForm {
    let fields = [
        ("secret", NEW_SECRET),
        ("code", &code_of(NEW_SECRET, world)),
    ];
    client.fill("/account/totp", "account", &fields).await
}

async fn change_password(client: &Client) -> FilledForm {
    client
        .fill(
            "/account/password",
            "account",
            &[("old", PASSWORD), ("new", "another")],
        )
        .await
}

/// Who the browser is after it has been closed and opened again.
async fn after_a_restart(client: &Client) -> String {
    let restarted = client.copy();
    restarted.drop_session();
    restarted.who().await
}
