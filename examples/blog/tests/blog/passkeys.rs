//! Passkeys in Chromium, with its virtual authenticator.

use assize_tests::assert_contains;
use serde_json::json;

use crate::account_pages::mail_server;
use crate::chromium::{Tab, browse};
use crate::process::{Blog, PASSWORD};
use crate::second_factor::code;

/// A script for every page. It turns passkey autofill off unless the URL has `?autofill`, because
/// the virtual authenticator would pick a passkey at once. If `localStorage.wanted` is set, new
/// passkeys use that algorithm.
const RIG: &str = "
    if (!location.search.includes('autofill')) PublicKeyCredential.isConditionalMediationAvailable = async () => false;
    const create = navigator.credentials.create.bind(navigator.credentials);
    navigator.credentials.create = async (options) => {
        const offered = options.publicKey.pubKeyCredParams;
        if (localStorage.wanted) options.publicKey.pubKeyCredParams = offered.filter(({ alg }) => alg == localStorage.wanted);
        const made = await create(options);
        localStorage.made = made.response.getPublicKeyAlgorithm();
        return made;
    };";

async fn plug_in(tab: &Tab) -> serde_json::Value {
    tab.dev_tools(
        "Page.addScriptToEvaluateOnNewDocument",
        json!({ "source": RIG }),
    )
    .await;
    tab.open("/").await;
    tab.add_authenticator().await
}

async fn log_out(tab: &Tab) {
    tab.open("/").await;
    tab.press("#logout").await;
}

async fn press_for_a_passkey(tab: &Tab, button: &str) {
    tab.find(&format!("form:not([hidden]) {button}")).await;
    tab.press(button).await;
}

fn origin_of(blog: &Blog) -> String {
    format!("http://localhost:{}", blog.address.port())
}

#[tokio::test]
#[ignore = "needs Chromium, axe-core and oathtool: run tests/services.sh"]
async fn each_use_with_each_algorithm_and_after_a_restart() {
    for algorithm in [-7, -8, -257] {
        let folder = tempfile::tempdir().unwrap();
        let database = format!(
            "sqlite:{}?mode=rwc",
            folder.path().join("blog.db").display()
        );
        let blog = Blog::start(&["--database", &database]);
        browse(origin_of(&blog), async move |tab| {
            let look = async |name| {
                if algorithm == -7 {
                    tab.inspect(name).await
                }
            };
            plug_in(&tab).await;
            tab.browser
                .execute("localStorage.wanted = arguments[0]", vec![algorithm.into()])
                .await
                .unwrap();
            tab.open("/account").await;
            look("login-with-passkey").await;
            tab.log_in("reader", PASSWORD).await;
            tab.press("[href='/account/passkeys']").await;
            tab.fill_in(&[("name", "Laptop")]).await;
            press_for_a_passkey(&tab, "#add").await;
            assert_eq!(
                tab.browser
                    .execute("return +localStorage.made", vec![])
                    .await
                    .unwrap(),
                algorithm
            );
            tab.fill_in(&[("name", "Work laptop")]).await;
            tab.press("[value=rename]").await;
            tab.tick("form:not([hidden]) #add").await;
            assert_contains(
                tab.text("[data-fault=known]:not([hidden])").await,
                "already",
            );
            look("passkeys").await;

            tab.open("/security/vault").await;
            look("passkey-step-up").await;
            press_for_a_passkey(&tab, "#passkey").await;
            assert_eq!(tab.text("h1").await, "The vault");
            tab.open("/security/two-factor").await;
            let secret = tab
                .find("[name=secret]")
                .await
                .attr("value")
                .await
                .unwrap()
                .unwrap();
            tab.submit(&[("code", &code(&secret, 0))]).await;
            log_out(&tab).await;

            let port = blog.address.port();
            drop(blog);
            let _blog = Blog::start_at(port, &["--database", &database]);
            tab.open("/security/vault").await;
            tab.log_in("reader", PASSWORD).await;
            look("code-or-passkey").await;
            press_for_a_passkey(&tab, "#passkey").await;
            assert_eq!(tab.text("h1").await, "The vault");
            log_out(&tab).await;

            tab.open("/login?autofill").await;
            assert_eq!(tab.text("#me").await, "reader");
            log_out(&tab).await;

            tab.open("/security/vault").await;
            tab.tick("[name=_remember_me]").await;
            press_for_a_passkey(&tab, "#passkey").await;
            assert_eq!(tab.text("h1").await, "The vault");
            tab.browser.delete_cookie("assize_session").await.unwrap();
            tab.open("/account/passkeys").await;
            assert_eq!(tab.text("h1").await, "Confirm that it is you");
            look("asked-again-with-passkey").await;
            press_for_a_passkey(&tab, "#passkey").await;
            assert_eq!(
                tab.find("[name=name]")
                    .await
                    .attr("value")
                    .await
                    .unwrap()
                    .unwrap(),
                "Work laptop"
            );
            tab.press("[value=remove]").await;
            assert_contains(tab.text("main").await, "logged out");
            tab.open("/login").await;
            press_for_a_passkey(&tab, "#passkey").await;
            assert_eq!(tab.text("#problem").await, "Invalid credentials.");
        })
        .await;
    }
}

#[tokio::test]
#[ignore = "needs Chromium, axe-core and aiosmtpd: run tests/services.sh"]
async fn an_account_without_a_password() {
    let (mut mail, smtp) = mail_server();
    let port = assize_tests::services::port("app");
    let origin = format!("http://localhost:{port}");
    let _blog = Blog::start_at(port, &["--smtp", &smtp, "--origin", &origin]);
    browse(origin, async move |tab| {
        const ADDRESS: &str = "newcomer@example.com";
        plug_in(&tab).await;
        tab.open("/register").await;
        tab.inspect("register-without-password").await;
        tab.submit(&[("name", "newcomer"), ("email", ADDRESS)])
            .await;
        mail.follow(&tab, ADDRESS, "Finish").await;
        tab.submit(&[]).await;
        tab.press("main a").await;
        press_for_a_passkey(&tab, "#add").await;
        mail.next(ADDRESS, "new passkey");
        tab.press("[value=remove]").await;
        assert_contains(tab.text("#problem").await, "last way");
        log_out(&tab).await;
        tab.open("/login").await;
        tab.tick("[name=_remember_me]").await;
        press_for_a_passkey(&tab, "#passkey").await;
        tab.browser.delete_cookie("assize_session").await.unwrap();
        tab.open("/account/close").await;
        tab.inspect("asked-again-without-password").await;
        tab.press("[href='/account/confirm']").await;
        tab.inspect("confirm-by-mail").await;
        tab.submit(&[]).await;
        mail.follow(&tab, ADDRESS, "Confirm").await;
        tab.submit(&[]).await;
        assert_eq!(tab.path().await, "/account/close");
        tab.open("/security/vault").await;
        press_for_a_passkey(&tab, "#passkey").await;
        tab.open("/account/password").await;
        tab.submit(&[("new_password", "walks by the river")]).await;
        tab.open("/account/password").await;
        tab.inspect("remove-password").await;
        tab.fill_in(&[("current_password", "walks by the river")])
            .await;
        tab.press("[value=remove]").await;
        assert_eq!(tab.text("h1").await, "Password removed");
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn a_password_works_without_an_authenticator_and_without_scripts() {
    let blog = Blog::start(&[]);
    browse(origin_of(&blog), async move |tab| {
        tab.open("/account").await;
        tab.find("form:not([hidden]) #passkey").await;
        tab.log_in("reader", PASSWORD).await;
        log_out(&tab).await;
        tab.dev_tools(
            "Emulation.setScriptExecutionDisabled",
            json!({ "value": true }),
        )
        .await;
        tab.open("/account/passkeys").await;
        assert!(!tab.find("#passkey").await.is_displayed().await.unwrap());
        tab.log_in("reader", PASSWORD).await;
        assert_contains(tab.text("[data-without-passkeys]").await, "scripts");
    })
    .await;
}
