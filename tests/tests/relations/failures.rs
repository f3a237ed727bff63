//! What stops a query is a failure. It is never a short list, or a no that `!` turns into a yes.

use std::time::Duration;

use assize::Cause;
use assize::prelude::*;
use assize_tests::assert_contains;

use super::database::Database;
use super::drive::*;

/// MariaDB and MySQL stop at 1,000 levels, unless they are told otherwise.
const DEPTH: i64 = 1500;

async fn rows_may_nest_to_any_depth(database: Database) {
    let authorizer = authorizer(&database, DEPTH).await;
    let (security, deepest) = (as_user(&authorizer, OWNER), folder(DEPTH, Some(DEPTH - 1)));
    assert!(security.is_granted_async("READ", &deepest).await);
    let asks = security
        .deny_unless_granted_async("ASK_FOR_ACCESS", &deepest)
        .await;
    assert_eq!(asks.unwrap_err().cause(), Cause::Denied);
    let two = vec![deepest.clone(), folder(DEPTH + 1, Some(DEPTH))];
    assert_eq!(
        security.try_filter_async("READ", two).await.unwrap().len(),
        2
    );

    // The application runs these queries, under the limit of its own connection.
    let rows = async |attribute| {
        security
            .granted_rows::<Folder>(attribute)
            .await
            .unwrap()
            .unpaged()
    };
    let users = async |attribute| {
        authorizer
            .who_can::<Account, _>(attribute, &deepest)
            .await
            .unwrap()
    };
    for (found, expected) in [
        (
            database.ids("folders", &rows("READ").await).await,
            Vec::from_iter(1..=DEPTH),
        ),
        (
            database.ids("folders", &rows("ASK_FOR_ACCESS").await).await,
            vec![],
        ),
        (
            database.ids("accounts", &users("READ").await).await,
            vec![OWNER, MEMBER],
        ),
        (
            database
                .ids("accounts", &users("ASK_FOR_ACCESS").await)
                .await,
            vec![STRANGER],
        ),
    ] {
        match &database {
            Database::MySql(_) => assert_contains(found.unwrap_err(), "max_recursi"),
            _ => assert_eq!(found.unwrap(), expected),
        }
    }
}

pub(super) async fn assert_each_check_fails(security: &Security, cause: &str) {
    for attribute in ["READ", "ASK_FOR_ACCESS"] {
        let one = security
            .deny_unless_granted_async(attribute, &folder(3, Some(2)))
            .await;
        let many = security.try_filter_async(attribute, chain(3)).await;
        for refusal in [one.unwrap_err(), many.unwrap_err()] {
            assert_eq!(refusal.cause(), Cause::Failed);
            assert_contains(refusal, cause);
        }
    }
}

async fn an_error_or_an_outage_fails_the_check(database: Database) {
    let security = as_user(&authorizer(&database, 3).await, STRANGER);
    database.run("DROP TABLE members").await;
    assert_each_check_fails(&security, "members").await;
    with_pool!(&database, |pool| pool.close().await);
    assert_each_check_fails(&security, "closed pool").await;
}

on_each_database!(
    rows_may_nest_to_any_depth,
    an_error_or_an_outage_fails_the_check
);

#[tokio::test]
async fn a_check_does_not_wait_for_a_connection_past_its_limit() {
    let pool = assize_tests::services::sqlite().await;
    let builder =
        Authorizer::manual().database_with_timeout(pool.clone(), Duration::from_millis(20));
    let _only_connection = pool.acquire().await.unwrap();
    let security = as_user(&with_voters(builder).build().unwrap(), STRANGER);
    assert_each_check_fails(&security, "the database").await;
}
