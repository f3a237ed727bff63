//! What stops a query on Diesel's pool is a failure, and leaves the pool sound.

use std::time::Duration;

use diesel_async::pooled_connection::{
    AsyncDieselConnectionManager, ManagerConfig, RecyclingMethod, deadpool,
};
use futures_util::FutureExt;

use super::pool::{DieselPool, url_of, with_connection};
use crate::relations::database::Database;
use crate::relations::drive::*;
use crate::relations::failures::assert_each_check_fails;

async fn an_error_or_a_full_pool_fails_the_check(database: Database) {
    create(&database, &chain(3)).await;
    let pool = DieselPool::on(&database);
    let hasty = with_voters(pool.authorizer_with(Duration::from_millis(20)))
        .build()
        .unwrap();
    with_connection!(&pool, |_only_connection| {
        assert_each_check_fails(&as_user(&hasty, STRANGER), "did not answer within 20ms").await
    });
    database.run("DROP TABLE members").await;
    let authorizer = with_voters(pool.authorizer()).build().unwrap();
    assert_each_check_fails(&as_user(&authorizer, STRANGER), "members").await;
}

async fn a_check_that_is_dropped_leaves_no_answer_for_the_next(database: Database) {
    create(&database, &chain(5000)).await;
    let authorizer = with_voters(DieselPool::on(&database).authorizer())
        .build()
        .unwrap();
    let [owner, stranger] = [OWNER, STRANGER].map(|id| as_user(&authorizer, id));
    let deepest = folder(5000, Some(4999));
    for polls in 0..8 {
        let mut check = Box::pin(owner.is_granted_async("READ", &deepest));
        for _ in 0..polls {
            if check.as_mut().now_or_never().is_some() {
                break;
            }
            tokio::time::sleep(Duration::from_micros(100)).await;
        }
        drop(check);
        let refusal = stranger
            .deny_unless_granted_async("READ", &deepest)
            .await
            .unwrap_err();
        assert_eq!(refusal.cause(), assize::Cause::Denied, "{refusal}");
    }
}

on_each_database!(
    an_error_or_a_full_pool_fails_the_check,
    a_check_that_is_dropped_leaves_no_answer_for_the_next
);

#[tokio::test]
async fn a_check_may_be_dropped_while_the_pool_tests_its_sqlite_connection() {
    let database = Database::sqlite().await;
    create(&database, &chain(1)).await;
    let slow = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 200000) SELECT MAX(i) FROM n";
    let mut config = ManagerConfig::default();
    config.recycling_method = RecyclingMethod::CustomQuery(slow.into());
    let manager = AsyncDieselConnectionManager::new_with_config(url_of(&database), config);
    let pool = deadpool::Pool::builder(manager)
        .max_size(1)
        .build()
        .unwrap();
    let authorizer = with_voters(DieselPool::Sqlite(pool).authorizer());
    let stranger = as_user(&authorizer.build().unwrap(), STRANGER);
    let top = folder(1, None);
    let check = async || {
        let refusal = stranger.deny_unless_granted_async("READ", &top).await;
        refusal.unwrap_err().cause()
    };

    // The first check leaves a connection in the pool, for the second to test.
    assert_eq!(check().await, assize::Cause::Denied);
    assert_eq!(check().now_or_never(), None);
    assert_eq!(check().await, assize::Cause::Denied);
}

#[tokio::test]
async fn dropped_checks_do_not_pile_up_before_a_full_sqlite_pool() {
    let database = Database::sqlite().await;
    create(&database, &chain(1)).await;
    let manager = AsyncDieselConnectionManager::new(url_of(&database));
    let pool = deadpool::Pool::builder(manager).max_size(1);
    let pool = pool.build().unwrap();
    let authorizer = with_voters(DieselPool::Sqlite(pool.clone()).authorizer());
    let stranger = as_user(&authorizer.build().unwrap(), STRANGER);
    let top = folder(1, None);
    let check = || stranger.deny_unless_granted_async("READ", &top);

    let taken = pool.get().await.unwrap();
    for _ in 0..100 {
        assert!(check().now_or_never().is_none());
        tokio::task::yield_now().await;
    }
    assert_eq!(pool.status().waiting, 16);
    drop(taken);
    assert_eq!(check().await.unwrap_err().cause(), assize::Cause::Denied);
}
