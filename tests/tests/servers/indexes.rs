//! With 300,000 users, the server's own plan of the provider's query uses an index.

use assize::User;
use assize::authentication::UserProvider;
use assize::backend::sql::SqlProvider;
use assize_tests::assert_contains;
use assize_tests::logs::Logs;
use assize_tests::services::{own_mysql, own_postgres};
use sqlx::pool::PoolOptions;
use sqlx::{AssertSqlSafe, Row};
use uuid::Uuid;

use crate::servers::{Named, run};

#[derive(User, sqlx::FromRow)]
struct ByUuid {
    #[user(identifier)]
    id: Uuid,
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn on_postgres() {
    let setup = own_postgres("indexes").await;
    run!(
        &setup,
        "CREATE EXTENSION citext;
         CREATE TABLE users AS SELECT lpad(to_hex(n), 32, '0')::uuid AS id, 'user' || n AS name,
             ('user' || n)::citext AS email, ('user' || n)::varchar(20) AS nick FROM generate_series(1, 300000) n;
         CREATE UNIQUE INDEX by_id ON users (id); CREATE UNIQUE INDEX by_name ON users (name);
         CREATE UNIQUE INDEX by_email ON users (email); CREATE UNIQUE INDEX by_nick ON users (nick);
         ANALYZE users"
    );
    // The server sends the EXPLAIN of each statement as a notice, which sqlx logs.
    let options = (*setup.connect_options()).clone().options([
        ("session_preload_libraries", "auto_explain"),
        ("auto_explain.log_min_duration", "0"),
        ("auto_explain.log_level", "notice"),
    ]);
    let pool = sqlx::PgPool::connect_with(options).await.unwrap();
    for (column, name) in [("name", "user7"), ("nick", "user7"), ("email", "USER7")] {
        let by_name = SqlProvider::<_, Named>::new(pool.clone(), "users", column);
        let by_id = SqlProvider::<_, ByUuid>::new(pool.clone(), "users", column)
            .identifier_column::<Uuid>("id");
        // From the sixth run on, PostgreSQL may use a plan that is made without the value.
        for _ in 0..8 {
            let logs = Logs::capture();
            assert!(by_name.load(name).await.unwrap().is_some(), "{column}");
            assert!(by_name.refresh("user7").await.unwrap().is_some());
            let id = Uuid::from_u128(7).to_string();
            assert!(by_id.refresh(&id).await.unwrap().is_some());
            let plans = logs.text();
            let scans = |index| {
                plans
                    .matches(&format!("Index Scan using by_{index}"))
                    .count()
            };
            assert_eq!((scans(column), scans("id")), (2, 1), "{plans}");
        }
    }
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn on_mysql() {
    let setup = own_mysql("indexes").await;
    run!(
        &setup,
        "CREATE TABLE users (id BINARY(16) PRIMARY KEY, name VARCHAR(20) UNIQUE,
             old VARCHAR(20) CHARACTER SET latin1 UNIQUE);
         INSERT INTO users WITH RECURSIVE few (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM few WHERE n < 599)
             SELECT UNHEX(LPAD(HEX(seq), 32, '0')), CONCAT('user', seq), CONCAT('usér', seq)
             FROM (SELECT a.n * 500 + b.n + 1 AS seq FROM few a, few b WHERE b.n < 500) numbers;
         SET GLOBAL log_output = 'TABLE', slow_query_log = 1"
    );
    let options = (*setup.connect_options()).clone();
    let pool = PoolOptions::<sqlx::MySql>::new().max_connections(1);
    let pool = pool.connect_with(options).await.unwrap();
    run!(&pool, "SET long_query_time = 0");
    // The log has the statement as it ran, with its values.
    let explain_the_last = async || {
        // The server logs a statement after it has answered, but before it runs the next.
        run!(&pool, "DO 0");
        let last = "SELECT sql_text FROM mysql.slow_log WHERE sql_text LIKE 'SELECT * FROM `users`%' ORDER BY start_time DESC LIMIT 1";
        let text: String = sqlx::query(last)
            .fetch_one(&setup)
            .await
            .unwrap()
            .get_unchecked(0);
        let explain = AssertSqlSafe(format!("EXPLAIN FORMAT=JSON {text}"));
        let plan = sqlx::raw_sql(explain).fetch_one(&setup).await.unwrap();
        plan.get_unchecked::<String, _>(0)
    };
    for (column, name) in [("name", "user7"), ("old", "usér7")] {
        let users = SqlProvider::<_, ByUuid>::new(pool.clone(), "users", column)
            .identifier_column::<Uuid>("id");
        let id = users.load(name).await.unwrap().unwrap().id;
        assert_contains(explain_the_last().await, &format!("\"key\": \"{column}\""));
        users.refresh(&id.to_string()).await.unwrap().unwrap();
        assert_contains(explain_the_last().await, "\"key\": \"PRIMARY\"");
    }
}
