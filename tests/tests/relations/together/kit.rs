//! `assert_sql_agrees`, and the pool.

use super::*;

async fn select(pool: &SqlitePool, condition: sea_query::Condition) -> Vec<Doc> {
    let mut select = sea_query::Query::select();
    let (sql, values) = select
        .column("id")
        .from("docs")
        .cond_where(condition)
        .build_sqlx(sea_query::SqliteQueryBuilder);
    let ids: Vec<i64> = sqlx::query_scalar_with(AssertSqlSafe(sql), values)
        .fetch_all(pool)
        .await
        .unwrap();
    ids.into_iter().map(|id| doc(id as usize)).collect()
}

#[tokio::test]
async fn assert_sql_agrees_accepts_vetoes() {
    let (pool, builder) = world().await;
    let authorizer = builder
        .voter(Read(readable))
        .voter(SameTenant)
        .voter(Bans)
        .build()
        .unwrap();
    for id in 1..=6 {
        assert_sql_agrees(&user(&authorizer, id), "READ", &docs(), async |it| {
            select(&pool, it).await
        })
        .await;
    }
}

/// As in tenants-and-teams.md, the user has an identifier and no key, and no relation names it.
#[tokio::test]
async fn assert_sql_agrees_accepts_the_manuals_tenants() {
    let (pool, builder) = world().await;
    let to_the_team = || {
        Relation::via(
            Doc::ID,
            Share::DOC_ID,
            Relation::user(Share::ACCOUNT_ID, Account::TENANT),
        )
    };
    let authorizer = builder
        .voter(Read(to_the_team))
        .voter(SameTenant)
        .build()
        .unwrap();
    assert_all_agree(&pool, &authorizer, "READ", true, "").await;
    assert_sql_agrees(&user(&authorizer, 1), "READ", &docs(), async |it| {
        select(&pool, it).await
    })
    .await;
}

/// The wait stands for a ping that takes over 5 ms, as on a busy machine or across a network.
#[tokio::test]
async fn granted_rows_closes_no_connection_of_the_pool() {
    let connections = Arc::<Mutex<usize>>::default();
    let counter = Arc::clone(&connections);
    let pool = sqlx::sqlite::SqlitePoolOptions::new()
        .max_connections(1)
        .after_connect(move |_, _| {
            *counter.lock().unwrap() += 1;
            Box::pin(async { Ok(()) })
        })
        .before_acquire(|_, _| {
            Box::pin(async {
                tokio::time::sleep(Duration::from_millis(20)).await;
                Ok(true)
            })
        })
        .connect("sqlite::memory:")
        .await
        .unwrap();
    let authorizer = Authorizer::manual()
        .database(pool.clone())
        .voter(Read(shared))
        .build()
        .unwrap();
    for _ in 0..10 {
        sqlx::query("SELECT 1").execute(&pool).await.unwrap();
        drop(
            user(&authorizer, 1)
                .granted_rows::<Doc>("READ")
                .await
                .unwrap(),
        );
    }
    assert_eq!(*connections.lock().unwrap(), 1);
}
