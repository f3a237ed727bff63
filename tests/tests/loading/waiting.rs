//! Voters that wait for something else beside a load.

use std::collections::HashMap;
use std::time::Duration;

use assize::prelude::*;
use assize::{BatchLoader, BoxError, async_trait};
use assize_tests::login;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};

use crate::loading::app::Board;

/// Five connections.
struct Pool(Semaphore);

impl Pool {
    async fn query(&self) {
        let _connection = self.0.acquire().await.unwrap();
        sleep(Duration::from_millis(10)).await;
    }
}

#[async_trait]
impl BatchLoader for Pool {
    type Key = u32;
    type Value = ();

    async fn load(&self, keys: &[u32]) -> Result<HashMap<u32, ()>, BoxError> {
        self.query().await;
        Ok(keys.iter().map(|&key| (key, ())).collect())
    }
}

#[voter(attrs = ["JOINED", "TIMED"], subject = Board, manual)]
struct Impatient(Pool);

impl Impatient {
    async fn can_joined(&self, _: &dyn User, board: &Board, cx: &Context<'_>) -> bool {
        matches!(
            tokio::join!(cx.load(&self.0, board.0), self.0.query()).0,
            Ok(Some(()))
        )
    }

    async fn can_timed(&self, _: &dyn User, board: &Board, cx: &Context<'_>) -> bool {
        self.0.query().await;
        timeout(Duration::from_millis(500), cx.load(&self.0, board.0))
            .await
            .is_ok()
    }
}

async fn granted_of_100(attribute: &str) -> usize {
    let security = Authorizer::manual()
        .voter(Impatient(Pool(Semaphore::new(5))))
        .build()
        .unwrap()
        .security(login("user", &[]));
    let list = timeout(
        Duration::from_secs(60),
        security.try_filter_async(attribute, (0..100).map(Board)),
    );
    list.await.expect("it hangs").unwrap().len()
}

#[tokio::test(start_paused = true)]
async fn an_item_that_has_stepped_aside_still_gives_back_its_connection() {
    assert_eq!(granted_of_100("JOINED").await, 100);
}

#[tokio::test(start_paused = true)]
async fn waiting_for_the_other_items_does_not_count_against_a_timeout() {
    assert_eq!(granted_of_100("TIMED").await, 100);
}
