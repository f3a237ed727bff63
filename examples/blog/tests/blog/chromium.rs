//! Drives headless Chromium. `ASSIZE_SCREENSHOTS=DIR` keeps pictures of the pages.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use assize_tests::process::Process;
use fantoccini::{ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;

use crate::process::Blog;

#[derive(Clone)]
pub(crate) struct Tab {
    pub(crate) browser: fantoccini::Client,
    pub(crate) origin: String,
}

/// A POST to this path below the WebDriver session, with its body.
#[derive(Debug)]
struct Post(&'static str, serde_json::Value);

impl fantoccini::wd::WebDriverCompatibleCommand for Post {
    fn endpoint(
        &self,
        base: &url::Url,
        session: Option<&str>,
    ) -> Result<url::Url, url::ParseError> {
        base.join(&format!("session/{}/{}", session.unwrap(), self.0))
    }

    fn method_and_body(&self, _: &url::Url) -> (axum::http::Method, Option<String>) {
        (axum::http::Method::POST, Some(self.1.to_string()))
    }
}

impl Tab {
    /// Runs a command of the Chrome DevTools Protocol.
    pub(crate) async fn dev_tools(
        &self,
        command: &str,
        parameters: serde_json::Value,
    ) -> serde_json::Value {
        let body = serde_json::json!({ "cmd": command, "params": parameters });
        self.browser
            .issue_cmd(Post("goog/cdp/execute", body))
            .await
            .unwrap()
    }

    /// Plugs in a virtual authenticator that keeps passkeys, and gives its id.
    pub(crate) async fn add_authenticator(&self) -> serde_json::Value {
        let options = serde_json::json!({
            "protocol": "ctap2", "transport": "internal", "hasResidentKey": true,
            "hasUserVerification": true, "isUserVerified": true,
        });
        self.browser
            .issue_cmd(Post("webauthn/authenticator", options))
            .await
            .unwrap()
    }

    pub(crate) async fn open(&self, path: &str) {
        self.browser
            .goto(&format!("{}{path}", self.origin))
            .await
            .unwrap();
    }

    pub(crate) async fn path(&self) -> String {
        self.browser.current_url().await.unwrap().path().to_owned()
    }

    pub(crate) async fn find(&self, css: &str) -> fantoccini::elements::Element {
        let wait = self.browser.wait().at_most(Duration::from_secs(20));
        match wait.for_element(Locator::Css(css)).await {
            Ok(element) => element,
            Err(error) => panic!("{css}: {error} in {:?}", self.browser.source().await),
        }
    }

    pub(crate) async fn text(&self, css: &str) -> String {
        self.find(css).await.text().await.unwrap()
    }

    /// Clicks, and waits for the next page.
    pub(crate) async fn press(&self, css: &str) {
        self.browser
            .execute("document.body.id = 'left'", vec![])
            .await
            .unwrap();
        self.find(css).await.click().await.unwrap();
        while self
            .browser
            .find(Locator::Css("body:not(#left) main"))
            .await
            .is_err()
        {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }

    pub(crate) async fn submit(&self, fields: &[(&str, &str)]) {
        self.fill_in(fields).await;
        self.press("main button").await;
    }

    pub(crate) async fn fill_in(&self, fields: &[(&str, &str)]) {
        for (name, value) in fields {
            let field = self.find(&format!("[name={name}]")).await;
            field.clear().await.unwrap();
            field.send_keys(value).await.unwrap();
        }
    }

    pub(crate) async fn tick(&self, css: &str) {
        self.find(css).await.click().await.unwrap();
    }

    pub(crate) async fn log_in(&self, name: &str, password: &str) {
        self.submit(&[("_username", name), ("_password", password)])
            .await;
    }

    /// `scheme` is `light` or `dark`.
    pub(crate) async fn emulate(&self, width: u32, scheme: &str) {
        let screen = serde_json::json!({ "width": width, "height": 860, "deviceScaleFactor": 1, "mobile": true });
        let media = serde_json::json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] });
        self.dev_tools("Emulation.setDeviceMetricsOverride", screen)
            .await;
        self.dev_tools("Emulation.setEmulatedMedia", media).await;
    }

    /// Asserts that axe-core finds no violation and that the page fits the screen's width, at a
    /// phone's size in light mode and at a desktop's in dark mode.
    pub(crate) async fn inspect(&self, name: &str) {
        let axe = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../tests/accessibility/node_modules/axe-core/axe.min.js"
        );
        let load = format!("{}; return null", std::fs::read_to_string(axe).unwrap());
        self.browser.execute(&load, vec![]).await.unwrap();
        for (width, scheme) in [(1100, "dark"), (360, "light")] {
            self.emulate(width, scheme).await;
            let check = "axe.run().then(({ violations, passes }) => arguments[0]([
                violations.map(it => `${it.id}: ${it.nodes.map(node => node.html)}`),
                passes.length > 10,
                document.documentElement.scrollWidth]))";
            let found = self.browser.execute_async(check, vec![]).await.unwrap();
            assert_eq!(
                found,
                serde_json::json!([[], true, width]),
                "{name} in {scheme}"
            );
            self.photograph(&format!("{name}-{scheme}")).await;
        }
    }

    pub(crate) async fn photograph(&self, name: &str) {
        if let Some(folder) = std::env::var_os("ASSIZE_SCREENSHOTS") {
            std::fs::write(
                Path::new(&folder).join(format!("{name}.png")),
                self.browser.screenshot().await.unwrap(),
            )
            .unwrap();
        }
    }
}

/// Starts a new blog with the profiler, and runs `story` against it in Chromium.
pub(crate) async fn in_chromium<F: Future<Output = ()> + Send + 'static>(
    story: impl FnOnce(Tab, Blog) -> F,
) {
    let blog = Blog::start(&["--profiler"]);
    browse(format!("http://{}", blog.address), |tab| story(tab, blog)).await;
}

/// Runs `story` in a new browser, and closes the browser even if `story` fails or hangs.
pub(crate) async fn browse<F: Future<Output = ()> + Send + 'static>(
    origin: String,
    story: impl FnOnce(Tab) -> F,
) {
    let mut driver = Process::start(Command::new("chromedriver").arg("--port=0"));
    let port = driver.printed_after("started successfully on port ");
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                 --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1000,860";
    let is_root = std::fs::metadata("/proc/self").is_ok_and(|own| own.uid() == 0);
    let arguments = Vec::from_iter(
        flags
            .split_whitespace()
            .chain(is_root.then_some("--no-sandbox")),
    );
    let preferences = serde_json::json!({ "credentials_enable_service": false, "profile.password_manager_leak_detection": false });
    let capabilities = [
        (
            "goog:chromeOptions".to_owned(),
            serde_json::json!({ "args": arguments, "prefs": preferences }),
        ),
        ("acceptInsecureCerts".to_owned(), true.into()),
    ];
    let url = format!("http://127.0.0.1:{}", port.trim_end_matches('.'));
    let browser = ClientBuilder::new(HttpConnector::new())
        .capabilities(capabilities.into_iter().collect())
        .connect(&url)
        .await
        .unwrap();

    let tab = Tab {
        browser: browser.clone(),
        origin,
    };
    let outcome = tokio::time::timeout(Duration::from_secs(180), tokio::spawn(story(tab))).await;
    browser.close().await.unwrap();
    outcome.unwrap().unwrap();
}
