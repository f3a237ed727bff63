//! Logins, forms and the profiler in headless Chromium.

use std::time::Duration;

use assize_tests::assert_contains;
use axum::http::Uri;
use axum::response::Html;
use fantoccini::wd::WindowHandle;

use crate::chromium::in_chromium;
use crate::process::PASSWORD;

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn a_guest_logs_in_edits_is_refused_elsewhere_and_logs_out() {
    in_chromium(async |tab, _blog| {
        tab.open("/posts/2/edit").await;
        assert_eq!(tab.path().await, "/login");
        tab.log_in("author", "a guess").await;
        assert_eq!(tab.text(".error").await, "Invalid credentials.");
        tab.photograph("login").await;
        tab.submit(&[("_password", PASSWORD)]).await;
        assert_eq!(tab.path().await, "/posts/2/edit");
        tab.submit(&[("title", "A <b>bolder</b> draft")]).await;
        assert_eq!(tab.text("h1").await, "A <b>bolder</b> draft");
        tab.open("/").await;
        tab.photograph("posts").await;
        tab.open("/admin").await;
        assert_eq!(tab.text("h1").await, "Access denied");
        tab.press("#logout").await;
        tab.open("/posts/2").await;
        assert_eq!(tab.path().await, "/login");
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn an_admin_is_remembered_acts_as_a_user_and_changes_the_password() {
    in_chromium(async |tab, blog| {
        let elsewhere = blog.logged_in("admin").await;
        tab.open("/login").await;
        tab.find("[name=_remember_me]").await.click().await.unwrap();
        tab.log_in("admin", PASSWORD).await;
        tab.browser.delete_cookie("assize_session").await.unwrap();
        tab.open("/account").await;
        assert_eq!(tab.text("#level").await, "remembered");

        tab.open("/admin").await;
        tab.photograph("admin").await;
        tab.press("#act-as-reader").await;
        assert_contains(
            tab.text(".banner").await,
            "You are admin, acting as reader.",
        );
        tab.photograph("acting").await;
        tab.press("#leave").await;
        assert_eq!(tab.text("#me").await, "admin");

        tab.open("/account/password").await;
        assert_eq!(tab.path().await, "/login");
        tab.log_in("admin", PASSWORD).await;
        tab.submit(&[
            ("current_password", "a guess"),
            ("new_password", "a new password"),
        ])
        .await;
        assert_eq!(
            tab.text(".error").await,
            "That is not your present password."
        );
        tab.submit(&[
            ("current_password", PASSWORD),
            ("new_password", "a new password"),
        ])
        .await;
        assert_eq!(elsewhere.get("/account").await.status, 302);
        tab.press("#logout").await;
        tab.open("/login").await;
        tab.log_in("admin", "a new password").await;
        assert_eq!(tab.text("#me").await, "admin");
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn a_guesser_is_throttled() {
    in_chromium(async |tab, _blog| {
        tab.open("/login").await;
        for _ in 0..5 {
            tab.log_in("reader", "a guess").await;
        }
        tab.log_in("reader", PASSWORD).await;
        assert_contains(tab.text(".error").await, "Too many failed login attempts");
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn the_profiler_says_why_a_request_was_refused() {
    in_chromium(async |tab, _blog| {
        tab.open("/%3Cb%3Ebold").await;
        tab.open("/admin").await;
        tab.log_in("admin", PASSWORD).await;
        tab.press("#act-as-reader").await;
        for path in [
            "/posts/1",
            "/premium",
            "/posts/1/edit",
            "/admin",
            "/_security",
        ] {
            tab.open(path).await;
        }
        let request = tab.text("section").await;
        for part in [
            "GET /admin 403",
            "main",
            "reader, really admin",
            "(security.yaml:",
            "denies RoleVoter",
        ] {
            assert_contains(&request, part);
        }
        assert_contains(tab.text("nav").await, "GET /<b>bold");
        tab.press("nav a:nth-child(2)").await;
        assert_contains(tab.text("section").await, "denied \"EDIT\" on Post");
        tab.photograph("profiler").await;
        for (page, part) in [
            ("voters", "SubscriptionVoter"),
            ("guards", "premium"),
            ("rules", "^/account"),
            ("roles", "ROLE_ALLOWED_TO_SWITCH"),
        ] {
            tab.press(&format!("[href='?page={page}']")).await;
            assert_contains(tab.text("section").await, part);
        }
        tab.photograph("roles").await;
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn a_double_click_on_log_in_logs_in() {
    in_chromium(async |tab, _blog| {
        // The pause varies how far the first request has got when the second click comes.
        for pause in [1, 10, 30, 80] {
            tab.open("/account").await;
            tab.find("[name=_username]")
                .await
                .send_keys("author")
                .await
                .unwrap();
            tab.find("[name=_password]")
                .await
                .send_keys(PASSWORD)
                .await
                .unwrap();
            let twice = "const button = document.querySelector('main button');
                setTimeout(() => button.click(), arguments[0]); button.click()";
            tab.browser
                .execute(twice, vec![pause.into()])
                .await
                .unwrap();
            assert_eq!(
                (&*tab.text("#me").await, &*tab.path().await),
                ("author", "/account")
            );
            tab.press("#logout").await;
            tab.find("[href='/login']").await;
        }
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn two_tabs_with_a_form_each_both_work() {
    in_chromium(async |tab, _blog| {
        let first = tab.browser.window().await.unwrap();
        let second = tab.browser.new_window(true).await.unwrap().handle;
        let turn_to = async |window: &WindowHandle| {
            tab.browser.switch_to_window(window.clone()).await.unwrap()
        };
        tab.open("/login").await;
        turn_to(&second).await;
        tab.open("/login").await;
        turn_to(&first).await;
        tab.log_in("author", PASSWORD).await;
        tab.open("/posts/1/edit").await;
        turn_to(&second).await;
        tab.open("/posts/2/edit").await;
        for (window, title) in [(&first, "One tab"), (&second, "Another tab")] {
            turn_to(window).await;
            tab.submit(&[("title", title)]).await;
            assert_eq!(tab.text("h1").await, title);
        }
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn a_form_from_another_site_changes_nothing() {
    in_chromium(async |tab, _blog| {
        let origin = tab.origin.clone();
        let page = async move |uri: Uri| {
            Html(format!(
                "<form method=post action={origin}{uri}><input name=_username value=reader>\
                 <input name=_password value={PASSWORD}><input name=title value=Forged>\
                 <input name=body><button id=send>Send</button></form>"
            ))
        };
        // The browser treats another IP address as another site, and withholds `SameSite` cookies.
        let listener = tokio::net::TcpListener::bind("127.0.0.2:0").await.unwrap();
        let elsewhere = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(page)).into_future());

        tab.open("/login").await;
        tab.log_in("author", PASSWORD).await;
        for path in ["/login", "/logout", "/posts/2/edit"] {
            tab.browser
                .goto(&format!("{elsewhere}{path}"))
                .await
                .unwrap();
            tab.find("#send").await.click().await.unwrap();
            while !tab
                .browser
                .current_url()
                .await
                .unwrap()
                .as_str()
                .starts_with(&tab.origin)
            {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            tab.open("/posts/2").await;
            assert_eq!(tab.text("#me").await, "author", "{path}");
            assert_ne!(tab.text("h1").await, "Forged");
        }
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn the_back_button_shows_nothing_private_after_a_logout() {
    in_chromium(async |tab, _blog| {
        // An access rule protects the first, and only a guard the second.
        for path in ["/account", "/posts/2"] {
            tab.open(path).await;
            tab.log_in("author", PASSWORD).await;
            assert_eq!(tab.path().await, path);
            tab.press("#logout").await;
            tab.browser.back().await.unwrap();
            tab.find("[name=_password]").await;
            assert_eq!(tab.path().await, "/login");
        }
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium: run tests/services.sh"]
async fn the_profiler_fits_a_phone_and_a_desk_by_day_and_by_night() {
    in_chromium(async |tab, _blog| {
        tab.open("/login").await;
        tab.log_in("reader", PASSWORD).await;
        for path in ["/", "/admin", "/posts/1/edit"] {
            tab.open(path).await;
        }
        for (width, scheme) in [(390, "light"), (390, "dark"), (1280, "light"), (1280, "dark")] {
            tab.emulate(width, scheme).await;
            for page in ["requests", "voters", "guards", "rules", "roles", "routes"] {
                tab.open(&format!("/_security?page={page}")).await;
                let measure = "const heading = document.querySelector('h1').getBoundingClientRect();
                    return [document.documentElement.scrollWidth, heading.top < 200 && heading.width > 300]";
                let measured = tab.browser.execute(measure, vec![]).await.unwrap();
                assert_eq!(measured, serde_json::json!([width, true]), "{page}");
                tab.photograph(&format!("profiler-{page}-{width}-{scheme}")).await;
            }
        }
    })
    .await;
}
