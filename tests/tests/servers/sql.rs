//! Poolers, rights, character sets and lock conflicts.

use std::sync::Arc;
use std::time::Duration;

use assize::authentication::{Counter, CounterStore, UserProvider};
use assize::backend::sql::{SqlProvider, SqlStore};
use assize_tests::assert_contains;
use assize_tests::logs::Logs;
use assize_tests::services::{self, own_mysql, own_postgres, variable};
use sqlx::PgPool;
use sqlx::postgres::PgConnectOptions;
use tokio::task::JoinSet;
use tower_sessions::SessionStore;

use crate::servers::interruptions::record;
use crate::servers::{Named, run};

async fn parallel_operations_behind_pgbouncer(database: &str, query: &str) {
    let direct = own_postgres(database).await;
    run!(
        &direct,
        "CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('calm');
         CREATE TABLE users (name CITEXT, mood mood); INSERT INTO users VALUES ('user', 'calm')"
    );
    let options: PgConnectOptions = (variable("ASSIZE_PGBOUNCER") + query).parse().unwrap();
    let pool = PgPool::connect_with(options.database(database))
        .await
        .unwrap();
    let store = SqlStore::new(pool.clone());
    store.migrate().await.unwrap();
    let users = Arc::new(SqlProvider::<_, Named>::new(pool, "users", "name"));
    let clients = (0..16).map(|client| {
        let (store, users) = (store.clone(), Arc::clone(&users));
        async move {
            for round in 1..=10 {
                let counter = Counter::new(format!("client {client}"), 99, 0, i64::MAX);
                assert_eq!(store.hit(&counter).await.unwrap().count, round);
                let mut record = record();
                store.create(&mut record).await.unwrap();
                assert_eq!(store.load(&record.id).await.unwrap(), Some(record.clone()));
                store.delete(&record.id).await.unwrap();
                assert_eq!(store.load(&record.id).await.unwrap(), None);
                assert_eq!(users.load("USER").await.unwrap().unwrap().name, "user");
            }
        }
    });
    JoinSet::from_iter(clients).join_all().await;
}

#[tokio::test]
#[ignore = "needs PgBouncer: run tests/services.sh"]
async fn nothing_fails_behind_pgbouncer() {
    parallel_operations_behind_pgbouncer("pooled", "?statement-cache-capacity=0").await;
}

#[tokio::test]
#[ignore = "needs PgBouncer: run tests/services.sh"]
async fn a_pool_that_keeps_statements_behind_pgbouncer_is_told_so() {
    let logs = Logs::capture();
    let pool = PgPool::connect(&variable("ASSIZE_PGBOUNCER"))
        .await
        .unwrap();
    // Makes sure that PgBouncer has several connections to take turns with.
    let sleep = || sqlx::raw_sql("SELECT pg_sleep(0.1)").execute(&pool);
    tokio::try_join!(sleep(), sleep(), sleep()).unwrap();
    let store = SqlStore::new(pool);
    store.migrate().await.unwrap();
    for _ in 0..20 {
        store.reset("key").await.unwrap();
    }
    assert_contains(logs.text(), "statement-cache-capacity=0");
}

#[tokio::test]
#[ignore = "needs PostgreSQL and MySQL: run tests/services.sh"]
async fn tables_that_are_up_to_date_need_no_right_to_create_on_postgres_and_mysql() {
    let owner = own_postgres("few_rights").await;
    run!(&owner, "DROP ROLE IF EXISTS app; CREATE ROLE app LOGIN");
    let options = (*owner.connect_options()).clone().username("app");
    let store = SqlStore::new(PgPool::connect_with(options).await.unwrap());
    assert_contains(store.migrate().await.unwrap_err(), "permission denied");
    SqlStore::new(owner.clone()).migrate().await.unwrap();
    run!(
        &owner,
        "GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO app"
    );
    store.migrate().await.unwrap();

    let owner = own_mysql("few_rights").await;
    SqlStore::new(owner.clone()).migrate().await.unwrap();
    run!(
        &owner,
        "CREATE USER IF NOT EXISTS app@localhost;
         GRANT SELECT, INSERT, UPDATE, DELETE ON few_rights.* TO app@localhost"
    );
    let options = (*owner.connect_options()).clone().username("app");
    let store = SqlStore::new(sqlx::MySqlPool::connect_with(options).await.unwrap());
    store.migrate().await.unwrap();
}

#[tokio::test]
#[ignore = "needs PostgreSQL and MySQL: run tests/services.sh"]
async fn a_name_that_the_column_cannot_hold_is_nobodys_on_mysql() {
    let pool = own_mysql("character_sets").await;
    for set in ["utf8", "latin1", "ascii"] {
        run!(
            &pool,
            "CREATE TABLE in_{set} (name VARCHAR(20) CHARACTER SET {set} PRIMARY KEY);
             INSERT INTO in_{set} VALUES ('user'), ('?')"
        );
        let users = SqlProvider::<_, Named>::new(pool.clone(), &format!("in_{set}"), "name");
        assert!(users.load("🔑").await.unwrap().is_none(), "{set}");
        assert!(users.refresh("鍵").await.unwrap().is_none(), "{set}");
        assert!(users.load("user").await.unwrap().is_some());
    }

    let server = services::postgres().await;
    run!(&server, "DROP DATABASE IF EXISTS in_latin1");
    run!(
        &server,
        "CREATE DATABASE in_latin1 ENCODING LATIN1 LOCALE 'C' TEMPLATE template0"
    );
    let options = (*server.connect_options()).clone().database("in_latin1");
    let pool = PgPool::connect_with(options).await.unwrap();
    run!(
        &pool,
        "CREATE TABLE users (name CHAR(9), number BIGINT); INSERT INTO users VALUES ('é', 1)"
    );
    let users = SqlProvider::<_, Named>::new(pool.clone(), "users", "name");
    assert!(users.load("🔑").await.unwrap().is_none());
    assert!(users.load("é").await.unwrap().is_some());

    let by_number = users.identifier_column::<String>("number");
    assert!(by_number.refresh("12345678").await.is_err());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL and MySQL: run tests/services.sh"]
async fn a_statement_that_loses_a_lock_conflict_is_run_again_on_postgres_and_mysql() {
    let strict = own_postgres("conflicts").await;
    let options = (*strict.connect_options())
        .clone()
        .options([("default_transaction_isolation", "serializable")]);
    let stores = [
        SqlStore::new(own_mysql("conflicts").await),
        SqlStore::new(PgPool::connect_with(options).await.unwrap()),
    ];
    for store in stores.map(|store| store.timeout(Duration::from_secs(60))) {
        store.migrate().await.unwrap();
        let clients = (0..9).map(|client| {
            let store = store.clone();
            async move {
                for _ in 0..100 {
                    let hit = async |key| store.hit(&Counter::new(key, 5, 0, i64::MAX)).await;
                    hit("kept").await.unwrap();
                    match client % 3 {
                        0 => store.reset("raced").await.unwrap(),
                        _ => drop(hit("raced").await.unwrap()),
                    }
                }
            }
        });
        JoinSet::from_iter(clients).join_all().await;
        let last = store.hit(&Counter::new("kept", 5, 0, i64::MAX)).await;
        assert_eq!(last.unwrap().count, 901);
    }
}

/// A race causes a deadlock too seldom to rely on, so this test stages one.
#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn the_victim_of_a_deadlock_is_run_again_on_mysql() {
    let pool = own_mysql("deadlocks").await;
    let store = SqlStore::new(pool.clone());
    store.migrate().await.unwrap();
    let counter = Counter::new("key", 5, 0, i64::MAX);
    store.hit(&counter).await.unwrap();
    run!(&pool, "CREATE TABLE ballast (n INT)");

    // InnoDB rolls back the transaction that has written less.
    let mut other = pool.begin().await.unwrap();
    run!(
        &mut *other,
        "INSERT INTO ballast WITH RECURSIVE few (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM few WHERE n < 100)
             SELECT n FROM few;
         SELECT * FROM assize_counters LOCK IN SHARE MODE"
    );
    let close_the_circle = async {
        let waiting = "SELECT 1 FROM information_schema.innodb_trx WHERE trx_state = 'LOCK WAIT'";
        let is_waiting = async || sqlx::query(waiting).fetch_optional(&pool).await.unwrap();
        while is_waiting().await.is_none() {
            tokio::time::sleep(Duration::from_millis(150)).await;
        }
        run!(&mut *other, "UPDATE assize_counters SET hits = hits + 10");
        other.commit().await.unwrap();
    };
    let (hits, ()) = tokio::join!(store.hit(&counter), close_the_circle);
    assert_eq!(hits.unwrap().count, 12);
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn a_pool_that_closes_idle_connections_is_not_caught_out_by_a_firewall() {
    let relay = assize_tests::relay::Relay::before(&variable("ASSIZE_POSTGRES")).await;
    let options = sqlx::postgres::PgPoolOptions::new().idle_timeout(Duration::from_millis(100));
    let pool = options.connect(relay.url()).await.unwrap();
    let store = SqlStore::new(pool.clone());
    store.migrate().await.unwrap();
    while pool.size() > 0 {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    relay.forget_connections();
    store.reset("key").await.unwrap();
}
