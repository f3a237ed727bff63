//! Two processes behind nginx, with TLS and under a prefix, on PostgreSQL through PgBouncer.

use assize_tests::assert_contains;
use assize_tests::services::{own_postgres, port, variable};

use crate::chromium::browse;
use crate::process::{Blog, PASSWORD};

#[tokio::test]
#[ignore = "needs nginx, PgBouncer and Chromium: run tests/services.sh"]
async fn a_login_an_edit_and_a_logout() {
    own_postgres("deployed").await;
    let server = variable("ASSIZE_PGBOUNCER");
    let url = format!(
        "{}/deployed?statement-cache-capacity=0",
        server.rsplit_once('/').unwrap().0
    );
    let arguments = ["--database", &url, "--proxy", "127.0.0.1"];
    let [first, second] = ["app", "other-app"].map(|name| Blog::start_at(port(name), &arguments));
    browse(
        format!("https://127.0.0.1:{}/blog", port("nginx")),
        async |tab| {
            tab.open("/posts/2/edit").await;
            assert_eq!(tab.path().await, "/blog/login");
            tab.log_in("author", "a guess").await;
            assert_eq!(tab.text(".error").await, "Invalid credentials.");
            tab.submit(&[("_password", PASSWORD)]).await;
            assert_eq!(tab.path().await, "/blog/posts/2/edit");
            let cookie = tab
                .browser
                .get_named_cookie("assize_session")
                .await
                .unwrap();
            assert_eq!(cookie.secure(), Some(true));

            // Each process knows the login, whichever nginx chose for it.
            for blog in [&first, &second] {
                let client = blog.client();
                client.set_cookie("assize_session", cookie.value());
                assert_contains(client.get("/account").await.text, "author@example.com");
            }
            tab.submit(&[("title", "Behind a proxy")]).await;
            assert_eq!(tab.path().await, "/blog/posts/2");
            assert_eq!(tab.text("h1").await, "Behind a proxy");

            drop(first);
            tab.press("#logout").await;
            assert_eq!(tab.path().await, "/blog/");
            tab.open("/posts/2").await;
            assert_eq!(tab.path().await, "/blog/login");
            drop(second);
        },
    )
    .await;
}
