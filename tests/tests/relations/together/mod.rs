//! Relations, used together with the features around them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use assize::http::{AccessRule, Firewall, Profiler, SecurityLayer};
use assize::integration::axum::{CurrentUser, FromPath, Granted};
use assize::prelude::*;
use assize::testing::{assert_sql_agrees, logged_in};
use assize::{
    AuthorizerBuilder, BatchLoader, BoxError, Cause, ColumnValue, CountVotes, Decision,
    GrantedRows, Relation, Rule, Scalar, Strategy, Tally, TypeOf,
};
use assize_tests::services;
use sea_query_sqlx::SqlxBinder;
use sqlx::{AssertSqlSafe, QueryBuilder, SqlitePool};
use tower::ServiceExt;
use uuid::Uuid;

#[derive(User, Subject, Clone, Debug, serde::Serialize)]
#[subject(table = "accounts")]
struct Account {
    #[user(identifier)]
    id: i64,
    tenant: i64,
    banned: bool,
    #[user(enabled)]
    #[subject(column = "is on")]
    enabled: bool,
    #[user(roles)]
    #[subject(skip)]
    roles: Vec<&'static str>,
}

#[derive(User, Subject, Clone)]
#[subject(table = "robots")]
struct Robot {
    #[user(identifier)]
    id: i64,
}

#[derive(Subject, Clone, Debug, PartialEq, serde::Serialize)]
#[subject(table = "boards")]
struct Board {
    id: i64,
    open: bool,
}

trait Tenanted {
    fn tenant(&self) -> i64;
}

#[derive(Subject, Clone, Debug, PartialEq, serde::Serialize)]
#[subject(table = "docs")]
struct Doc {
    #[subject(key)]
    id: i64,
    parent_id: Option<i64>,
    #[subject(column = "owner")]
    owner_id: i64,
    tenant: i64,
    board_id: i64,
    #[subject(skip)]
    board: Option<Board>,
}

#[derive(Subject)]
#[subject(table = "shares")]
struct Share {
    doc_id: i64,
    account_id: i64,
    until: Option<time::OffsetDateTime>,
}

const ADMIN: i64 = 4;
const BANNED: i64 = 5;
const DISABLED: i64 = 6;

fn account(id: i64) -> Account {
    let roles = vec![if id == ADMIN {
        "ROLE_ADMIN"
    } else {
        "ROLE_USER"
    }];
    Account {
        id,
        tenant: 1,
        banned: id == BANNED,
        enabled: id != DISABLED,
        roles,
    }
}

fn user(authorizer: &Authorizer, id: i64) -> Security {
    authorizer.security(Token::authenticated(account(id)))
}

/// Document 5 is on a board whose row is gone.
fn docs() -> Vec<Doc> {
    let doc = |(id, parent_id, owner_id, tenant, board_id)| Doc {
        id,
        parent_id,
        owner_id,
        tenant,
        board_id,
        board: (board_id < 3).then_some(Board {
            id: board_id,
            open: board_id == 1,
        }),
    };
    [
        (1, None, 1, 1, 1),
        (2, Some(1), 2, 1, 2),
        (3, Some(2), 2, 1, 2),
        (4, Some(1), 3, 2, 1),
        (5, None, 1, 1, 9),
    ]
    .map(doc)
    .to_vec()
}

fn doc(id: usize) -> Doc {
    docs()[id - 1].clone()
}

async fn sqlite(sql: &str) -> SqlitePool {
    let pool = services::sqlite().await;
    sqlx::raw_sql(AssertSqlSafe(sql.to_owned()))
        .execute(&pool)
        .await
        .unwrap();
    pool
}

async fn world() -> (SqlitePool, AuthorizerBuilder) {
    let pool = sqlite(
        r#"CREATE TABLE accounts (id INTEGER PRIMARY KEY, tenant INTEGER, banned BOOLEAN, "is on" BOOLEAN);
        INSERT INTO accounts VALUES (1,1,0,1), (2,1,0,1), (3,1,0,1), (4,1,0,1), (5,1,1,1), (6,1,0,0);
        CREATE TABLE robots (id INTEGER PRIMARY KEY); INSERT INTO robots VALUES (1), (3);
        CREATE TABLE boards (id INTEGER PRIMARY KEY, open BOOLEAN); INSERT INTO boards VALUES (1,1), (2,0);
        CREATE TABLE docs (id INTEGER PRIMARY KEY, parent_id INTEGER, owner INTEGER, tenant INTEGER, board_id INTEGER);
        INSERT INTO docs VALUES (1,NULL,1,1,1), (2,1,2,1,2), (3,2,2,1,2), (4,1,3,2,1), (5,NULL,1,1,9);
        CREATE TABLE shares (doc_id INTEGER, account_id INTEGER, until TEXT);
        INSERT INTO shares VALUES (2,3,'2999-01-01T00:00:00Z'), (1,5,NULL), (1,6,NULL), (5,2,'2001-01-01 00:00:00')"#,
    )
    .await;
    (pool.clone(), Authorizer::manual().database(pool))
}

macro_rules! ids {
    ($pool:expr, $table:expr, $rows:expr) => {{
        let mut query = QueryBuilder::new(format!("SELECT id FROM {} WHERE ", $table));
        $rows.push_to(&mut query).unwrap();
        let found: Result<Vec<i64>, _> = query
            .push(" ORDER BY id")
            .build_query_scalar()
            .fetch_all($pool)
            .await;
        found.map_err(|error| error.to_string())
    }};
}

/// The ids that the check, the merged check and both forms of the list grant.
macro_rules! each_way {
    ($pool:expr, $security:expr, $attribute:expr, $type:ty, $table:expr, $rows:expr) => {{
        let (security, rows): (&Security, Vec<$type>) = (&$security, $rows);
        let mut checked = Vec::new();
        for row in &rows {
            let is_granted = security.is_granted_async($attribute, row).await;
            let decision = security.decide_async($attribute, row).await;
            assert_eq!(decision.is_granted(), is_granted, "{decision}");
            assert!(
                !decision.to_string().contains("could not be found"),
                "{decision}"
            );
            checked.extend(is_granted.then_some(row.id));
        }
        let merged = security.filter_async($attribute, rows).await.into_vec();
        let list = security.granted_rows::<$type>($attribute).await.unwrap();
        [
            ("check", Ok(checked)),
            ("merged", Ok(Vec::from_iter(merged.iter().map(|it| it.id)))),
            ("list", ids!($pool, $table, list)),
            ("unpaged", ids!($pool, $table, list.clone().unpaged())),
        ]
    }};
}

type Ways = [(&'static str, Result<Vec<i64>, String>); 4];

#[track_caller]
fn assert_each(ways: Ways, expected: &[i64]) {
    assert!(
        ways.iter().all(|it| it.1.as_deref() == Ok(expected)),
        "expected {expected:?}: {ways:?}"
    );
}

async fn doc_ways(pool: &SqlitePool, security: &Security, attribute: &str) -> Ways {
    each_way!(pool, security, attribute, Doc, "docs", docs())
}

async fn assert_all_agree(
    pool: &SqlitePool,
    authorizer: &Authorizer,
    attribute: &str,
    has_who_can: bool,
    label: &str,
) {
    let mut granted = HashMap::<i64, Vec<i64>>::new();
    for id in 1..=6 {
        let ways = doc_ways(pool, &user(authorizer, id), attribute).await;
        assert!(
            ways.iter().all(|it| it.1 == ways[0].1),
            "{label}, user {id}: {ways:?}"
        );
        for doc in ways[0]
            .1
            .clone()
            .unwrap()
            .into_iter()
            .filter(|_| id != DISABLED)
        {
            granted.entry(doc).or_default().push(id);
        }
    }
    for doc in docs().iter().filter(|_| has_who_can) {
        let users = authorizer
            .who_can::<Account, _>(attribute, doc)
            .await
            .unwrap();
        let expected = granted.remove(&doc.id).unwrap_or_default();
        assert_eq!(
            ids!(pool, "accounts", users),
            Ok(expected),
            "{label}, who_can on {}",
            doc.id
        );
    }
}

async fn soon<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(20), work)
        .await
        .expect("it hangs")
}

fn owns() -> Relation<Doc> {
    Relation::user(Doc::OWNER_ID, Account::ID)
}

fn shared() -> Relation<Doc> {
    Relation::via(
        Doc::ID,
        Share::DOC_ID,
        Relation::user(Share::ACCOUNT_ID, Account::ID),
    )
}

fn readable() -> Relation<Doc> {
    owns() | shared() | Relation::via(Doc::PARENT_ID, Doc::ID, Relation::granted("READ"))
}

fn on_an_open_board() -> Rule<Doc> {
    Rule::parent(
        Doc::BOARD_ID,
        Board::ID,
        |doc| doc.board.as_ref(),
        Board::OPEN.eq(true),
    )
}

/// A voter whose one method returns the relation that it is given.
macro_rules! relation_voter {
    ($name:ident, $type:ty, $attribute:tt, $method:ident) => {
        #[voter(attrs = [$attribute], subject = $type, unregistered)]
        struct $name(fn() -> Relation<$type>);

        impl $name {
            fn $method(&self) -> Relation<$type> {
                self.0()
            }
        }
    };
}

relation_voter!(Read, Doc, "READ", can_read);
relation_voter!(Comment, Doc, "COMMENT", can_comment);

#[voter(attrs = ["READ"], subject = Doc, unregistered)]
struct ReadByRule(fn() -> Rule<Doc>);

impl ReadByRule {
    fn can_read(&self, _: Option<&Account>) -> Rule<Doc> {
        self.0()
    }
}

#[voter(attrs = ["READ"], subject = Doc, unregistered)]
struct OwnerByRule;

impl OwnerByRule {
    fn can_read(&self, user: &Account) -> Rule<Doc> {
        Doc::OWNER_ID.eq(user.id)
    }
}

#[voter(any, veto, unregistered)]
struct Bans;

impl Bans {
    fn decide(&self) -> Relation<()> {
        !Relation::<()>::users(Account::BANNED.eq(true))
    }
}

#[voter(any, veto, subject = Doc, unregistered)]
struct SameTenant;

impl SameTenant {
    fn decide(&self) -> Relation<Doc> {
        Relation::user(Doc::TENANT, Account::TENANT)
    }
}

#[voter(any, unregistered)]
struct Admins;

impl Admins {
    fn decide(&self, _: Option<&dyn User>, attribute: &str, cx: &Context) -> Vote {
        if attribute == "READ" && cx.has_role("ROLE_ADMIN") {
            Vote::grant()
        } else {
            Vote::abstain()
        }
    }
}

#[voter(attrs = ["READ"], subject = Doc, priority = 5, unregistered)]
struct Early;

impl Early {
    async fn can_read(&self, user: &Account) -> Vote {
        tokio::task::yield_now().await;
        [Vote::grant(), Vote::abstain(), Vote::deny()][user.id as usize % 3].clone()
    }
}

struct Freeze;

#[voter(any, veto, unregistered)]
struct Frozen;

impl Frozen {
    fn decide(&self, _: Option<&dyn User>, cx: &Context) -> bool {
        cx.get::<Freeze>().is_none()
    }
}

#[voter(fallback, unregistered)]
struct FromATable;

impl FromATable {
    fn decide(&self, user: Option<&Account>, attribute: &str) -> Vote {
        match attribute {
            "audit" => user.is_some_and(|it| it.id == 3).into(),
            _ => Vote::abstain(),
        }
    }
}

// These modules must come after the macros that they use.
mod keys;
mod kit;
mod nested;
mod parents;
mod voters;
mod web;
