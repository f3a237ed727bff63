//! The blog with npm's `oidc-provider`, by a change of configuration alone.

use std::time::Duration;

use assize_tests::services;
use fantoccini::Locator;

use crate::chromium::{Tab, browse};
use crate::process::Blog;

fn issuer() -> String {
    format!("http://127.0.0.1:{}", services::port("oidc"))
}

fn blog() -> Blog {
    let yaml = "security:
    firewalls:
        api:
            pattern: ^/api/
            stateless: true
            access_token:
                token_handler:
                    oidc: { discovery: { base_uri: 'ISSUER' }, audience: 'urn:blog' }
        main:
            oidc_login:
                provider_uri: ISSUER
                client_id: site
                client_authentication: { client_secret_basic: 'a secret: with & signs' }
                enable_end_session: true
                backchannel_logout: ~
            logout: ~
    access_control: [{ path: ^/(account|api), roles: ROLE_USER }]";
    let path = services::folder().join("single-sign-on.yaml");
    std::fs::write(&path, yaml.replace("ISSUER", &issuer())).unwrap();
    Blog::start_at(services::port("app"), &["--config", path.to_str().unwrap()])
}

#[tokio::test]
#[ignore = "needs oidc-provider: run tests/services.sh"]
async fn a_clients_own_token_opens_the_api() {
    let blog = blog();
    let draft = || blog.client().get("/api/posts/2");
    assert_eq!(draft().await.status, 401);
    assert_eq!(
        draft()
            .bearer(&services::access_token("urn:blog").await)
            .await
            .status,
        200
    );
    assert_eq!(
        draft()
            .bearer(&services::access_token("urn:other").await)
            .await
            .status,
        401
    );
}

async fn click(tab: &Tab, css: &str) {
    tab.find(css).await.click().await.unwrap();
}

async fn log_in(tab: &Tab) {
    tab.open("/account").await;
    for (css, text) in [("[name=login]", "reader"), ("[name=password]", "any")] {
        tab.find(css).await.send_keys(text).await.unwrap();
    }
    click(tab, "button").await;
    tab.find("[value=consent]").await;
    click(tab, "button").await;
    assert_eq!(tab.text("#me").await, "reader");
    assert_eq!(tab.path().await, "/account");
}

#[tokio::test]
#[ignore = "needs oidc-provider and Chromium: run tests/services.sh"]
async fn a_login_and_both_logouts_in_chromium() {
    let blog = blog();
    browse(format!("http://{}", blog.address), async |tab| {
        log_in(&tab).await;
        click(&tab, "#logout").await;
        click(&tab, "[name=logout]").await;
        assert_eq!(tab.text("nav .button").await, "Log in");

        // The provider asks for the password again, so its session has ended too.
        log_in(&tab).await;
        tab.browser
            .goto(&format!("{}/session/end", issuer()))
            .await
            .unwrap();
        click(&tab, "[name=logout]").await;
        let wait = tab.browser.wait().at_most(Duration::from_secs(20));
        wait.for_element(Locator::XPath("//h1[contains(., 'Success')]"))
            .await
            .unwrap();
        tab.open("/").await;
        assert_eq!(tab.text("nav .button").await, "Log in");
    })
    .await;
}

#[tokio::test]
#[ignore = "needs oidc-provider, Chromium, axe-core and aiosmtpd: run tests/services.sh"]
async fn the_buttons_lead_to_a_provider_on_another_origin() {
    let provider = format!(
        "            sign_up_path: /register/identity
            entry_point: form_login
            oidc_logins:
                staff:
                    label: Staff
                    provider_uri: {}
                    client_id: site
                    client_authentication: {{ client_secret_basic: 'a secret: with & signs' }}
                    check_path: /oidc/callback
                    scope: [email]
            logout: ~",
        issuer()
    );
    let path = services::folder().join("providers.yaml");
    std::fs::write(
        &path,
        include_str!("../../security.yaml").replace("            logout: ~", &provider),
    )
    .unwrap();
    let (mut mail, smtp) = crate::account_pages::mail_server();
    let blog = Blog::start_at(
        services::port("app"),
        &["--config", path.to_str().unwrap(), "--smtp", &smtp],
    );
    browse(format!("http://{}", blog.address), async move |tab| {
        let at_the_provider = async |button: &str, name: &str| {
            click(&tab, button).await;
            for (css, text) in [("[name=login]", name), ("[name=password]", "any")] {
                tab.find(css).await.send_keys(text).await.unwrap();
            }
            click(&tab, "button").await;
            tab.find("[value=consent]").await;
            click(&tab, "button").await;
            tab.find("main form").await;
        };
        tab.open("/login").await;
        tab.inspect("login-with-provider").await;
        at_the_provider("#with-staff", "newcomer").await;
        tab.inspect("sign-up").await;
        tab.submit(&[]).await;
        mail.follow(&tab, "newcomer@example.com", "Finish").await;
        tab.submit(&[]).await;
        assert_eq!(tab.text("#me").await, "newcomer");

        tab.dev_tools("Network.clearBrowserCookies", serde_json::json!({}))
            .await;
        tab.open("/account/identities").await;
        tab.log_in("reader", crate::process::PASSWORD).await;
        at_the_provider("#link-staff", "colleague").await;
        tab.inspect("identity-to-link").await;
        tab.press("[value=link]").await;
        tab.inspect("identities").await;
        tab.press("#logout").await;
        tab.open("/login").await;
        tab.press("#with-staff").await;
        assert_eq!(tab.text("#me").await, "reader");
    })
    .await;
}
