//! A double click on each form that renews the session, on a network that is slow enough for one.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use assize_tests::assert_contains;
use fantoccini::Locator;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, sleep, sleep_until};

use crate::chromium::{Tab, browse};
use crate::process::{Blog, PASSWORD};
use crate::second_factor::code;

const EACH_WAY: Duration = Duration::from_millis(100);

/// Forwards each chunk, and the end of the stream, after `EACH_WAY`. Counts POSTs in `posts`.
async fn delay(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, posts: Arc<AtomicUsize>) {
    let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
    let read = async move {
        let mut piece = vec![0; 1 << 16];
        loop {
            let length = from.read(&mut piece).await.unwrap_or(0);
            posts.fetch_add(piece[..length].starts_with(b"POST ").into(), SeqCst);
            if sender
                .send((Instant::now() + EACH_WAY, piece[..length].to_vec()))
                .is_err()
                || length == 0
            {
                break;
            }
        }
    };
    let write = async move {
        while let Some((due, piece)) = receiver.recv().await {
            sleep_until(due).await;
            drop(to.write_all(&piece).await);
        }
    };
    tokio::join!(read, write);
}

/// Starts a slow proxy to `server`. Returns the proxy's address and its count of POSTs.
async fn slow_relay(server: SocketAddr) -> (SocketAddr, Arc<AtomicUsize>) {
    let (listener, posts) = (
        TcpListener::bind("127.0.0.1:0").await.unwrap(),
        Arc::<AtomicUsize>::default(),
    );
    let (address, counted) = (listener.local_addr().unwrap(), Arc::clone(&posts));
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (from_client, to_client) = client.into_split();
            let (from_server, to_server) = TcpStream::connect(server).await.unwrap().into_split();
            tokio::spawn(delay(from_client, to_server, Arc::clone(&counted)));
            tokio::spawn(delay(from_server, to_client, Arc::default()));
        }
    });
    (address, posts)
}

struct Hasty(Tab, Arc<AtomicUsize>);

impl Hasty {
    /// The driver waits for a page to load between two clicks of its own, so a timer makes the second.
    async fn double_click(&self, button: &str, fields: &[(&str, &str)]) {
        let Self(tab, posts) = self;
        // Check that no script can suppress the second click. The passkey script is exempt, because
        // it does nothing on an IP address.
        let scripts = "script:not([src$='/passkey/script.js']), [onsubmit], [onclick]";
        assert!(tab.browser.find(Locator::Css(scripts)).await.is_err());
        tab.fill_in(fields).await;
        let before = posts.load(SeqCst);
        let click_twice =
            "const button = document.querySelector(arguments[0]); document.body.id = 'left';
            button.click(); setTimeout(() => button.click(), 120)";
        tab.browser
            .execute(click_twice, vec![button.into()])
            .await
            .unwrap();
        while tab
            .browser
            .find(Locator::Css("body:not(#left) main"))
            .await
            .is_err()
        {
            sleep(Duration::from_millis(20)).await;
        }
        assert_eq!(
            posts.load(SeqCst) - before,
            2,
            "{button} at {}",
            tab.path().await
        );
    }

    /// Loads a new page, and returns the name of the logged-in user.
    async fn who(&self) -> String {
        self.0.open("/account").await;
        self.0.text("#me").await
    }
}

#[tokio::test]
#[ignore = "needs Chromium and oathtool: run tests/services.sh"]
async fn each_form_has_the_result_of_one_click() {
    let blog = Blog::start(&[]);
    let (address, posts) = slow_relay(blog.address).await;
    browse(format!("http://{address}"), async move |tab| {
        let hasty = Hasty(tab.clone(), posts);
        tab.open("/admin").await;
        hasty
            .double_click(
                "main button",
                &[("_username", "admin"), ("_password", PASSWORD)],
            )
            .await;
        assert_eq!(tab.path().await, "/admin");

        hasty.double_click("#act-as-author", &[]).await;
        assert_eq!(hasty.who().await, "author");
        hasty.double_click("#leave", &[]).await;
        assert_eq!(hasty.who().await, "admin");

        tab.open("/account/password").await;
        let change = [
            ("current_password", PASSWORD),
            ("new_password", "another password"),
        ];
        hasty.double_click("main button", &change).await;
        assert_contains(tab.text("main").await, "Password changed");

        tab.open("/posts/new").await;
        hasty
            .double_click("main button", &[("title", "Only once")])
            .await;
        assert_eq!(tab.path().await, "/posts/10");
        tab.open("/security/sessions").await;
        hasty.double_click("#end-others", &[]).await;
        assert_eq!(tab.path().await, "/security/sessions");

        tab.open("/security/two-factor").await;
        let secret = tab.text("#secret").await;
        hasty
            .double_click("main button", &[("code", &code(&secret, 0))])
            .await;
        let recovery_code = tab.text("li").await;

        hasty.double_click("#logout", &[]).await;
        tab.open("/security/vault").await;
        hasty
            .double_click(
                "main button",
                &[("_username", "admin"), ("_password", "another password")],
            )
            .await;
        hasty
            .double_click("main button", &[("_auth_code", &recovery_code)])
            .await;
        assert_eq!(
            [tab.path().await, hasty.who().await],
            ["/security/vault", "admin"]
        );
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn a_stale_form_gets_a_page_that_leads_back() {
    let blog = Blog::start(&[]);
    browse(format!("http://{}", blog.address), async move |tab| {
        tab.open("/posts/1/edit").await;
        tab.log_in("author", PASSWORD).await;
        let spoil = "document.querySelectorAll('[name=_csrf_token]').forEach(field => field.value = 'v1.old')";
        tab.browser.execute(spoil, vec![]).await.unwrap();
        tab.press("main button").await;
        assert_contains(tab.text("main").await, "This attempt changed nothing");
        tab.inspect("stale-form").await;
        tab.press("main a").await;
        assert_eq!(tab.path().await, "/posts/1/edit");
    })
    .await;
}
