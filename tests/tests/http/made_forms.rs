//! The pages that `assize make` writes.

#![allow(unreachable_pub)]

#[path = "../../../core/makers/registration-form/src/form_page.rs"]
mod form_page;
#[path = "../../../core/makers/login-form/src/login.rs"]
mod login;
#[path = "../../../core/makers/registration-form/src/registration.rs"]
mod registration;
#[path = "../../../core/makers/registration-form/src/users.rs"]
mod users;
#[path = "../../../core/makers/verified-registration-form/src/registration.rs"]
mod verified;

use std::sync::{Arc, Mutex};

use assize::authentication::Secrets;
use assize::http::SecurityLayer;
use assize::integration::axum::CurrentUser;
use assize::password::{Algorithm, Hasher, Hashers};
use assize::{Authorizer, BoxError, async_trait};
use assize_tests::assert_contains;
use assize_tests::client::{Answer, Client};
use axum::{Router, routing::get};
use sqlx::SqlitePool;

use self::users::{Email, RegisteredUser, Users};
use self::verified::{Mailer, PrintMail};

const ADDRESS: &str = "o'reader+news@example.com";
const PASSWORD: &str = "a long password";

async fn site(registration: impl FnOnce(Users) -> Router) -> (Router, SqlitePool) {
    let pool = SqlitePool::connect("sqlite::memory:").await.unwrap();
    let users = Users::open(pool.clone()).await.unwrap();
    let hashers = Hashers::builder().default(Hasher::new(Algorithm::Bcrypt).cost(4));
    let layer = SecurityLayer::builder(Authorizer::manual().build().unwrap())
        .provider(users.provider())
        .hashers(hashers.build().unwrap())
        .firewall(login::firewall());
    let who = async |user: CurrentUser<RegisteredUser>| user.email.clone();
    let routes = Router::new().route("/who", get(who)).merge(login::routes());
    let routes = routes.merge(registration(users));
    (routes.layer(layer.build().unwrap()), pool)
}

async fn register(client: &Client, email: &str, password: &str) -> Answer {
    let fields = [("email", email), ("password", password)];
    client.fill_in("/register", "/register", &fields).await
}

async fn log_in(client: &Client, name: &str, password: &str) -> String {
    let fields = [("_username", name), ("_password", password)];
    let answer = client.fill_in("/login", "/login_check", &fields).await;
    answer.brief()
}

async fn rows(pool: &SqlitePool) -> i64 {
    let count = sqlx::query_scalar("SELECT count(*) FROM users");
    count.fetch_one(pool).await.unwrap()
}

#[tokio::test]
async fn a_visitor_registers_logs_out_and_logs_in() {
    let client = Client::new(&site(registration::routes).await.0);
    let registered = register(&client, " O'Reader+news@Example.com", PASSWORD).await;
    assert_eq!(registered.brief(), "303 /");
    assert_eq!(client.who().await, ADDRESS);

    let page = client.get("/login").await;
    let token = [("_csrf_token", page.csrf_token(1))];
    client.post("/logout", &token).await;
    assert_eq!(client.who().await, "302 /login");

    assert_eq!(log_in(&client, "\"><b>", PASSWORD).await, "302 /login");
    let page = client.get("/login").await.text;
    assert_contains(&page, "Invalid credentials.");
    assert_contains(&page, "&quot;&gt;&lt;b&gt;");
    let shouted = ADDRESS.to_uppercase();
    assert_eq!(log_in(&client, &shouted, PASSWORD).await, "302 /who");
    assert_eq!(client.who().await, ADDRESS);
}

#[tokio::test]
async fn a_bad_registration_is_shown_again_and_stores_nothing() {
    let (app, pool) = site(registration::routes).await;
    let (client, long) = (Client::new(&app), "a".repeat(4097));
    for (email, password, reason) in [
        (ADDRESS, "ééééééé", "at least 8"),
        (ADDRESS, &long, "too long"),
        ("", PASSWORD, "not an e-mail"),
        ("a@example.com,b@example.com", PASSWORD, "not an e-mail"),
        ("a@example.com\r\nBcc: b", PASSWORD, "not an e-mail"),
        ("a..b@example.com", PASSWORD, "not an e-mail"),
        ("a@bücher.example", PASSWORD, "a to z"),
        ("a@example.com.", PASSWORD, "not an e-mail"),
        (&format!("{long}@example.com"), PASSWORD, "not an e-mail"),
        ("\"><b>@example.com", PASSWORD, "&quot;&gt;&lt;b&gt;"),
    ] {
        let answer = register(&client, email, password).await;
        assert_eq!(answer.status, 422, "{email}");
        assert_contains(answer.text, reason);
    }
    let forged = [
        ("email", ADDRESS),
        ("password", PASSWORD),
        ("_csrf_token", "v1.a.b"),
    ];
    assert_contains(
        client.post("/register", &forged).await.text,
        "send it again",
    );
    assert_eq!(rows(&pool).await, 0);

    pool.close().await;
    assert_eq!(register(&client, ADDRESS, PASSWORD).await.status, 503);
}

#[tokio::test]
async fn of_two_registrations_of_one_address_only_one_is_logged_in() {
    let (app, pool) = site(registration::routes).await;
    let (one, other) = (Client::new(&app), Client::new(&app));
    let shouted = ADDRESS.to_uppercase();
    tokio::join!(
        register(&one, ADDRESS, PASSWORD),
        register(&other, &shouted, "another password"),
    );
    let mut users = [one.who().await, other.who().await];
    users.sort();
    assert_eq!(users, ["302 /login", ADDRESS]);
    assert_eq!(rows(&pool).await, 1);
}

#[tokio::test]
async fn a_double_click_logs_in_though_its_first_answer_is_lost() {
    let client = Client::new(&site(registration::routes).await.0);
    let page = client.get("/register").await;
    let fields = [
        ("email", ADDRESS),
        ("password", PASSWORD),
        ("_csrf_token", page.csrf_token(0)),
    ];
    assert_eq!(client.copy().post("/register", &fields).await.status, 303);
    assert_eq!(client.post("/register", &fields).await.status, 303);
    assert_eq!(client.who().await, ADDRESS);
}

#[derive(Clone, Default)]
struct Outbox(Arc<Mutex<Vec<String>>>);

#[async_trait]
impl Mailer for Outbox {
    async fn send(&self, to: &Email, subject: &str, text: &str) -> Result<(), BoxError> {
        if to.as_str().starts_with("down@") {
            return Err("the mail server is down".into());
        }
        self.0.lock().unwrap().push(text.to_owned());
        PrintMail.send(to, subject, text).await
    }
}

impl Outbox {
    async fn site(&self) -> (Router, SqlitePool) {
        let (secrets, origin) = (Secrets::new([7; 32]).unwrap(), "https://site.example/");
        site(|users| verified::routes(users, self.clone(), secrets, origin)).await
    }

    fn last_link(&self) -> String {
        let mail = self.0.lock().unwrap().last().unwrap().clone();
        let mut lines = mail.lines();
        let link = lines.find_map(|line| line.strip_prefix("https://site.example"));
        link.unwrap().to_owned()
    }
}

async fn ask_for_a_link(client: &Client, email: &str) -> Answer {
    let fields = [("email", email)];
    client.fill_in("/register", "/register", &fields).await
}

#[tokio::test]
async fn only_the_mailed_link_creates_the_account_and_only_once() {
    let outbox = Outbox::default();
    let (app, pool) = outbox.site().await;
    let (owner, other) = (Client::new(&app), Client::new(&app));
    let first = ask_for_a_link(&other, ADDRESS).await;
    let link = outbox.last_link();
    assert!(!first.text.contains("_signature"));

    let chosen = [("password", "another password")];
    for altered in [
        link.replace("reader", "admin"),
        link.replace("_signature=v1.", "_signature=v1.9"),
        "/register/password?email=admin%40example.com".to_owned(),
    ] {
        assert_contains(other.get(&altered).await.text, "This link is not valid.");
        let answer = other.fill_in("/register", &altered, &chosen).await;
        assert_eq!(answer.status, 422);
    }
    let forged = [chosen[0], ("_csrf_token", "v1.a.b")];
    assert_contains(owner.post(&link, &forged).await.text, "send it again");
    let link = format!("{}&utm_source=mail", link.replace("%40", "@"));
    let weak = owner.fill_in(&link, &link, &[("password", "short")]).await;
    assert_contains(weak.text, "Choose a password");
    assert_eq!(rows(&pool).await, 0);

    let done = owner.fill_in(&link, &link, &[("password", PASSWORD)]).await;
    assert_eq!([done.brief(), owner.who().await], ["303 /", ADDRESS]);
    assert!(!other.get(&link).await.text.contains("<form"));
    assert_eq!(other.fill_in("/register", &link, &chosen).await.status, 422);
    assert_eq!(other.who().await, "302 /login");
    assert_eq!(ask_for_a_link(&other, ADDRESS).await.text, first.text);
    assert_eq!(outbox.last_link(), "/login");
    assert_eq!(log_in(&other, ADDRESS, PASSWORD).await, "302 /who");
}

#[tokio::test]
async fn mail_to_one_address_is_limited_and_a_failure_to_send_is_reported() {
    let outbox = Outbox::default();
    let client = Client::new(&outbox.site().await.0);
    for (email, status) in [
        ("a@example.com", 200),
        ("A@example.com", 200),
        ("a@EXAMPLE.com", 200),
        ("a@example.com", 422),
        ("b@example.com", 200),
        ("down@example.com", 503),
    ] {
        assert_eq!(ask_for_a_link(&client, email).await.status, status);
    }
    let forged = [("email", "c@example.com"), ("_csrf_token", "v1.a.b")];
    assert_eq!(client.post("/register", &forged).await.status, 422);
    assert_eq!(outbox.0.lock().unwrap().len(), 4);
}
