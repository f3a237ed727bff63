//! What several test programs share. It holds no `#[voter]` and no guard: those would be linked
//! into every one of them.

pub mod account_pages;
pub mod accounts;
pub mod actix;
pub mod authenticator;
pub mod client;
pub mod flaky;
pub mod logs;
pub mod process;
pub mod provider;
pub mod relay;
pub mod scripted;
pub mod services;
pub mod site;
pub mod users;

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use assize::{Strategy, Subject, Token, User};
use proptest::test_runner::{Config, RngSeed};

pub const STRATEGIES: [Strategy; 4] = [
    Strategy::Affirmative,
    Strategy::Consensus,
    Strategy::Unanimous,
    Strategy::Priority,
];

#[derive(User, Subject, Clone, Debug)]
pub struct Account {
    #[user(identifier)]
    pub name: String,
    #[user(roles)]
    pub roles: Vec<String>,
}

pub fn account(name: &str, roles: &[&str]) -> Account {
    Account {
        name: name.to_owned(),
        roles: roles.iter().map(|&role| role.to_owned()).collect(),
    }
}

pub fn login(name: &str, roles: &[&str]) -> Token {
    Token::authenticated(account(name, roles))
}

#[derive(Subject, Clone, Debug, PartialEq)]
pub struct Post {
    pub author: String,
    pub private: bool,
}

pub fn post_by(author: &str) -> Post {
    Post {
        author: author.to_owned(),
        private: false,
    }
}

/// Runs a future that never has to wait, without a runtime and without allocating.
pub fn now<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("the future had to wait"),
    }
}

/// Runs `work` with the 2 MiB of stack that a tokio worker has.
pub fn on_a_small_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(2 << 20);
        let outcome = thread.spawn_scoped(scope, work).unwrap().join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

#[track_caller]
pub fn assert_contains(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

/// Compiles and runs every Rust snippet of the README and the manual. The tutorial's are a program
/// of their own, in `examples/tutorial`.
///
/// Rustdoc merges snippets into one program, where they would see each other's voters and guards.
/// Those that would disturb the others are marked `standalone_crate`.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal,)*) => {$(
            #[doc = include_str!(concat!("../../", $path))]
            mod $name {}
        )*};
    }

    pages! {
        readme: "README.md",
        access_rules: "docs/access-rules.md",
        account_pages: "docs/account-pages.md",
        api_tokens: "docs/api-tokens.md",
        asking_again: "docs/asking-again.md",
        auditing_routes: "docs/auditing-routes.md",
        background_jobs: "docs/background-jobs.md",
        combining_votes: "docs/combining-votes.md",
        configuration: "docs/configuration.md",
        debugging: "docs/debugging.md",
        deploying: "docs/deploying.md",
        diesel: "docs/diesel.md",
        expressions: "docs/expressions.md",
        fields: "docs/fields.md",
        firewalls: "docs/firewalls.md",
        graphql: "docs/graphql.md",
        guards: "docs/guards.md",
        ldap: "docs/ldap.md",
        lists: "docs/lists.md",
        login_forms: "docs/login-forms.md",
        openapi: "docs/openapi.md",
        other_frameworks: "docs/other-frameworks.md",
        passkeys: "docs/passkeys.md",
        passwords: "docs/passwords.md",
        relations: "docs/relations.md",
        remember_me: "docs/remember-me.md",
        roles: "docs/roles.md",
        second_factors: "docs/second-factors.md",
        sessions: "docs/sessions.md",
        signed_links: "docs/signed-links.md",
        single_sign_on: "docs/single-sign-on.md",
        templates: "docs/templates.md",
        tenants_and_teams: "docs/tenants-and-teams.md",
        testing: "docs/testing.md",
        users: "docs/users.md",
        voters: "docs/voters.md",
        voters_that_ask_a_database: "docs/voters-that-ask-a-database.md",
    }
}
