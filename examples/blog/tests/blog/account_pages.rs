//! Every flow of the account pages in Chromium, with mail through Debian's aiosmtpd.

use std::process::Command;

use assize_tests::assert_contains;
use assize_tests::process::Process;
use fantoccini::key::Key;
use serde_json::Value;

use crate::chromium::{Tab, browse};
use crate::process::{Blog, PASSWORD};
use crate::second_factor::code;

pub(crate) struct MailServer(Process);

impl MailServer {
    /// The text of the next mail, which must be for this address and about this subject.
    pub(crate) fn next(&mut self, address: &str, subject: &str) -> String {
        let mail: Value = serde_json::from_str(&self.0.printed_after("mail ")).unwrap();
        assert_eq!(mail["recipients"], serde_json::json!([address]), "{mail}");
        assert_contains(&mail["headers"]["Subject"], subject);
        for header in ["Date", "From", "Message-ID", "Auto-Submitted"] {
            assert!(mail["headers"][header].is_string(), "{mail}");
        }
        mail["text"].as_str().unwrap().to_owned()
    }

    pub(crate) async fn follow(&mut self, tab: &Tab, address: &str, subject: &str) {
        let text = self.next(address, subject);
        let link = text
            .lines()
            .find(|line| line.starts_with(&tab.origin))
            .unwrap();
        tab.browser.goto(link).await.unwrap();
    }
}

pub(crate) fn mail_server() -> (MailServer, String) {
    let script = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../tests/fixtures/smtp-server.py"
    );
    let mut server = Process::start(Command::new("/usr/bin/python3").arg(script));
    let url = format!("smtp://127.0.0.1:{}", server.printed_after("port "));
    (MailServer(server), url)
}

async fn with_mail<F: Future<Output = ()> + Send + 'static>(
    story: impl FnOnce(Tab, Blog, MailServer) -> F,
) {
    let (server, url) = mail_server();
    let blog = Blog::start(&["--smtp", &url]);
    browse(format!("http://{}", blog.address), |tab| {
        story(tab, blog, server)
    })
    .await;
}

const ADDRESS: &str = "newcomer@example.com";
const NEW: &str = "walks by the river";

#[tokio::test]
#[ignore = "needs Chromium, axe-core and aiosmtpd: run tests/services.sh"]
async fn a_newcomer_registers_writes_moves_and_leaves() {
    with_mail(async |tab, blog, mut mail| {
        tab.open("/register").await;
        tab.inspect("register").await;
        tab.submit(&[
            ("name", "newcomer"),
            ("email", ADDRESS),
            ("password", "password"),
        ])
        .await;
        tab.inspect("register-rejected").await;
        // By keyboard alone: the field with the problem has the focus, and Enter sends the form.
        tab.browser
            .execute("document.body.id = 'left'", vec![])
            .await
            .unwrap();
        let focused = tab.browser.active_element().await.unwrap();
        focused
            .send_keys(&format!("{NEW}{}", Key::Enter))
            .await
            .unwrap();
        assert_eq!(tab.text("body:not(#left) h1").await, "Check your mail");
        tab.inspect("check-your-mail").await;
        mail.next(ADDRESS, "Finish your registration");
        tab.press("#next").await;
        tab.inspect("resend").await;
        tab.submit(&[("email", ADDRESS)]).await;
        tab.browser.delete_all_cookies().await.unwrap();
        mail.follow(&tab, ADDRESS, "Finish your registration").await;
        assert_eq!(tab.path().await, "/verify");
        tab.inspect("verify").await;
        tab.submit(&[("password", NEW)]).await;
        assert_eq!(tab.text("#me").await, "newcomer");
        assert_eq!(
            tab.browser
                .execute("return document.referrer", vec![])
                .await
                .unwrap(),
            ""
        );

        tab.open("/posts/new").await;
        tab.inspect("write").await;
        tab.submit(&[("title", "A first post"), ("body", "Hello")])
            .await;
        assert_contains(blog.client().get("/posts/10").await.text, "by newcomer");

        tab.press("#me").await;
        tab.inspect("account").await;
        tab.press("[href='/account/address']").await;
        tab.inspect("address").await;
        tab.submit(&[("email", "moved@example.com")]).await;
        mail.follow(&tab, "moved@example.com", "Confirm your new address")
            .await;
        tab.inspect("confirm-address").await;
        tab.submit(&[]).await;
        assert_contains(mail.next(ADDRESS, "was changed"), "moved@example.com");

        tab.open("/account/close").await;
        tab.inspect("close").await;
        tab.tick("[name=confirm]").await;
        tab.submit(&[]).await;
        assert_eq!(tab.text("h1").await, "Account closed");
        mail.next("moved@example.com", "was closed");
        tab.open("/posts/10").await;
        assert_eq!(tab.text("h1").await, "Not Found");
        tab.inspect("not-found").await;
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium, axe-core and aiosmtpd: run tests/services.sh"]
async fn a_user_logs_in_by_a_link_makes_a_key_and_resets_the_password() {
    with_mail(async |tab, blog, mut mail| {
        let address = "reader@example.com";
        tab.open("/account/api-keys").await;
        tab.inspect("login").await;
        tab.press("[href='/login/link']").await;
        tab.inspect("login-link").await;
        tab.submit(&[("email", address)]).await;
        mail.follow(&tab, address, "Log in to").await;
        tab.inspect("open-login-link").await;
        tab.submit(&[]).await;
        assert_eq!(tab.path().await, "/account/api-keys");

        tab.tick("[name=scope]").await;
        tab.submit(&[("name", "Feed “reader” <b>é</b>")]).await;
        tab.inspect("new-key").await;
        let key = tab.text("#secret").await;
        assert_contains(
            mail.next(address, "new API key"),
            "“Feed “reader” <b>é</b>”",
        );
        assert_eq!(
            blog.client().get("/api/posts/5").bearer(&key).await.status,
            200
        );
        tab.press("#next").await;
        tab.inspect("keys").await;
        let elsewhere = blog.logged_in("reader").await;
        tab.open("/security/sessions").await;
        tab.inspect("sessions").await;
        tab.open("/posts/1/edit").await;
        assert_contains(tab.text("main").await, "Only its author or an admin");
        tab.inspect("denied").await;

        tab.open("/forgot-password").await;
        tab.inspect("forgot-password").await;
        tab.submit(&[("email", address)]).await;
        mail.follow(&tab, address, "Choose a new password").await;
        let link = tab.browser.current_url().await.unwrap();
        tab.submit(&[("new_password", "short")]).await;
        tab.inspect("reset").await;
        tab.submit(&[("new_password", NEW)]).await;
        mail.next(address, "was reset");
        assert_eq!(
            blog.client().get("/api/posts/5").bearer(&key).await.status,
            401
        );
        assert_eq!(elsewhere.get("/account").await.status, 302);
        tab.browser.goto(link.as_str()).await.unwrap();
        tab.inspect("dead-link").await;

        tab.open("/account/password").await;
        tab.log_in("reader", NEW).await;
        tab.inspect("password").await;
        tab.submit(&[
            ("current_password", NEW),
            ("new_password", "swims in the lake"),
        ])
        .await;
        mail.next(address, "was changed");
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium, axe-core, aiosmtpd and oathtool: run tests/services.sh"]
async fn an_admin_sets_up_an_app_gets_new_codes_and_removes_it() {
    with_mail(async |tab, _blog, mut mail| {
        let address = "admin@example.com";
        tab.open("/security/two-factor").await;
        tab.log_in("admin", PASSWORD).await;
        tab.inspect("authenticator").await;
        let secret = tab.text("#secret").await;
        tab.submit(&[("code", &code(&secret, 0))]).await;
        tab.inspect("recovery-codes").await;
        mail.next(address, "was set up");
        tab.open("/security/two-factor").await;
        tab.inspect("authenticator-on").await;
        tab.press("#new-codes").await;
        let recovery_code = tab.text("li").await;
        mail.next(address, "new recovery codes");

        tab.press("#logout").await;
        tab.inspect("posts").await;
        tab.open("/security/two-factor").await;
        tab.log_in("admin", PASSWORD).await;
        tab.inspect("code").await;
        tab.submit(&[("_auth_code", &recovery_code)]).await;
        tab.press("#remove").await;
        mail.next(address, "was removed");

        tab.open("/admin").await;
        tab.inspect("admin").await;
        tab.press("#act-as-reader").await;
        tab.open("/account/password").await;
        assert_eq!(tab.text("h1").await, "Access denied");
        tab.inspect("acting").await;
    })
    .await;
}
