//! Second factors and sessions, with codes from Debian's `oathtool`.

use std::process::Command;
use std::time::Duration;

use assize_tests::assert_contains;

use crate::chromium::browse;
use crate::process::{Blog, PASSWORD, submit};

/// The TOTP code for `ahead` seconds from now. Each code works once, so a second login needs a
/// later one.
pub(crate) fn code(secret: &str, ahead: u32) -> String {
    let when = format!("--now=now + {ahead} seconds");
    let output = Command::new("oathtool")
        .args(["--totp", "--base32", &when, secret])
        .output();
    String::from_utf8(output.unwrap().stdout)
        .unwrap()
        .trim()
        .to_owned()
}

#[tokio::test]
#[ignore = "needs oathtool: run tests/services.sh"]
async fn careful_needs_a_code_also_on_a_database_of_the_first_release() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!(
        "sqlite:{}?mode=rwc",
        folder.path().join("blog.db").display()
    );
    let old = "CREATE TABLE accounts (name TEXT PRIMARY KEY, email TEXT NOT NULL, password_hash TEXT NOT NULL,
        roles JSONB NOT NULL, enabled BOOLEAN NOT NULL, verified BOOLEAN NOT NULL)";
    sqlx::raw_sql(old)
        .execute(&sqlx::SqlitePool::connect(&url).await.unwrap())
        .await
        .unwrap();
    let blog = Blog::start(&["--database", &url]);
    let client = blog.logged_in("careful").await;
    assert_eq!(client.get("/account").await.brief(), "302 /2fa");
    assert_eq!(
        blog.client()
            .get("/api/posts")
            .basic("careful", PASSWORD)
            .await
            .status,
        401
    );
    let code = code("JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP", 0);
    submit(&client, "/2fa", "/2fa_check", &[("_auth_code", &code)]).await;
    let fields = [
        ("current_password", PASSWORD),
        ("new_password", "another password"),
    ];
    assert_contains(
        submit(&client, "/account/password", "/account/password", &fields)
            .await
            .text,
        "Password changed",
    );
    assert_eq!(client.get("/security/vault").await.status, 200);
    assert_eq!(
        blog.logged_in("admin")
            .await
            .get("/security/vault")
            .await
            .status,
        403
    );
}

#[tokio::test]
#[ignore = "needs Chromium and oathtool: run tests/services.sh"]
async fn a_factor_is_set_up_used_and_asked_for_again_and_another_browser_is_ended() {
    let folder = tempfile::tempdir().unwrap();
    let (database, file) = (
        format!("sqlite:{}", folder.path().join("blog.db").display()),
        folder.path().join("hasty.yaml"),
    );
    let hasty = include_str!("../../security.yaml").replacen(
        "security:",
        "security:\n    recent_authentication_lifetime: 4",
        1,
    );
    std::fs::write(&file, hasty).unwrap();
    let blog = Blog::start(&["--database", &database]);
    // Browsers share cookies between ports, so one login works on both servers.
    let hasty = Blog::start(&["--database", &database, "--config", file.to_str().unwrap()]);
    let other = blog.logged_in("author").await;
    browse(format!("http://{}", blog.address), async move |mut tab| {
        tab.open("/security/two-factor").await;
        tab.log_in("author", PASSWORD).await;
        let secret = tab.text("#secret").await;
        tab.submit(&[("code", "000")]).await;
        assert_eq!(tab.text("#secret").await, secret);
        tab.photograph("setup").await;
        tab.submit(&[("code", &code(&secret, 0))]).await;
        let recovery = [
            tab.text("li:nth-child(1)").await,
            tab.text("li:nth-child(2)").await,
            tab.text("li:nth-child(3)").await,
        ];
        assert_eq!(other.get("/account").await.brief(), "302 /login");
        let other = blog.logged_in("author").await;
        submit(
            &other,
            "/2fa",
            "/2fa_check",
            &[("_auth_code", &recovery[2])],
        )
        .await;
        tab.photograph("recovery").await;

        for code in [&code(&secret, 30), &recovery[0]] {
            tab.press("#logout").await;
            tab.open("/security/vault").await;
            tab.log_in("author", PASSWORD).await;
            tab.submit(&[("_auth_code", "123 456")]).await;
            assert_contains(tab.text(".error").await, "wrong");
            tab.photograph("code").await;
            tab.submit(&[("_auth_code", code)]).await;
            assert_eq!(tab.path().await, "/security/vault");
        }

        tokio::time::sleep(Duration::from_secs(4)).await;
        let usual = std::mem::replace(&mut tab.origin, format!("http://{}", hasty.address));
        tab.open("/security/sessions").await;
        assert_eq!(tab.path().await, "/login");
        tab.photograph("again").await;
        tab.submit(&[("_password", PASSWORD)]).await;
        tab.submit(&[("_auth_code", &recovery[0])]).await;
        assert_eq!(tab.path().await, "/2fa");
        tab.submit(&[("_auth_code", &recovery[1])]).await;
        assert_eq!(tab.path().await, "/security/sessions");

        tab.origin = usual;
        tab.open("/security/sessions").await;
        tab.photograph("sessions").await;
        assert_eq!(other.get("/account").await.status, 200);
        tab.press(".session button").await;
        assert_eq!(other.get("/account").await.brief(), "302 /login");
        assert_eq!(tab.text("#me").await, "author");
    })
    .await;
}
