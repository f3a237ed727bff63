//! What stops a query on Diesel's pool is a failure, and leaves the pool sound.

use std::time::Duration;

use futures_util::FutureExt;

use super::pool::{DieselPool, with_connection};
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
