//! Cookies that are held back, sent twice or dropped.

use assize::http::{
    CookieSecure, Firewall, Logout, MemorySessions, RememberMe, SameSite, Sessions, SiteData,
};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{World, main_firewall, serve};

use crate::http::remember_me::{both_kinds, returning};
use crate::http::sessions::Upserting;

#[tokio::test]
async fn a_request_from_another_site_never_replaces_the_cookie_that_it_did_not_bring() {
    let app = serve(World::default().layer(main_firewall()));
    let form = [("_username", "planted"), ("_password", "wrong")];
    for (name, value) in [
        ("sec-fetch-site", "cross-site"),
        ("origin", "https://other.test"),
        ("origin", "null"),
    ] {
        for path in ["/login_check", "/note/a", "/account", "/logout"] {
            let answer = Client::new(&app)
                .post(path, &form)
                .header(name, value)
                .await;
            assert_eq!(answer.header("set-cookie"), "", "{path} with {name}");
        }
    }
    let link = Client::new(&app)
        .get("/note/a")
        .header("sec-fetch-site", "cross-site");
    assert_contains(
        link.header("sec-fetch-dest", "document")
            .await
            .header("set-cookie"),
        "assize_session=",
    );

    let strict = Sessions::new().samesite(SameSite::Strict);
    let app = serve(World::default().layer(main_firewall()).sessions(strict));
    let link = Client::new(&app)
        .get("/note/a")
        .header("sec-fetch-site", "cross-site");
    assert_eq!(
        link.header("sec-fetch-dest", "document")
            .await
            .header("set-cookie"),
        ""
    );
}

#[tokio::test]
async fn of_several_session_cookies_one_login_counts() {
    let app = serve(World::default().layer(main_firewall()));
    let cookie_after = async |paths: &[&str]| {
        let client = Client::new(&app);
        for path in paths {
            client.get(path).await;
        }
        format!(
            "assize_session={}",
            client.cookie("assize_session").unwrap()
        )
    };
    let (user, again) = (
        cookie_after(&["/become/user"]).await,
        cookie_after(&["/become/user"]).await,
    );
    let (other, guest) = (
        cookie_after(&["/become/other"]).await,
        cookie_after(&["/note/a"]).await,
    );
    let dead = |last: char| format!("assize_session=v1.{last}AAAAAAAAAAAAAAAAAAAAA");
    let [a, b, c, d] = ['A', 'B', 'C', 'D'].map(dead);
    for (cookies, who) in [
        (vec![&a, &user], "user"),
        (vec![&user, &a], "user"),
        (vec![&guest, &a, &b, &user], "user"),
        (vec![&user, &again], "user"),
        (vec![&user, &other], "guest"),
        (vec![&other, &a, &b, &c, &d, &user], "guest"),
    ] {
        let header = Vec::from_iter(cookies.iter().map(|cookie| cookie.as_str())).join("; ");
        assert_eq!(
            Client::new(&app)
                .get("/who")
                .header("cookie", &header)
                .await
                .text,
            who,
            "{header}"
        );
    }

    let client = Client::new(&app);
    client.get("/become/user").header("cookie", &a).await;
    assert_eq!(client.get("/who").header("cookie", &a).await.text, "user");
}

#[tokio::test]
async fn a_dead_twin_of_a_remember_me_cookie_is_passed_over() {
    for kind in both_kinds() {
        let client = returning(World::default().client(main_firewall().remember_me(kind))).await;
        let answer = client.get("/who").header("cookie", "REMEMBERME=dead").await;
        assert_eq!(answer.text, "user (remembered)");
    }
}

#[test]
fn a_cookie_that_browsers_would_drop_or_hold_back_does_not_build() {
    let with = |kind| World::default().layer(main_firewall().remember_me(kind));
    let stored = |sessions| World::default().layer(main_firewall()).sessions(sessions);
    let host = || {
        RememberMe::new()
            .name("__Host-R")
            .secure(CookieSecure::Always)
    };
    for (layer, fault) in [
        (
            with(RememberMe::new().path("/log")),
            "would not send the cookie \"REMEMBERME\" to \"/logout\"",
        ),
        (stored(Sessions::new().path("/app")), "to \"/login_check\""),
        (
            with(RememberMe::new().samesite(SameSite::None)),
            "`SameSite=None`",
        ),
        (
            stored(
                Sessions::new()
                    .samesite(SameSite::None)
                    .secure(CookieSecure::Never),
            )
            .https(true),
            "`SameSite=None`",
        ),
        (with(host().domain("example.com")), "no `domain`"),
        (
            World::default().layer(main_firewall().logout(Logout::new().delete_cookie(
                "__Host-cart",
                "/",
                Some("example.com"),
            ))),
            "no `domain`",
        ),
        (stored(Sessions::new().name("__secure-s")), "its prefix"),
    ] {
        assert_contains(layer.build().unwrap_err(), fault);
    }
    assert!(with(host()).build().is_ok());
}

#[tokio::test]
async fn a_logout_can_clear_site_data() {
    let logout = Logout::new().clear_site_data([SiteData::Storage, SiteData::Cache]);
    let client = World::default().client(main_firewall().logout(logout));
    client.log_in("user").await;
    assert_eq!(
        client.post("/logout", &[]).await.header("clear-site-data"),
        ""
    );
    assert_eq!(
        client.log_out().await.header("clear-site-data"),
        r#""cache", "storage""#
    );
}

#[tokio::test]
async fn a_hundred_thousand_guests_leave_nothing_in_the_store() {
    let store = Upserting::default();
    let app = serve(
        World::default()
            .layer(main_firewall())
            .sessions(Sessions::new().store(store.clone())),
    );
    for number in 0..100_000 {
        let guest = Client::new(&app);
        assert_eq!(guest.get("/csrf/authenticate").await.status, 200);
        if number % 100 == 0 {
            guest.get("/account").await;
            guest.log_in_with("user", &[("_password", "wrong")]).await;
            assert_eq!(guest.get("/login").await.text, "user|Invalid credentials.");
        }
    }
    assert_eq!(store.0.lock().unwrap().len(), 0);
}

#[tokio::test]
async fn a_guests_cookies_cannot_choose_the_error_or_leave_the_site() {
    use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

    let client = World::default().client(main_firewall());
    let plant = |answer: assize_tests::client::Answer, json: &str| {
        let header = answer.header("set-cookie");
        let value = format!("v1.{}", BASE64_URL_SAFE_NO_PAD.encode(json));
        client.set_cookie(header.split('=').next().unwrap(), &value);
    };
    for (error, shown) in [
        (r#""Call this number""#, "|"),
        (r#"{"stored":"Call"}"#, "|Invalid credentials."),
    ] {
        plant(
            client.log_in("nobody").await,
            &format!(r#"{{"username":null,"error":{error}}}"#),
        );
        assert_eq!(client.get("/login").await.text, shown);
    }
    plant(client.get("/account").await, r#""//other.test/""#);
    assert_eq!(client.log_in("user").await.brief(), "302 /");
}

#[tokio::test]
async fn a_firewall_that_refuses_a_shared_login_ends_it_nowhere_else() {
    let world = World::default();
    let strict = Firewall::new("strict").pattern("^/strict").context("site");
    let layer = world
        .layer(strict.user_checker(assize_tests::users::MemberChecker))
        .firewall(Firewall::new("main").context("site"))
        .sessions(Sessions::new().store(MemorySessions::default().clock(world.time.clock())));
    let client = Client::new(&serve(layer));
    client.get("/become/locked").await;
    assert_eq!(client.get("/strict").await.text, "guest");
    assert_eq!(client.who().await, "locked");
}
