//! The records of accounts, in each store.

use assize::authentication::{MemoryRecords, Record, RecordStore};
use assize::backend::sql::SqlStore;
use assize_tests::services;
use futures_util::future::join_all;

fn record(id: &str, state: &str, expires: i64) -> Record {
    let owner = Record::digest(&["owner"]);
    Record::new(Record::digest(&[id]), owner, state.to_owned(), expires)
}

async fn keeps_its_promises(store: impl RecordStore) {
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64;
    let rivals =
        Vec::from_iter((0..8).map(|rival| record("one", &format!("a'🔑{rival}"), now + 60)));
    let inserted = join_all(rivals.iter().map(|it| store.insert_record(it, now))).await;
    assert_eq!(
        inserted
            .into_iter()
            .filter(|it| *it.as_ref().unwrap())
            .count(),
        1
    );

    let stored = store
        .load_record(&rivals[0].id, now)
        .await
        .unwrap()
        .unwrap();
    assert!(rivals.contains(&stored));
    let lookalike = record("one", &stored.state.to_uppercase(), now + 60);
    assert!(!store.swap_record(&lookalike, None).await.unwrap());
    let successors = ["x", "y", "z"].map(|state| record("one", state, now + 60));
    let swapped = join_all(
        successors
            .iter()
            .map(|it| store.swap_record(&stored, Some(it))),
    )
    .await;
    assert_eq!(
        swapped
            .into_iter()
            .filter(|it| *it.as_ref().unwrap())
            .count(),
        1
    );

    let lasting = record("two", "lasting", Record::FOREVER);
    assert!(store.insert_record(&lasting, now).await.unwrap());
    assert_eq!(
        store.list_records(&stored.owner, now).await.unwrap().len(),
        2
    );
    let later = now + 60;
    assert_eq!(store.load_record(&stored.id, later).await.unwrap(), None);
    assert_eq!(
        store.list_records(&stored.owner, later).await.unwrap(),
        std::slice::from_ref(&lasting)
    );
    assert!(
        store
            .insert_record(&record("one", "anew", later + 1), later)
            .await
            .unwrap()
    );
    assert!(store.swap_record(&lasting, None).await.unwrap());
    assert!(!store.swap_record(&lasting, None).await.unwrap());
}

async fn migrated(store: SqlStore) -> SqlStore {
    store.migrate().await.unwrap();
    store
}

#[tokio::test]
async fn memory_and_sqlite() {
    keeps_its_promises(MemoryRecords::new()).await;
    keeps_its_promises(migrated(SqlStore::new(services::sqlite().await)).await).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn postgres() {
    let pool = services::own_postgres("records").await;
    keeps_its_promises(migrated(SqlStore::new(pool)).await).await;
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn mysql() {
    let pool = services::own_mysql("records").await;
    keeps_its_promises(migrated(SqlStore::new(pool)).await).await;
}
