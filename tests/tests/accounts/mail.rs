//! What holds for every mail and every link.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use assize::authentication::{
    MemoryRecords, NewUser, UserChange, UserKey, UserProvider, UserRow, UserTable, Written,
};
use assize::backend::sql::SqlProvider;
use assize::{BoxError, async_trait};
use assize_accounts::{Accounts, Mail, Mailer, SmtpMailer};
use assize_tests::accounts::{Mailbox, ORIGIN, Person, Plan, Shop, link_in, with_every_feature};
use assize_tests::logs::Logs;
use assize_tests::{assert_contains, people};
use tokio::sync::Semaphore;

use crate::{NEW, make_key, register};

const ASKING: [&str; 5] = [
    "/forgot-password",
    "/login/link",
    "/register",
    "/register/resend",
    "/account/address",
];

/// A table whose look-ups by address block until the semaphore has permits.
struct SlowTable(SqlProvider<sqlx::Sqlite, Person>, Arc<Semaphore>);

#[async_trait]
impl UserProvider for SlowTable {
    type User = Person;

    async fn load(&self, name: &str) -> Result<Option<Person>, BoxError> {
        self.0.load(name).await
    }

    async fn refresh(&self, identifier: &str) -> Result<Option<Person>, BoxError> {
        self.0.refresh(identifier).await
    }
}

#[async_trait]
impl UserTable for SlowTable {
    async fn find_user(&self, key: UserKey<'_>) -> Result<Option<UserRow>, BoxError> {
        if let UserKey::Address(_) = key {
            self.1.acquire().await?.forget();
        }
        self.0.find_user(key).await
    }

    async fn create_user(&self, new: &NewUser) -> Result<Written, BoxError> {
        self.0.create_user(new).await
    }

    async fn change_user(
        &self,
        row: &UserRow,
        change: UserChange<'_>,
    ) -> Result<Written, BoxError> {
        self.0.change_user(row, change).await
    }
}

/// This keeps the response and its timing from showing whether the address has an account.
#[tokio::test]
async fn every_answer_is_given_before_the_address_is_looked_up() {
    let (mut plan, permits) = (Plan::new().await, Arc::new(Semaphore::new(0)));
    let table = SlowTable(people!(plan.pool), Arc::clone(&permits));
    plan.accounts = with_every_feature(
        Accounts::new(ORIGIN, table, MemoryRecords::new(), plan.mailbox.clone()),
        &plan.keys,
    );
    let shop = plan.open();
    for page in ASKING {
        let mut answers = Vec::new();
        for address in ["writer@example.com", "nobody@example.com"] {
            let user = shop.logged_in("reader").await;
            let answer = user
                .act(
                    page,
                    &[("email", address), ("name", "newcomer"), ("password", NEW)],
                )
                .await;
            let main = answer
                .text
                .split_once("<main>")
                .unwrap()
                .1
                .replace(address, "");
            let headers = Vec::from_iter(answer.headers.keys().cloned());
            answers.push((
                answer.status,
                headers,
                answer.header("content-length"),
                main,
            ));
        }
        assert_eq!((answers[0].0, &answers[0]), (200, &answers[1]), "{page}");
    }
    assert!(shop.mailbox.0.lock().unwrap().is_empty());
    permits.add_permits(100);
    assert_eq!(shop.mails().await.len(), 8);
}

#[tokio::test]
async fn a_links_secret_reaches_no_log_referer_or_table_and_its_origin_is_the_configured_one() {
    let (shop, logs) = (Shop::open().await, Logs::capture());
    let user = shop.logged_in("reader").await;
    for (page, address) in [
        ("/login/link", "reader@example.com"),
        ("/register", "new@example.com"),
        ("/account/address", "newer@example.com"),
        ("/forgot-password", "writer@example.com"),
    ] {
        let form = user
            .fill(
                page,
                "account",
                &[("email", address), ("name", "newcomer"), ("password", NEW)],
            )
            .await;
        user.send(&form)
            .header("host", "evil.example")
            .header("x-forwarded-host", "evil.example")
            .await;
        let mail = shop.mail_to(address).await;
        assert!(!mail.text.contains("evil"));
        let link = link_in(&mail.text);
        let (opened, secret) = (user.get(&link).await, &link[link.len() - 40..]);
        assert_eq!(
            [
                opened.header("referrer-policy"),
                opened.header("cache-control")
            ],
            ["no-referrer", "no-store"]
        );
        assert_contains(
            opened.text,
            &format!("action=\"{}\"", link.split('?').next().unwrap()),
        );
        shop.guest().get(&link).await;
        user.post(&link, &[]).await;
        let states: Vec<String> = sqlx::query_scalar("SELECT state FROM assize_records")
            .fetch_all(&shop.pool)
            .await
            .unwrap();
        assert!(
            !states.concat().contains(secret)
                && !logs.text().contains(secret)
                && !logs.text().contains(NEW)
        );
    }
    assert_contains(logs.text(), "request refused");
}

#[tokio::test]
async fn mail_is_throttled_for_each_address_and_each_client() {
    let shop = Shop::open().await;
    let ask = async |client: &str, page, address: &str| {
        let fields = [("email", address), ("name", "newcomer"), ("password", NEW)];
        shop.guest().at(client).act(page, &fields).await
    };
    for (address, mails) in [("reader@example.com", 5), ("nobody@example.com", 0)] {
        for client in 0..5 {
            assert_eq!(
                ask(&format!("198.51.100.{client}"), "/forgot-password", address)
                    .await
                    .status,
                200
            );
        }
        let refused = ask("198.51.100.9", "/forgot-password", &address.to_uppercase()).await;
        assert_eq!(
            (refused.status, &*refused.header("retry-after")),
            (429, "3600")
        );
        assert_eq!(shop.mails().await.len(), mails);
    }
    assert_eq!(
        ask("198.51.100.9", "/login/link", "reader@example.com")
            .await
            .status,
        200
    );

    for number in 0..31 {
        let answer = ask(
            &format!("2001:db8::{number}"),
            ASKING[number % 4],
            &format!("{number}@example.com"),
        )
        .await;
        assert_eq!(answer.status, if number < 30 { 200 } else { 429 });
    }
    shop.time.pass(3600);
    assert_eq!(
        ask("2001:db8::1", "/forgot-password", "reader@example.com")
            .await
            .status,
        200
    );
}

#[tokio::test]
async fn notices_are_limited_and_one_kind_does_not_hide_another() {
    let shop = Shop::open().await;
    let user = shop.logged_in("reader").await;
    for number in 0..12 {
        make_key(&user, &format!("key {number}")).await;
    }
    assert_eq!(shop.mails().await.len(), 10);
    user.act("/account/close", &[("confirm", "on")]).await;
    shop.mail_to("reader@example.com").await;
}

/// A mailer that hangs at its first attempt, fails at its second, and then works.
struct Unsteady(Arc<AtomicUsize>, Mailbox);

#[async_trait]
impl Mailer for Unsteady {
    async fn send(&self, mail: &Mail) -> Result<(), BoxError> {
        match self.0.fetch_add(1, SeqCst) {
            0 => std::future::pending().await,
            1 => Err("451 try again".into()),
            _ => self.1.send(mail).await,
        }
    }
}

#[tokio::test]
async fn a_slow_or_failed_mail_server_holds_up_no_answer_and_loses_no_account() {
    let mut plan = Plan::new().await;
    let attempts = Arc::<AtomicUsize>::default();
    let mailer = Unsteady(Arc::clone(&attempts), plan.mailbox.clone());
    plan.accounts = with_every_feature(
        Accounts::new(ORIGIN, people!(plan.pool), plan.store.clone(), mailer),
        &plan.keys,
    );
    let (shop, logs) = (plan.open(), Logs::capture());
    let browser = shop.guest();
    assert_eq!(
        register(&browser, "newcomer", "new@example.com", NEW).await,
        "200 Check your mail"
    );
    // The lookup has to finish first, since a paused clock would time the database out.
    while attempts.load(SeqCst) == 0 {
        tokio::task::yield_now().await;
    }
    tokio::time::pause();
    let link = link_in(&shop.mail_to("new@example.com").await.text);
    tokio::time::resume();
    assert_contains(logs.text(), "451 try again");
    browser.act(&link, &[]).await;
    assert_eq!(browser.who().await, "newcomer");
}

#[tokio::test]
async fn users_text_stays_on_its_line_and_an_odd_stored_address_gets_no_mail() {
    let shop = Shop::open().await;
    shop.sql(
        "UPDATE people SET name = 'x' || char(13, 10) || 'Bcc: {link} {{ 7 * 7 }}' WHERE id = 1",
    )
    .await;
    shop.guest()
        .act("/forgot-password", &[("email", "reader@example.com")])
        .await;
    assert_contains(
        shop.mail_to("reader@example.com").await.text,
        "account x  Bcc: {link} {{ 7 * 7 }}:",
    );

    let writer = shop.logged_in("writer").await;
    shop.sql("UPDATE people SET email = 'a@example.com, b@example.com' WHERE id = 2")
        .await;
    make_key(&writer, "ci").await;
    assert!(shop.mails().await.is_empty());
}

#[test]
fn mail_leaves_the_machine_only_encrypted() {
    for (url, is_accepted) in [
        ("smtp://127.0.0.1:1025", true),
        ("smtps://name:hidden@mail.example", true),
        ("smtp://name:hidden@mail.example?tls=required", true),
        ("smtp://name:hidden@mail.example", false),
        ("smtp://name:hidden@mail.example?tls=opportunistic", false),
        ("smtp://localhost.example", false),
        ("name:hidden", false),
    ] {
        let mailer = SmtpMailer::new(url, "Shop <shop@example.com>");
        assert_eq!(mailer.is_ok(), is_accepted, "{url}");
        assert!(!format!("{mailer:?}").contains("hidden"));
    }
}
