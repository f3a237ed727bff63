//! Templates, translations, JSON and headers.

use std::collections::BTreeSet;
use std::path::Path;

use assize_accounts::{Field, Page, Registration};
use assize_tests::accounts::{Plan, Shop, link_in};
use assize_tests::assert_contains;
use assize_tests::client::{Answer, Client};
use serde_json::{Value, json};

use crate::NEW;

fn json_of(answer: &Answer) -> Value {
    serde_json::from_str(&answer.text).unwrap_or_else(|_| panic!("{answer:?}"))
}

async fn post(client: &Client, url: &str, mut fields: Value) -> (u16, Value) {
    let (path, token) = url.split_once("?token=").unwrap_or((url, ""));
    fields["token"] = token.into();
    let csrf = client.values(url).await["csrf_token"].take();
    let answer = client
        .post_json(path, fields)
        .header("x-csrf-token", csrf.as_str().unwrap())
        .await;
    (answer.status, json_of(&answer))
}

#[tokio::test]
async fn a_single_page_application_uses_the_same_urls() {
    let shop = Shop::open().await;
    let script = shop.guest();
    assert_eq!(script.values("/account").await["status"], 401);
    let mut fields = json!({ "name": "newcomer", "email": "new@example.com", "password": "short" });
    let (status, problem) = post(&script, "/register", fields.clone()).await;
    assert_eq!(
        (status, &problem["code"], &problem["field"]),
        (422, &json!("PASSWORD_TOO_SHORT"), &json!("password"))
    );
    fields["password"] = NEW.into();
    assert_eq!(
        post(&script, "/register", fields).await.1["code"],
        "REGISTER_SENT"
    );
    let link = link_in(&shop.mail_to("new@example.com").await.text);
    assert_eq!(post(&script, &link, json!({})).await.1["code"], "VERIFIED");
    assert_eq!(script.values(&link).await["code"], "LINK_DEAD");

    let logout = script.values("/account").await["logout"].take();
    let answer = script
        .post_json("/logout", json!({ "_csrf_token": logout["csrf_token"] }))
        .await;
    assert_eq!((answer.status, &*script.who().await), (204, "guest"));
    script
        .post_json("/login", json!({ "username": "newcomer", "password": NEW }))
        .await;
    let (_, made) = post(
        &script,
        "/account/api-keys",
        json!({ "name": "ci", "scope": ["read", "write"], "days": 30 }),
    )
    .await;
    let listed = &script.values("/account/api-keys").await["keys"][0];
    assert_eq!(
        (&listed["id"], &listed["expires"]),
        (&made["id"], &json!("2027-02-14T08:00:00Z"))
    );
    assert_eq!(
        post(&script, "/account/sessions", json!({})).await.1["code"],
        "OTHERS_LOGGED_OUT"
    );
}

#[tokio::test]
async fn a_body_that_cannot_be_read_is_refused_with_its_cause() {
    let (shop, form) = (Shop::open().await, "application/x-www-form-urlencoded");
    for (content_type, body, status, cause) in [
        ("application/json", "[1]", 400, "not a JSON object"),
        (
            "application/json",
            r#"{"email": {"a": 1}}"#,
            400,
            "neither a text",
        ),
        ("text/plain", "email=a", 400, "URL-encoded form or JSON"),
        (form, "password=%ff", 400, "not UTF-8"),
        (form, &"x".repeat(65_537), 413, "64 KiB"),
    ] {
        let answer = shop
            .guest()
            .request("POST", "/register")
            .body(content_type, body.to_owned())
            .await;
        assert_eq!(answer.status, status);
        assert_contains(answer.text, cause);
    }
}

#[tokio::test]
async fn the_layout_a_page_and_a_mail_can_be_replaced() {
    let plan = Plan::new().await.with(|accounts| {
        accounts
            .template("layout.html", "<h1>{% block title %}{% endblock %}</h1>{{ is_granted('ROLE_USER') }}{% block content %}{% endblock %}")
            .template("close.html", "Goodbye, {{ name }}")
            .template("mail/reset_link.txt", "Hello\r {{ name }}\n\n{{ link }}")
            .template("mail/reset_link.html", "<p>{{ name }}</p>")
            .path(Page::ForgotPassword, "/help")
            .leave_out(Page::Sessions)
    });
    let shop = plan.open();
    let user = shop.logged_in("reader").await;
    assert!(
        user.get("/account")
            .await
            .text
            .to_lowercase()
            .starts_with("<h1>your account</h1>true")
    );
    assert_contains(
        user.get("/account").await.text,
        "href=\"/account/sessions\"",
    );
    assert_eq!(user.get("/account/sessions").await.status, 404);
    assert_contains(user.get("/login").await.text, "href=\"/help\"");
    shop.sql("UPDATE people SET name = '<b>' WHERE id = 1")
        .await;
    assert_eq!(user.get("/account/close").await.text, "Goodbye, &lt;b&gt;");
    user.act("/help", &[("email", "reader@example.com")]).await;
    let mail = shop.mail_to("reader@example.com").await;
    assert_eq!(
        (&*mail.subject, mail.html.as_deref()),
        ("Hello  <b>", Some("<p>&lt;b&gt;</p>"))
    );
    assert_eq!(user.get(&link_in(&mail.text)).await.status, 200);
}

/// What is left of a page's body without its tags, its code and what is between `«` and `»`.
fn untranslated(html: &str) -> String {
    let (mut rest, mut depth) = (String::new(), 0);
    let body = html
        .split_once("<body>")
        .map_or(html, |(_, body)| body)
        .replace("</code>", "»")
        .replace("<code", "«<code");
    for sign in body
        .replace("</time>", "»")
        .replace("<time", "«<time")
        .chars()
    {
        depth += i32::from("<«".contains(sign));
        rest.extend((depth == 0 && sign.is_alphabetic()).then_some(sign));
        depth -= i32::from(">»".contains(sign));
    }
    ["FernhillShop", "reader", "examplecom", "httpsshopexample"]
        .iter()
        .fold(rest, |rest, data| rest.replace(data, ""))
}

#[tokio::test]
async fn every_text_can_be_translated() {
    let own = ["Read orders", "Place orders", "Company"].map(|words| (words, words));
    let marked = assize_accounts::texts()
        .chain(own)
        .map(|(key, english)| (key, format!("«{english}»")));
    let registration = Registration::new().field(Field::text("company", "Company"));
    let shop = Plan::new()
        .await
        .with(|it| it.translation("fr", marked).registration(registration))
        .open();
    let (user, french) = (
        shop.logged_in("reader").await,
        "de;q=0.9, en;q=0.2, fr-CH;q=0.8, x;q=NaN",
    );
    user.enter("reader", "a guess").await;
    let reset = shop.ask("/forgot-password", "reader").await;
    for page in shop
        .pages
        .paths()
        .filter(|it| !["/2fa", "/login/style.css"].contains(it))
        .chain([&*reset])
    {
        let answer = user.get(page).header("accept-language", french).await;
        assert_contains(&answer.text, "<html lang=\"fr\">");
        assert_eq!(untranslated(&answer.text), "", "{page}");
        if page == "/login" {
            assert_eq!(answer.gist(), "200 «Invalid credentials.»");
        }
    }
    let form = user
        .fill(
            &reset,
            "account",
            &[
                ("token", reset.split_once('=').unwrap().1),
                ("new_password", NEW),
            ],
        )
        .await;
    user.send(&form).header("accept-language", french).await;
    let mail = shop.mail_to("reader@example.com").await;
    assert_eq!(untranslated(&(mail.subject + &mail.text)), "");
    assert_eq!(
        user.get("/login")
            .header("accept-language", "de")
            .await
            .gist(),
        "200 Log in"
    );
}

#[test]
fn the_templates_name_only_texts_that_exist_and_each_mail_has_a_subject() {
    let ids = BTreeSet::from_iter(assize_accounts::texts().map(|(id, _)| id));
    let folder =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../core/extensions/assize-accounts/templates");
    let mut named = 0;
    for file in std::fs::read_dir(folder).unwrap() {
        let source = std::fs::read_to_string(file.unwrap().path()).unwrap();
        let is_an_id = |word: &&str| {
            word.len() > 3
                && !word.ends_with('_')
                && word.bytes().all(|it| it.is_ascii_uppercase() || it == b'_')
        };
        for id in source.split(['"', '\'']).filter(is_an_id) {
            assert!(ids.contains(id), "{id}");
            named += 1;
        }
    }
    assert!(named > 50);
    for id in ids
        .iter()
        .filter(|id| id.starts_with("MAIL_") && !id.ends_with("_SUBJECT"))
    {
        assert!(ids.contains(&*format!("{id}_SUBJECT")), "{id}");
    }
}

#[tokio::test]
async fn each_page_has_a_strict_policy_and_keeps_a_proxys_prefix() {
    let plan = Plan::new().await;
    let layer = plan
        .layer()
        .firewall(plan.firewall())
        .trusted_proxies(["192.0.2.1"])
        .trust_forwarded_prefix(true);
    let shop = plan.open_behind(layer);
    let user = shop.logged_in("reader").await;
    for page in shop
        .pages
        .paths()
        .filter(|it| !["/2fa", "/login/style.css"].contains(it))
    {
        let answer = user.get(page).header("x-forwarded-prefix", "/shop").await;
        let policy = answer.header("content-security-policy");
        assert!(
            policy.contains("default-src 'none'")
                && policy.contains("form-action 'self'")
                && !policy.contains("unsafe")
        );
        assert!(
            !answer.text.contains("style=") && !answer.text.contains("<script>"),
            "{page}"
        );
        let urls = answer
            .text
            .split(" href=\"")
            .skip(1)
            .chain(answer.text.split(" action=\"").skip(1));
        for url in urls {
            assert!(
                ["/shop/", "data:,", "otpauth:"]
                    .iter()
                    .any(|it| url.starts_with(it)),
                "{page}: {url}"
            );
        }
    }
}
