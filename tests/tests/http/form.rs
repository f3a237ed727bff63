use std::sync::atomic::Ordering::SeqCst;

use assize::Security;
use assize::authentication::LoginFailure;
use assize::http::{Firewall, FormLogin, JsonLogin, Logout};
use assize_tests::assert_contains;
use assize_tests::client::Client;
use assize_tests::site::{World, describe, main_firewall, serve};
use assize_tests::users::PASSWORD;
use serde_json::json;

fn form(login: FormLogin) -> Firewall {
    Firewall::new("main").form_login(login)
}

#[tokio::test]
async fn a_guest_fails_once_succeeds_and_lands_on_the_page_first_asked_for() {
    let client = World::default().client(main_firewall());
    assert_eq!(client.get("/account?tab=2").await.brief(), "302 /login");
    client
        .get("/account/icon")
        .header("sec-fetch-dest", "image")
        .await;
    assert_eq!(
        client
            .log_in_with("user", &[("_password", "wrong")])
            .await
            .brief(),
        "302 /login"
    );
    assert_eq!(client.get("/login").await.text, "user|Invalid credentials.");
    assert_eq!(client.get("/login").await.text, "user|");
    assert_eq!(client.log_in("user").await.brief(), "302 /account?tab=2");
    assert_eq!(client.who().await, "user");
    assert_eq!(client.log_in("user").await.brief(), "302 /");
}

#[tokio::test]
async fn refused_accounts_stay_guests() {
    let client = World::default().client(main_firewall().json_login(JsonLogin::new()));
    for (name, message) in [
        ("nobody", "Invalid"),
        ("locked", "Invalid"),
        ("disabled", "Invalid"),
        ("stale", "has expired"),
    ] {
        client.log_in(name).await;
        assert_contains(client.get("/login").await.text, message);
        let answer = client
            .post_json(
                "/login_check",
                json!({ "username": name, "password": PASSWORD }),
            )
            .await;
        assert_eq!(
            (answer.status, answer.header("www-authenticate").is_empty()),
            (401, false)
        );
        assert_contains(answer.text, message);
        assert_eq!(client.get(&format!("/become/{name}")).await.status, 401);
        assert_eq!(client.who().await, "guest");
    }
    assert_eq!(client.get("/become/user").await.text, "user");
    assert_eq!(client.who().await, "user");
}

#[tokio::test]
async fn malformed_logins_name_their_fault_and_cost_nothing() {
    let world = World::default();
    let client =
        world.client(form(FormLogin::new().enable_csrf(false)).json_login(JsonLogin::new()));
    let (form, json, long) = (
        "application/x-www-form-urlencoded",
        "application/json",
        "x".repeat(4097),
    );
    for (kind, body, status, fault) in [
        (
            form,
            "_username=user".to_owned(),
            400,
            "`_password` is missing",
        ),
        (
            form,
            "_username=user&_password=%FF".to_owned(),
            400,
            "UTF-8",
        ),
        (
            "text/plain",
            json!({ "username": "user", "password": PASSWORD }).to_string(),
            400,
            "URL-encoded",
        ),
        (
            form,
            format!("_username={long}&_password=x"),
            400,
            "too long",
        ),
        (
            form,
            format!("_username=user&_password={long}"),
            400,
            "too long",
        ),
        (
            form,
            format!("_username=user&_password=x&{}", long.repeat(16)),
            413,
            "64 KiB",
        ),
        (json, " ".repeat(65 * 1024), 413, "64 KiB"),
        (json, "{\"password\": \"hunter".to_owned(), 400, "not JSON"),
        (json, "[".repeat(10_000), 400, "not JSON"),
        (
            json,
            json!({ "username": "user", "password": null }).to_string(),
            400,
            "must be a string",
        ),
        (
            json,
            json!({ "username": ["user"], "password": "x" }).to_string(),
            400,
            "must be a string",
        ),
        (
            json,
            json!({ "username": "user", "password": "" }).to_string(),
            401,
            "Invalid",
        ),
    ] {
        let answer = client
            .request("POST", "/login_check")
            .body(kind, body)
            .await;
        assert_eq!(
            (answer.status, answer.header("set-cookie")),
            (status, String::new()),
            "{fault}"
        );
        assert_contains(answer.text, fault);
    }
    assert_eq!(
        (world.hasher.calls(), world.members.loads.load(SeqCst)),
        (0, 0)
    );
}

#[tokio::test]
async fn only_local_targets_are_followed() {
    let client =
        World::default().client(form(FormLogin::new().use_referer(true).enable_csrf(false)));
    let from = |referer: &str| {
        client
            .post(
                "/login_check",
                &[("_username", "user"), ("_password", PASSWORD)],
            )
            .header("referer", referer)
    };
    for target in [
        "//evil.example",
        "https://evil.example/a",
        "/\\evil.example",
        "/\t/evil.example",
        "/a\r\nb: c",
        "/a b",
        "javascript:x",
        "",
    ] {
        assert_eq!(
            client
                .log_in_with("user", &[("_target_path", target)])
                .await
                .brief(),
            "302 /",
            "{target:?}"
        );
        assert_eq!(
            client
                .log_in_with("nobody", &[("_failure_path", target)])
                .await
                .brief(),
            "302 /login"
        );
    }
    for referer in [
        "https://evil.example/a",
        "http://example.com//evil.example",
        "http://example.com/login?a",
        "junk junk",
    ] {
        assert_eq!(from(referer).await.brief(), "302 /", "{referer}");
    }
    assert_eq!(from("http://example.com/a?b").await.brief(), "302 /a?b");
    assert_eq!(
        client
            .log_in_with("user", &[("_target_path", "/é")])
            .await
            .brief(),
        "302 /%C3%A9"
    );
    assert_eq!(
        client
            .log_in_with("nobody", &[("_failure_path", "/again")])
            .await
            .brief(),
        "302 /again"
    );
}

#[tokio::test]
async fn login_and_logout_need_a_post_with_this_sessions_token() {
    let world = World::default();
    let client = world.client(main_firewall());
    let foreign = client.copy().get("/csrf/authenticate").await.text;
    for token in ["", "v1..", &foreign, &client.get("/csrf/logout").await.text] {
        client.log_in_with("user", &[("_csrf_token", token)]).await;
        assert_contains(client.get("/login").await.text, "Invalid CSRF token");
    }
    assert_eq!(world.hasher.calls(), 0);
    assert_eq!(
        client
            .get("/login_check?_username=user&_password=open+sesame")
            .await
            .text,
        "guest"
    );

    client.log_in("user").await;
    assert_eq!(
        (
            client.get("/logout").await.text,
            client.post("/logout", &[]).await.status
        ),
        ("user".into(), 403)
    );
    assert_eq!(client.log_out().await.brief(), "302 /");
    assert_eq!(client.cookie("assize_session"), None);
}

#[tokio::test]
async fn options_rename_fields_and_choose_targets() {
    let login = FormLogin::new()
        .login_path("/in")
        .check_path("/in")
        .username_parameter("login[name]")
        .password_parameter("login[secret]")
        .enable_csrf(false)
        .post_only(false)
        .default_target_path("/home")
        .always_use_default_target_path(true)
        .failure_path("/oops");
    let logout = Logout::new()
        .path("/out")
        .target("/bye")
        .post_only(false)
        .enable_csrf(false)
        .delete_cookie("theme", "/", None);
    let client = World::default().client(form(login).logout(logout));
    assert_eq!(
        (
            client.get("/account").await.brief(),
            client.get("/in").await.status
        ),
        ("302 /in".into(), 200)
    );
    assert_eq!(
        client
            .post("/in", &[("login[name]", "user"), ("login[secret]", "")])
            .await
            .brief(),
        "302 /oops"
    );
    assert_eq!(
        client
            .get("/in?login%5Bname%5D=user&login%5Bsecret%5D=open+sesame")
            .await
            .brief(),
        "302 /home"
    );
    client.set_cookie("theme", "dark");
    assert_eq!(client.get("/out").await.brief(), "302 /bye");
    assert_eq!(
        (client.who().await, client.cookie("theme")),
        ("guest".into(), None)
    );
}

#[tokio::test]
async fn handlers_answer_logins_but_not_outages() {
    let world = World::default();
    let json = JsonLogin::new()
        .username_path("auth.name")
        .password_path("auth.secret")
        .success_handler(async |_, security: Security| format!("hello {}", describe(&security)))
        .failure_handler(async |_, failure: LoginFailure| format!("no: {failure}"));
    let client = world.client(main_firewall().json_login(json));
    let attempt = |secret| {
        client.post_json(
            "/login_check",
            json!({ "auth": { "name": "user", "secret": secret } }),
        )
    };
    assert_eq!(attempt("wrong").await.text, "no: Invalid credentials.");
    assert_eq!(
        (attempt(PASSWORD).await.text, client.who().await),
        ("hello user".into(), "user".into())
    );

    let guest = client.copy();
    guest.drop_session();
    world.members.is_down.store(true, SeqCst);
    assert_eq!(
        (
            attempt(PASSWORD).await.status,
            guest.log_in("user").await.status,
            client.who().await
        ),
        (503, 503, "503".into())
    );
    world.members.is_down.store(false, SeqCst);
    assert_eq!(client.who().await, "user");
}

#[tokio::test]
async fn a_saved_path_that_leads_off_the_site_is_dropped() {
    let layer = World::default()
        .layer(main_firewall())
        .allow_ambiguous_paths(true);
    let app = serve(layer);
    for path in ["//evil.example/../account", "/\\evil.example/../account"] {
        let client = Client::new(&app);
        assert_eq!(client.get(path).await.brief(), "302 /login");
        assert_eq!(client.log_in("user").await.brief(), "302 /");
    }
}

#[tokio::test(start_paused = true)]
async fn a_streamed_body_is_cut_off_by_size_and_by_time() {
    let client = World::default().client(main_firewall());
    for (kibibytes, status, fault) in [(65, 413, "64 KiB"), (1, 400, "in time")] {
        let (mut sender, body) = http_body_util::Channel::<axum::body::Bytes>::new(100);
        for _ in 0..kibibytes {
            sender.send_data(vec![b'x'; 1024].into()).await.unwrap();
        }
        let call = client.request("POST", "/login_check");
        let answer = call
            .body(
                "application/x-www-form-urlencoded",
                axum::body::Body::new(body),
            )
            .await;
        assert_eq!(answer.status, status);
        assert_contains(answer.text, fault);
    }
}
