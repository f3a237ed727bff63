use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use assize::authentication::{
    AnyProvider, MemoryRememberMe, RememberMeStore, Secrets, UserProvider,
};
use assize::http::{
    CookieSecure, Firewall, FormLogin, JsonLogin, Logout, Recognized, RememberMe,
    RememberMeHandler, SameSite,
};
use assize::{BoxError, User, async_trait};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{SECRET, World, main_firewall};
use assize_tests::users::{CountingHasher, PASSWORD};
use serde_json::json;

const YEAR: u64 = 365 * 24 * 3600;

pub(crate) fn both_kinds() -> [RememberMe; 2] {
    [
        RememberMe::new(),
        RememberMe::new().token_provider(MemoryRememberMe::default()),
    ]
}

/// Logged in with the box ticked, and the browser since closed.
pub(crate) async fn returning(client: Client) -> Client {
    client.log_in_with("user", &[("_remember_me", "on")]).await;
    client.drop_session();
    client
}

#[tokio::test]
async fn a_remembered_user_steps_up_with_a_new_session_and_logs_out() {
    for kind in both_kinds() {
        let client = World::default().client(main_firewall().remember_me(kind));
        client.log_in("user").await;
        assert_eq!(client.cookie("REMEMBERME"), None);

        let client = returning(client).await;
        assert_eq!(client.get("/account").await.text, "user (remembered)");
        assert_eq!(client.get("/full").await.brief(), "302 /login");
        let (old_session, before) = (client.cookie("assize_session").unwrap(), client.copy());
        assert_eq!(
            client
                .log_in_with("user", &[("_remember_me", "1")])
                .await
                .brief(),
            "302 /full"
        );
        assert_eq!(client.get("/full").await.text, "user");
        assert_ne!(client.cookie("assize_session").unwrap(), old_session);
        before.set_cookie("REMEMBERME", "");
        assert_eq!(before.who().await, "guest");

        client.log_out().await;
        assert_eq!(
            (client.cookie("REMEMBERME"), &*client.who().await),
            (None, "guest")
        );
    }
}

#[tokio::test]
async fn a_changed_account_or_the_lifetime_ends_both_kinds() {
    let changes: [fn(&World); 7] = [
        |world| {
            world.members.change("user", |member| {
                member.hash = Some(CountingHasher::stored("new"))
            })
        },
        |world| {
            world
                .members
                .change("user", |member| member.email = "new@example.com")
        },
        |world| {
            world
                .members
                .change("user", |member| member.enabled = false)
        },
        |world| world.members.change("user", |member| member.locked = true),
        |world| {
            world
                .members
                .change("user", |member| member.password_expired = true)
        },
        |world| world.members.remove("user"),
        |world| world.time.pass(YEAR),
    ];
    for change in changes {
        for kind in both_kinds() {
            let world = World::default();
            let client = returning(world.client(main_firewall().remember_me(kind))).await;
            world.time.pass(YEAR - 1);
            assert_eq!(client.who().await, "user (remembered)");
            client.drop_session();
            change(&world);
            assert_eq!(
                (&*client.who().await, client.cookie("REMEMBERME")),
                ("guest", None)
            );
        }
    }
}

#[tokio::test]
async fn an_outage_loses_no_cookie() {
    for kind in both_kinds() {
        let world = World::default();
        let client = returning(world.client(main_firewall().remember_me(kind))).await;
        world.members.is_down.store(true, SeqCst);
        assert_eq!(client.who().await, "503");
        world.members.is_down.store(false, SeqCst);
        world.time.pass(3600);
        assert_eq!(client.who().await, "user (remembered)");
    }
}

#[tokio::test]
async fn a_signed_cookie_is_good_only_unaltered_on_its_firewall_under_a_known_secret() {
    let world = World::default();
    let client = returning(world.client(main_firewall().remember_me(RememberMe::new()))).await;
    let cookie = client.cookie("REMEMBERME").unwrap();
    let mut forgeries = vec![
        cookie.replacen("dXNlcg", "YWRtaW4", 1),
        format!("{cookie}A"),
        format!("{cookie}."),
    ];
    for at in 1..cookie.len() {
        let mut swapped = cookie.clone().into_bytes();
        swapped.swap(at - 1, at);
        forgeries.extend([String::from_utf8(swapped).unwrap(), cookie[..at].to_owned()]);
    }
    for forgery in forgeries.iter().filter(|forgery| **forgery != cookie) {
        let forger = client.copy();
        forger.set_cookie("REMEMBERME", forgery);
        assert_eq!(forger.who().await, "guest", "{forgery}");
    }

    let new = || Secrets::new([2; 32]).unwrap();
    let on = |name, secrets| {
        world.client(Firewall::new(name).remember_me(RememberMe::new().secret(secrets)))
    };
    assert_eq!(
        on("other", Secrets::new(SECRET).unwrap())
            .with_cookies_of(&client)
            .who()
            .await,
        "guest"
    );
    assert_eq!(
        on("main", new()).with_cookies_of(&client).who().await,
        "guest"
    );
    let rotating = on("main", new().previous(SECRET).unwrap()).with_cookies_of(&client);
    assert_eq!(rotating.who().await, "user (remembered)");
    assert_eq!(
        on("main", new()).with_cookies_of(&rotating).who().await,
        "user (remembered)"
    );
}

#[tokio::test]
async fn the_row_holds_a_hash_and_alone_says_who_it_is() {
    let (world, store) = (World::default(), MemoryRememberMe::default());
    let options = || RememberMe::new().token_provider(store.clone());
    let client = returning(world.client(main_firewall().remember_me(options()))).await;
    let cookie = client.cookie("REMEMBERME").unwrap();
    let [_, series, secret] = *Vec::from_iter(cookie.split('.')) else {
        panic!("{cookie}")
    };
    let row = store.load(series).await.unwrap().unwrap();
    assert!(row.identifier == "user" && !row.state.contains(secret));
    assert_eq!(
        world
            .client(Firewall::new("other").remember_me(options()))
            .with_cookies_of(&client)
            .who()
            .await,
        "guest"
    );

    assert_eq!(client.who().await, "user (remembered)");
    store.delete_user("user").await.unwrap();
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn options_shape_the_cookie_and_say_when_it_is_given() {
    let world = World::default();
    let options = RememberMe::new()
        .name("keep")
        .lifetime(Duration::from_secs(90))
        .path("/a")
        .domain("example.com");
    let options = options
        .secure(CookieSecure::Always)
        .httponly(false)
        .samesite(SameSite::Strict)
        .remember_me_parameter("stay");
    let client = world.client(
        main_firewall()
            .logout(Logout::new().path("/a/logout"))
            .json_login(JsonLogin::new())
            .remember_me(options),
    );
    let answer = client
        .post_json(
            "/login_check",
            json!({ "username": "user", "password": PASSWORD, "stay": true }),
        )
        .await;
    assert_contains(
        answer.header("set-cookie"),
        "; SameSite=Strict; Secure; Path=/a; Domain=example.com; Max-Age=90",
    );
    client.log_in("other").await;
    assert_eq!(client.cookie("keep"), None);

    for is_supported in [true, false] {
        let firewall = Firewall::new("main").form_login(FormLogin::new().remember_me(is_supported));
        let client = world.client(
            firewall.remember_me(
                RememberMe::new()
                    .always_remember_me(true)
                    .signature_properties(["password"]),
            ),
        );
        client.log_in("user").await;
        client.drop_session();
        world
            .members
            .change("user", |member| member.email = "changed@example.com");
        assert_eq!(
            client.who().await,
            if is_supported {
                "user (remembered)"
            } else {
                "guest"
            }
        );
    }
}

#[tokio::test]
async fn an_own_handler_still_passes_the_checker() {
    struct ByName;

    #[async_trait]
    impl RememberMeHandler for ByName {
        async fn remember(&self, user: &dyn User) -> Result<String, BoxError> {
            Ok(user.identifier())
        }

        async fn recognize(
            &self,
            cookie: &str,
            users: &AnyProvider,
        ) -> Result<Option<Recognized>, BoxError> {
            Ok(users.refresh(cookie).await?.map(Recognized::new))
        }
    }

    let client = returning(
        World::default().client(main_firewall().remember_me(RememberMe::new().handler(ByName))),
    )
    .await;
    assert_eq!(client.copy().who().await, "user (remembered)");
    client.set_cookie("REMEMBERME", "locked");
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_logout_clears_the_cookie_of_a_firewall_with_the_same_context() {
    let other = Firewall::new("other")
        .pattern("^/logout")
        .context("main")
        .logout(assize::http::Logout::new());
    let main = Firewall::new("main")
        .form_login(FormLogin::new())
        .remember_me(RememberMe::new());
    let client = returning(Client::new(&assize_tests::site::serve(
        World::default().layer(other).firewall(main),
    )))
    .await;
    assert_eq!(client.who().await, "user (remembered)");
    client.log_out().await;
    assert_eq!(client.who().await, "guest");
}

#[tokio::test]
async fn a_login_clears_a_cookie_that_another_tab_has_set_meanwhile() {
    for kind in both_kinds() {
        let client = World::default().client(main_firewall().remember_me(kind));
        let cleared = client.log_in("user").await.header("set-cookie");
        assert_contains(cleared, "REMEMBERME=;");
    }
}
