use std::sync::{Arc, Mutex};
use std::time::Duration;

use assize_accounts::{BreachCheck, PasswordFault, PasswordPolicy};
use assize_tests::accounts::Plan;
use assize_tests::assert_contains;
use axum::extract::Request;
use axum::http::StatusCode;

use crate::NEW;

async fn verdict(policy: &PasswordPolicy, password: &str) -> String {
    match policy.check(password, &["Ada Byron"]).await {
        Ok(()) => "ok".to_owned(),
        Err(PasswordFault::Unchecked(_)) => "Unchecked".to_owned(),
        Err(fault) => format!("{fault:?}"),
    }
}

#[tokio::test]
async fn length_common_passwords_and_own_words_count_and_kinds_of_character_do_not() {
    let policy = PasswordPolicy::new().words(["Fernhill Shop", "of"]);
    for (password, expected) in [
        ("", "TooShort(8)"),
        ("ääääöüß", "TooShort(8)"),
        (&"🔑".repeat(1000), "ok"),
        (&"k".repeat(1001), "TooLong"),
        ("12345678", "Common"),
        ("QwertyUiop", "Common"),
        ("Fernhill2027!", "OwnWords"),
        ("adabyronshop", "OwnWords"),
        ("fernhillpassword", "OwnWords"),
        ("ada walks by the river", "ok"),
        ("ofkqofzxofv", "ok"),
        ("onlylowercaseletters", "ok"),
        ("8302957461928", "ok"),
        ("密码可以很长也可以很短", "ok"),
    ] {
        assert_eq!(verdict(&policy, password).await, expected, "{password}");
    }
    assert_eq!(
        verdict(&policy.min_length(15), "kq7 zx91 vbn42").await,
        "TooShort(15)"
    );
}

/// Answers as the range API does, with the given status and lines. It keeps each request's head.
async fn service(status: u16, lines: String) -> (String, Arc<Mutex<Vec<String>>>) {
    let requests = Arc::<Mutex<Vec<String>>>::default();
    let seen = Arc::clone(&requests);
    let answer = async move |request: Request| {
        seen.lock()
            .unwrap()
            .push(format!("{} {:?}", request.uri(), request.headers()));
        if status == 0 {
            std::future::pending::<()>().await;
        }
        (
            StatusCode::from_u16(status).unwrap(),
            [("location", "/elsewhere")],
            lines,
        )
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/range/", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
    (url, requests)
}

#[tokio::test]
async fn the_breach_service_learns_five_digits_and_its_outage_accepts_nothing() {
    // From `printf 'walks by the river' | sha1sum`.
    let (prefix, suffix) = "2EF4712ACAD1B8E2C720EB36615D098706DB51DD".split_at(5);
    let other = "0018A45C4D1DEF81644B54AB7F969B88D65:10";
    for (status, lines, expected) in [
        (200, format!("{other}\r\n{suffix}:3"), "Breached"),
        (200, format!("{other}\r\n{suffix}:0"), "ok"),
        (200, other.to_owned(), "ok"),
        (
            200,
            "<html>Log in to this network</html>".to_owned(),
            "Unchecked",
        ),
        (200, format!("{other}\r\n").repeat(30_000), "Unchecked"),
        (200, String::new(), "Unchecked"),
        (429, String::new(), "Unchecked"),
        (302, String::new(), "Unchecked"),
        (0, String::new(), "Unchecked"),
    ] {
        let (url, requests) = service(status, lines).await;
        let patience = Duration::from_millis(if status == 0 { 50 } else { 30_000 });
        let check = BreachCheck::new(&url).unwrap().timeout(patience);
        assert_eq!(
            verdict(&PasswordPolicy::new().breach_check(check.clone()), NEW).await,
            expected
        );
        for request in requests.lock().unwrap().iter() {
            assert!(request.starts_with(&format!("/range/{prefix} ")) && !request.contains(suffix));
            assert_contains(request, "\"add-padding\": \"true\"");
        }
        let lenient = PasswordPolicy::new().breach_check(check.accept_when_down(true));
        assert_eq!(
            verdict(&lenient, NEW).await,
            expected.replace("Unchecked", "ok")
        );
    }
    assert_contains(
        BreachCheck::new("http://range.example/").unwrap_err(),
        "https://",
    );
}

#[tokio::test]
async fn a_reset_link_outlasts_an_outage_of_the_breach_service() {
    let check = BreachCheck::new(&service(503, String::new()).await.0).unwrap();
    let shop = Plan::new()
        .await
        .with(|it| it.password_policy(PasswordPolicy::new().breach_check(check)))
        .open();
    let link = shop.ask("/forgot-password", "reader").await;
    assert_contains(
        shop.guest()
            .act(&link, &[("new_password", NEW)])
            .await
            .gist(),
        "503 The password could not be checked",
    );
    assert_eq!(shop.guest().get(&link).await.status, 200);
}
