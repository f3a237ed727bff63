use std::process::Command;

use assize::Token;
use assize::testing::assert_sql_agrees;
use assize_tests::assert_contains;
use assize_tests::client::{Answer, Client};
use drive::model::{Account, Document};
use sea_query::{Asterisk, Query, SqliteQueryBuilder};
use sea_query_sqlx::SqlxBinder;
use sqlx::{AssertSqlSafe, SqlitePool};

struct Drive(Client, SqlitePool);

impl Drive {
    async fn start() -> Self {
        let pool = drive::sample_database().await.unwrap();
        Self(Client::new(&drive::app(pool.clone()).unwrap()), pool)
    }

    async fn get(&self, name: &str, path: &str) -> Answer {
        self.0.get(path).basic(name, drive::PASSWORD).await
    }

    async fn listed_for(&self, name: &str) -> Vec<usize> {
        let page = self.get(name, "/").await.text;
        (1..=5)
            .filter(|id| page.contains(&format!("/documents/{id}")))
            .collect()
    }
}

#[tokio::test]
async fn each_account_sees_its_own_documents() {
    let drive = Drive::start().await;
    for (name, expected) in [
        ("auditor", &[1, 2, 3, 4][..]),
        ("lead", &[2]),
        ("engineer", &[1, 2]),
        ("contractor", &[]),
        ("outsider", &[5]),
    ] {
        assert_eq!(drive.listed_for(name).await, expected, "{name}");
    }
    assert_eq!(drive.get("engineer", "/documents/3").await.status, 404);
    assert_eq!(
        drive.get("engineer", "/documents/2/access").await.status,
        403
    );
}

#[tokio::test]
async fn a_link_works_until_it_expires_and_not_for_the_blocked() {
    let drive = Drive::start().await;
    for (name, expected) in [("outsider", &[3, 5][..]), ("contractor", &[])] {
        for link in ["/links/demo-fresh", "/links/demo-expired"] {
            assert_eq!(drive.get(name, link).await.status, 303);
        }
        assert_eq!(drive.listed_for(name).await, expected, "{name}");
    }
    sqlx::query("UPDATE links SET expires = 0")
        .execute(&drive.1)
        .await
        .unwrap();
    assert_eq!(drive.get("outsider", "/documents/3").await.status, 404);
}

#[tokio::test]
async fn the_page_says_who_has_access_and_why() {
    let page = Drive::start()
        .await
        .get("lead", "/documents/2/access")
        .await
        .text;
    assert_contains(&page, "<td>auditor</td><td>document 2, folder 3</td>");
    let path = "document 2, folder 3, folder 2, folder 1, group 1, group 2, group 3";
    assert_contains(&page, &format!("<td>engineer</td><td>{path}</td>"));
    assert!(
        !page.contains("contractor") && !page.contains("outsider"),
        "{page}"
    );
}

#[tokio::test]
async fn checks_lists_and_who_can_agree() {
    let pool = drive::sample_database().await.unwrap();
    let layer = drive::layer(&pool).unwrap();
    let accounts: Vec<Account> = sqlx::query_as("SELECT * FROM accounts")
        .fetch_all(&pool)
        .await
        .unwrap();
    let select = async |condition| -> Vec<Document> {
        let select = Query::select()
            .column(Asterisk)
            .from("documents")
            .cond_where(condition)
            .take();
        let (sql, values) = select.build_sqlx(SqliteQueryBuilder);
        sqlx::query_as_with(AssertSqlSafe(sql), values)
            .fetch_all(&pool)
            .await
            .unwrap()
    };
    let documents = select(sea_query::Condition::all()).await;
    for account in accounts {
        let security = layer.authorizer().security(Token::authenticated(account));
        for attribute in ["READ", "MANAGE"] {
            assert_sql_agrees(&security, attribute, &documents, &select).await;
        }
    }
}

#[test]
fn the_command_prints_relations_with_their_sql_and_lookups() {
    let output = Command::new(env!("CARGO_BIN_EXE_drive"))
        .args(["security", "relations"])
        .output();
    let text = String::from_utf8(output.unwrap().stdout).unwrap();
    let member = "\"MEMBER\" on Group
  any of
    via groups (id) to members (group_id)
      members (account_id) is the user's accounts (id)
    via groups (id) to groups (parent_id)
      granted \"MEMBER\" on Group
  check: (";
    assert_contains(&text, member);
    assert_contains(&text, "WITH RECURSIVE");
    assert_contains(
        text.split("wants an index").nth(1).unwrap(),
        "\n  shares (group_id)\n",
    );
}
