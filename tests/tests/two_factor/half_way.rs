//! Between the password and the code.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use assize::authentication::{LoginAttempt, LoginListener};
use assize::config::{Bindings, Loader};
use assize::http::SessionFixation;
use assize::{Authorizer, Token, async_trait};
use assize_tests::client::Client;
use assize_tests::site::{World, rule, serve};

use crate::two_factor::{firewall, give, next_code, world};

struct Logins(Arc<AtomicUsize>);

#[async_trait]
impl LoginListener for Logins {
    async fn on_success(&self, _: &LoginAttempt, _: &Token) {
        self.0.fetch_add(1, SeqCst);
    }
}

#[tokio::test]
async fn the_visitor_is_a_guest_until_the_code_and_then_has_a_new_id() {
    let (world, logins) = (world(), Arc::default());
    let layer = world
        .layer(firewall())
        .listener(Logins(Arc::clone(&logins)));
    let layer = layer
        .access_control(rule("^/waiting", "IS_AUTHENTICATED_2FA_IN_PROGRESS"))
        .access_control(rule("^/2fa", "ROLE_USER"));
    let client = Client::new(&serve(
        layer.session_fixation_strategy(SessionFixation::None),
    ));
    assert_eq!(client.get("/waiting").await.brief(), "302 /login");
    client.get("/account/1").await;
    assert_eq!(client.log_in("user").await.brief(), "302 /2fa");
    for (path, answer) in [
        ("/who", "200 guest"),
        ("/waiting", "200 guest"),
        ("/2fa", "200 guest"),
        ("/2fa/more", "302 /2fa"),
        ("/account/2", "302 /2fa"),
    ] {
        assert_eq!(client.get(path).await.brief(), answer, "{path}");
    }
    assert_eq!(give(&client, "000000").await.brief(), "302 /2fa");
    client
        .post("/2fa_check", &[("_auth_code", &next_code(&world))])
        .await;
    assert_eq!(
        (&*client.who().await, logins.load(SeqCst)),
        ("guest", 0),
        "it had no CSRF token"
    );

    let before = client.copy();
    assert_eq!(
        give(&client, &next_code(&world)).await.brief(),
        "302 /account/1"
    );
    assert_eq!((&*client.who().await, logins.load(SeqCst)), ("user", 1));
    assert_eq!(client.get("/waiting").await.status, 403);
    assert_eq!(before.who().await, "guest");
}

#[tokio::test]
async fn it_ends_with_time_a_logout_or_a_change_to_the_account() {
    let endings: [fn(&World); 4] = [
        |world| world.time.pass(300),
        |world| world.members.change("user", |user| user.locked = true),
        |world| {
            world
                .members
                .change("user", |user| user.hash = Some("new".to_owned()))
        },
        |_| {},
    ];
    for (place, end) in endings.into_iter().enumerate() {
        let world = world();
        let client = world.client(firewall());
        client.log_in("admin").await;
        client.log_in("user").await;
        end(&world);
        if place == 3 {
            client.log_out().await;
        }
        assert_eq!(
            give(&client, &next_code(&world)).await.brief(),
            "302 /login",
            "{place}"
        );
        assert_eq!(client.who().await, "guest");
    }
}

#[tokio::test]
async fn a_login_from_code_keeps_only_the_same_users_factor() {
    let world = world();
    world.members.change("other", |other| {
        other.totp_secret = Some(crate::two_factor::SECRET.to_owned())
    });
    let client = world.client(firewall());
    client.log_in("user").await;
    assert_eq!(client.get("/become/user").await.brief(), "302 /2fa");
    give(&client, &next_code(&world)).await;
    assert_eq!(client.get("/become/user").await.text, "user");
    assert_eq!(client.get("/become/other").await.brief(), "302 /2fa");
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_file_exempts_a_login_limits_sessions_and_names_who_asks_again() {
    let yaml = "security:
        max_sessions: 1
        firewalls:
            main:
                form_login: ~
                http_basic: ~
                entry_point: http_basic
                re_authentication_entry_point: form_login
                two_factor: ~
                two_factor_exempt: [http_basic]
        access_control:
            - { path: ^/vault, roles: IS_AUTHENTICATED_VERY_RECENTLY }";
    let world = world();
    let bindings = Bindings::new().default_provider(world.members.clone());
    let config = Loader::new().load("security.yaml", yaml).unwrap();
    let layer = config.layer(Authorizer::manual(), &bindings).unwrap();
    let app = serve(
        layer
            .hashers(world.hasher.hashers())
            .clock(world.time.clock()),
    );
    let [first, second] = [(); 2].map(|()| Client::new(&app));

    let by_basic = first
        .get("/who")
        .basic("user", assize_tests::users::PASSWORD);
    assert_eq!(by_basic.await.text, "user");
    assert_eq!(first.get("/vault").await.status, 401);
    for client in [&first, &second] {
        assert_eq!(client.log_in("user").await.brief(), "302 /2fa");
        give(client, &next_code(&world)).await;
    }
    assert_eq!([first.who().await, second.who().await], ["guest", "user"]);
    world.time.pass(300);
    assert_eq!(second.get("/vault").await.brief(), "302 /login");
}

#[tokio::test]
async fn a_file_sets_the_paths_and_the_rules() {
    let yaml = "security:
        very_recent_authentication_lifetime: 60
        firewalls:
            main:
                form_login: ~
                re_authentication_entry_point: again
                two_factor: { auth_form_path: /code, check_path: /code, auth_code_parameter_name: c, default_target_path: /home }
        access_control:
            - { path: ^/vault, roles: ROLE_USER, requires: [IS_AUTHENTICATED_2FA, IS_AUTHENTICATED_VERY_RECENTLY] }";
    let world = world();
    let bindings = Bindings::new()
        .default_provider(world.members.clone())
        .entry_point_handler("again", async |_| "once more");
    let layer = Loader::new()
        .load("security.yaml", yaml)
        .unwrap()
        .layer(Authorizer::manual(), &bindings);
    let client = Client::new(&serve(
        layer
            .unwrap()
            .hashers(world.hasher.hashers())
            .clock(world.time.clock()),
    ));
    client.log_in("other").await;
    assert_eq!(client.get("/vault").await.status, 403);
    assert_eq!(client.log_in("user").await.brief(), "302 /code");
    assert_eq!(
        client
            .submit("/code", "two_factor", &[("c", &next_code(&world))])
            .await
            .brief(),
        "302 /home"
    );
    world.time.pass(59);
    assert_eq!(client.get("/vault").await.text, "user");
    world.time.pass(1);
    assert_eq!(client.get("/vault").await.text, "once more");
}

#[tokio::test]
async fn the_box_counts_when_the_form_is_on_a_firewall_that_shares_logins() {
    use assize::http::{Firewall, RememberMe, TwoFactor};
    let (world, form) = (
        world(),
        Firewall::new("code").pattern("^/2fa").context("main"),
    );
    let main = assize_tests::site::main_firewall().remember_me(RememberMe::new());
    let client = Client::new(&serve(
        world
            .layer(form.two_factor(TwoFactor::new()))
            .firewall(main),
    ));
    client.log_in_with("user", &[("_remember_me", "on")]).await;
    give(&client, &next_code(&world)).await;
    client.drop_session();
    assert_eq!(client.who().await, "user (remembered)");
}
