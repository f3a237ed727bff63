//! What one visitor can send, guess and use up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use assize::authentication::MemoryCounters;
use assize::http::*;
use assize::{BoxError, User, async_trait};
use assize_tests::account_pages::{code_of, serve};
use assize_tests::client::Client;
use assize_tests::site::World;
use assize_tests::users::{Members, PASSWORD};

use super::{NEW_SECRET, layer};
use crate::two_factor::sessions::browser;
use crate::two_factor::{SECRET, give, next_code, world};

/// A second factor whose valid code is the number of mails sent.
#[derive(Clone, Default)]
pub(super) struct Mail {
    pub(super) sent: Arc<AtomicUsize>,
    is_down: Arc<AtomicBool>,
}

#[async_trait]
impl SecondFactor for Mail {
    fn name(&self) -> &'static str {
        "mail"
    }

    fn is_set_up(&self, user: &dyn User) -> bool {
        user.identifier() == "user"
    }

    async fn prepare(&self, _: &dyn User) -> Result<(), BoxError> {
        self.sent.fetch_add(1, SeqCst);
        Ok(())
    }

    async fn verify(&self, _: &dyn User, code: &str) -> Result<bool, BoxError> {
        match self.is_down.load(SeqCst) {
            true => Err("the table of codes is down".into()),
            false => Ok(code == self.sent.load(SeqCst).to_string()),
        }
    }
}

/// Holds the code "rescue" for everyone.
struct Rescue;

#[async_trait]
impl RecoveryCodeStore for Rescue {
    async fn take(&self, user: &dyn User, hash: &str) -> Result<bool, BoxError> {
        Ok(hash == RecoveryCodes::hash(user, "rescue"))
    }
}

fn site(world: &World, factors: SecondFactors) -> axum::Router {
    let api = Firewall::new("api")
        .pattern("^/api")
        .stateless(true)
        .http_basic(HttpBasic::new());
    let layer = world
        .layer(api)
        .firewall(super::firewall(RememberMe::new()));
    serve(world, layer.second_factors(factors))
}

#[tokio::test]
async fn sending_is_throttled_and_stops_while_no_code_would_be_accepted() {
    let (world, mail) = (World::default(), Mail::default());
    let client = Client::new(&site(&world, SecondFactors::new().factor(mail.clone())));
    for _ in 0..100 {
        world.time.pass(8);
        assert_eq!(client.get("/api").basic("user", PASSWORD).await.status, 401);
    }
    assert_eq!(mail.sent.load(SeqCst), 5);
    world.time.pass(900);
    for _ in 0..5 {
        client
            .get("/api")
            .basic("user", PASSWORD)
            .header("x-auth-code", "0")
            .await;
    }
    client.get("/api").basic("user", PASSWORD).await;
    assert_eq!(mail.sent.load(SeqCst), 5);
}

#[tokio::test]
async fn a_double_click_on_the_password_sends_one_mail_and_each_later_login_another() {
    let (world, mail) = (World::default(), Mail::default());
    let app = site(&world, SecondFactors::new().factor(mail.clone()));
    for login in 1..=8 {
        let client = Client::new(&app);
        let form = client
            .fill(
                "/login_check",
                "authenticate",
                &[("_username", "user"), ("_password", PASSWORD)],
            )
            .await;
        client.copy().send(&form).await;
        client.send(&form).await;
        give(&client, &login.to_string()).await;
        assert_eq!(client.who().await, "user");
    }
}

#[tokio::test]
async fn a_year_of_guessing_has_under_one_chance_in_a_hundred_and_leaves_recovery_codes_usable() {
    let world = world();
    let client = Client::new(&site(&world, SecondFactors::new().recovery_codes(Rescue)));
    let guess = async |code| {
        client
            .get("/api")
            .basic("user", PASSWORD)
            .header("x-auth-code", code)
            .await
    };
    let (end, mut guesses, mut longest_wait) = (world.time.now() + 365 * 86_400, 0, 0);
    while world.time.now() < end {
        let answer = guess("wrong").await;
        guesses += u32::from(answer.status == 401);
        let wait = answer.header("retry-after").parse().unwrap_or(0);
        if wait > 86_400 && longest_wait <= 86_400 {
            world.time.pass(900);
            assert_eq!(guess("rescue").await.text, "user");
        }
        longest_wait = longest_wait.max(wait);
        world.time.pass(wait);
    }
    let chance = 1.0 - (1.0 - 3e-6_f64).powi(guesses as i32);
    assert!(
        (0.005..0.01).contains(&chance) && longest_wait > 86_400,
        "{guesses} guesses"
    );
}

#[tokio::test]
async fn a_recovery_code_works_while_another_factor_is_down() {
    let (world, mail) = (World::default(), Mail::default());
    let client = browser(
        &site(
            &world,
            SecondFactors::new()
                .factor(mail.clone())
                .recovery_codes(Rescue),
        ),
        "user",
    )
    .await;
    mail.is_down.store(true, SeqCst);
    assert_eq!(give(&client, "1").await.status, 503);
    give(&client, "rescue").await;
    assert_eq!(client.who().await, "user");
}

#[tokio::test]
async fn a_code_from_before_one_that_was_used_is_refused() {
    let world = world();
    let app = site(&world, SecondFactors::new());
    let (seen, used) = (code_of(SECRET, &world), next_code(&world));
    for (code, who) in [(used, "user"), (seen, "guest")] {
        let client = browser(&app, "user").await;
        give(&client, &code).await;
        assert_eq!(client.who().await, who);
    }
}

#[tokio::test]
async fn one_account_cannot_fill_the_counters_by_confirming_secrets() {
    let world = world();
    let layer = layer(&world, RememberMe::new()).counter_store(MemoryCounters::with_capacity(60));
    let app = serve(&world, layer);
    let client = browser(&app, "other").await;
    for letter in
        ('A'..='Z').flat_map(|first| ['A', 'B', 'C'].map(|second| format!("{first}{second}")))
    {
        let secret = format!("{letter}{}", &NEW_SECRET[2..]);
        let fields = [("secret", &*secret), ("code", &code_of(&secret, &world))];
        assert!(
            client
                .submit("/account/totp", "account", &fields)
                .await
                .status
                < 500
        );
    }
    let victim = browser(&app, "user").await;
    give(&victim, &next_code(&world)).await;
    assert_eq!(victim.who().await, "user");
}

#[tokio::test]
async fn guests_do_not_push_out_a_login_that_waits_for_its_code() {
    let world = world();
    let store = MemorySessions::with_capacity(8).clock(world.time.clock());
    let app = serve(
        &world,
        layer(&world, RememberMe::new()).sessions(Sessions::new().store(store)),
    );
    let client = browser(&app, "user").await;
    for _ in 0..20 {
        Client::new(&app).get("/note/flood").await;
    }
    give(&client, &next_code(&world)).await;
    assert_eq!(client.who().await, "user");
}

#[tokio::test]
async fn a_namesake_on_another_firewall_has_their_own_guesses() {
    let (world, namesakes) = (world(), Members::standard());
    namesakes.change("user", |user| {
        user.totp_secret = Some(NEW_SECRET.to_owned())
    });
    let api = Firewall::new("api")
        .pattern("^/api")
        .stateless(true)
        .http_basic(HttpBasic::new());
    let app = serve(
        &world,
        world
            .layer(api.provider(namesakes))
            .firewall(super::firewall(RememberMe::new())),
    );
    let client = browser(&app, "user").await;
    for _ in 0..6 {
        Client::new(&app)
            .get("/api")
            .basic("user", PASSWORD)
            .header("x-auth-code", "0")
            .await;
    }
    give(&client, &next_code(&world)).await;
    assert_eq!(client.who().await, "user");
}
