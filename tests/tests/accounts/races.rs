//! Two processes on one database.

use std::process::Command;

use assize_tests::accounts::{ORIGIN, schema};
use assize_tests::client::Client;
use assize_tests::process::Process;
use assize_tests::services;
use sqlx::AssertSqlSafe;

use crate::{NEW, register};

const ROUNDS: usize = 6;

struct Server(Process, std::net::SocketAddr);

impl Server {
    fn start(url: &str) -> Self {
        let mut process =
            Process::start(Command::new(env!("CARGO_BIN_EXE_account-server")).arg(url));
        let address = process.printed_after("http://").parse().unwrap();
        Self(process, address)
    }

    fn link(&mut self, path: &str) -> String {
        format!(
            "{path}?token={}",
            self.0.printed_after(&format!("{ORIGIN}{path}?token="))
        )
    }

    /// Starts a registration. Returns the browser and the verification link.
    async fn registering(&mut self, name: &str, address: &str) -> (Client, String) {
        let browser = Client::of(self.1);
        assert_eq!(
            register(&browser, name, address, NEW).await,
            "200 Check your mail"
        );
        (browser, self.link("/register/verify"))
    }

    async fn moving(&mut self, browser: &Client, address: &str) -> String {
        browser.act("/account/address", &[("email", address)]).await;
        self.link("/account/address/confirm")
    }
}

/// Sends both forms at once, and returns the index of the one that succeeded.
async fn race(rivals: [(&Client, &str, &str); 2]) -> usize {
    let mut calls = Vec::new();
    for (browser, link, password) in rivals {
        let (path, token) = link.split_once("?token=").unwrap();
        let form = browser
            .fill(
                path,
                "account",
                &[("token", token), ("new_password", password)],
            )
            .await;
        calls.push(browser.send(&form).into_future());
    }
    let statuses = Vec::from_iter(
        futures_util::future::join_all(calls)
            .await
            .iter()
            .map(|it| it.status),
    );
    assert!(
        matches!(*statuses, [200, 400 | 422] | [400 | 422, 200]),
        "{statuses:?}"
    );
    usize::from(statuses[1] == 200)
}

async fn one_wins(url: &str) {
    let [mut one, mut two] = [Server::start(url), Server::start(url)];
    for round in 0..ROUNDS {
        let address = |what: &str| format!("{what}{round}@example.com");
        let names = [format!("name{round}"), format!("NAME{round}")];
        let first = one.registering(&names[0], &address("first")).await;
        let second = two.registering(&names[1], &address("second")).await;
        let winner = race([(&first.0, &first.1, ""), (&second.0, &second.1, "")]).await;
        let user = Client::of(one.1).with_cookies_of([&first.0, &second.0][winner]);

        let change = one.moving(&user, &address("wanted")).await;
        let rival = two
            .registering(&format!("rival{round}"), &address("WANTED"))
            .await;
        let own = match race([(&user, &change, ""), (&rival.0, &rival.1, "")]).await {
            0 => address("wanted"),
            _ => address(["first", "second"][winner]),
        };

        let browsers = [Client::of(one.1), Client::of(two.1)];
        browsers[0]
            .act("/forgot-password", &[("email", &own)])
            .await;
        let (link, passwords) = (
            one.link("/forgot-password/reset"),
            ["the first one's choice", "the second one's choice"],
        );
        let chooser = race([
            (&browsers[0], &link, passwords[0]),
            (&browsers[1], &link, passwords[1]),
        ])
        .await;
        for (place, browser) in browsers.iter().enumerate() {
            browser.enter(&names[winner], passwords[place]).await;
            assert_eq!(browser.who().await == names[winner], place == chooser);
        }
        assert_eq!(
            browsers[chooser]
                .act("/account/close", &[("confirm", "on")])
                .await
                .status,
            200
        );
    }
}

#[tokio::test]
async fn sqlite() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!(
        "sqlite:{}?mode=rwc",
        folder.path().join("shop.db").display()
    );
    let pool = sqlx::SqlitePool::connect(&url).await.unwrap();
    sqlx::raw_sql(AssertSqlSafe(schema("INTEGER")))
        .execute(&pool)
        .await
        .unwrap();
    one_wins(&url).await;
}

fn own_url(variable: &str) -> String {
    format!(
        "{}/races",
        services::variable(variable).rsplit_once('/').unwrap().0
    )
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn postgres() {
    let pool = services::own_postgres("races").await;
    sqlx::raw_sql(AssertSqlSafe(schema("BIGSERIAL")))
        .execute(&pool)
        .await
        .unwrap();
    one_wins(&own_url("ASSIZE_POSTGRES")).await;
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn mysql() {
    let pool = services::own_mysql("races").await;
    sqlx::raw_sql(AssertSqlSafe(schema("BIGINT AUTO_INCREMENT")))
        .execute(&pool)
        .await
        .unwrap();
    one_wins(&own_url("ASSIZE_MYSQL")).await;
}
