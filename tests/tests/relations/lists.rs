//! Granted rows in the kinds of query that applications write.

use assize::testing::assert_sql_agrees;
use assize_tests::assert_contains;
use sea_query::{Expr, ExprTrait, Order, Query};
use sqlx::QueryBuilder;

use super::database::{Database, is_a_scan};
use super::drive::*;

async fn they_fit_the_queries_of_sqlx(database: Database) {
    // The member reads nearly all of the first chain, and little once the second is there.
    let authorizer = authorizer(&database, 6).await;
    for more in [
        "SELECT 1",
        "INSERT INTO folders VALUES (7, NULL, 0), (8, 7, 0)",
    ] {
        database.run(more).await;
        let rows = as_user(&authorizer, MEMBER)
            .granted_rows::<Folder>("READ")
            .await
            .unwrap();
        let fetch =
            async |start, rows, end| database.fetch_between(start, rows, end).await.unwrap();
        assert_eq!(
            fetch("SELECT COUNT(*) FROM folders WHERE ", &rows, "").await,
            [5]
        );
        let page = " AND id > 2 ORDER BY id DESC LIMIT 2";
        assert_eq!(
            fetch("SELECT id FROM folders WHERE ", &rows, page).await,
            [6, 5]
        );
        let shared = "SELECT team_id FROM shares JOIN folders ON folders.id = folder_id WHERE ";
        assert_eq!(fetch(shared, &rows, "").await, [9]);
        let children =
            "SELECT folders.id FROM folders JOIN folders up ON up.id = folders.parent_id WHERE ";
        assert_eq!(
            fetch(children, &rows.clone().alias("up"), " ORDER BY 1").await,
            [3, 4, 5, 6]
        );
    }

    let rows = as_user(&authorizer, MEMBER)
        .granted_rows::<Folder>("READ")
        .await
        .unwrap();
    for start in [
        "UPDATE folders SET owner_id = 5 WHERE ",
        "DELETE FROM folders WHERE ",
    ] {
        with_pool!(&database, |pool| {
            let mut query = QueryBuilder::new(start);
            query.push("id > ").push_bind(2_i64).push(" AND ");
            rows.push_to(&mut query).unwrap();
            query.push(" AND id < ").push_bind(6_i64);
            assert_eq!(
                query.build().execute(pool).await.unwrap().rows_affected(),
                3
            );
        });
    }
}

async fn they_fit_the_queries_of_sea_query(database: Database) {
    let authorizer = authorizer(&database, 6).await;
    let readable = as_user(&authorizer, MEMBER)
        .condition_async::<Folder>("READ")
        .await
        .unwrap();
    let is_inner = Expr::col("id").gt(2_i64);
    let mut update = Query::update();
    update
        .table("folders")
        .value("owner_id", 5_i64)
        .cond_where(readable.clone());
    assert_eq!(
        database.execute(update.and_where(is_inner)).await.unwrap(),
        4
    );
    let delete = Query::delete()
        .from_table("folders")
        .cond_where(readable)
        .take();
    assert_eq!(database.execute(&delete).await.unwrap(), 5);
}

/// A list must see the rows as they were before the statement.
async fn an_update_that_grants_more_does_not_reach_more(database: Database) {
    let authorizer = authorizer(&database, 9).await;
    database
        .run("UPDATE folders SET parent_id = NULL WHERE id = 9")
        .await;
    let rows = as_user(&authorizer, MEMBER)
        .granted_rows::<Folder>("READ")
        .await
        .unwrap();
    let mut update = Query::update();
    update
        .table("folders")
        .value("parent_id", None::<i64>)
        .cond_where(rows.condition().unwrap());
    assert_eq!(database.execute(&update).await.unwrap(), 7);
}

async fn the_shape_suits_how_much_the_user_sees(database: Database) {
    // The member sees every 25th folder, and the stranger the last six.
    let placed = |id| match id {
        595.. => Folder {
            owner_id: STRANGER,
            ..folder(id, None)
        },
        _ => folder(id, (id % 25 == 0).then_some(2)),
    };
    create(&database, &Vec::from_iter((1..=600).map(placed))).await;
    let authorizer = with_voters(database.authorizer()).build().unwrap();
    let can_choose = !matches!(database, Database::MySql(_));
    let granted = async |user, attribute| {
        // Wait for an idle connection: without one, `granted_rows` takes no sample of the table.
        while with_pool!(&database, |pool| pool.num_idle()) == 0 {
            tokio::task::yield_now().await;
        }
        let security = as_user(&authorizer, user);
        security.granted_rows::<Folder>(attribute).await.unwrap()
    };
    for (user, attribute, shape, count) in [
        (STRANGER, "READ", "from the user", 6),
        (MEMBER, "READ", "scan", 24),
        (OWNER, "ASK_FOR_ACCESS", "row by row", 599),
    ] {
        let rows = granted(user, attribute).await;
        let [paged, unpaged] =
            [rows.clone(), rows.clone().unpaged()].map(|it| it.condition().unwrap());
        assert_eq!(is_a_scan(&paged), can_choose && shape == "scan", "{shape}");
        assert_eq!(
            paged != unpaged,
            can_choose && shape != "from the user",
            "{shape}"
        );
        assert_eq!(database.ids("folders", &rows).await.unwrap().len(), count);
    }

    // Folder 1 passes without the subquery. Changed first, it would no longer grant folder 3.
    database.run("UPDATE folders SET owner_id = 2 WHERE id = 1; UPDATE folders SET parent_id = 1 WHERE id = 3").await;
    let rows = granted(MEMBER, "READ").await;
    assert_eq!(is_a_scan(&rows.condition().unwrap()), can_choose);
    let mut update = Query::update();
    update
        .table("folders")
        .value("owner_id", NOBODY)
        .cond_where(rows.condition().unwrap());
    assert_eq!(database.execute(&update).await.unwrap(), 26);
}

async fn the_test_kit_compares_all_three(database: Database) {
    let (authorizer, folders) = (authorizer(&database, 4).await, chain(4));
    for user in [OWNER, MEMBER, STRANGER] {
        assert_sql_agrees(
            &as_user(&authorizer, user),
            "READ",
            &folders,
            async |condition| {
                let mut select = Query::select();
                select
                    .column("id")
                    .from("folders")
                    .cond_where(condition)
                    .order_by("id", Order::Asc);
                let ids = database.fetch(&select).await.unwrap();
                ids.into_iter()
                    .map(|id| folders[id as usize - 1].clone())
                    .collect()
            },
        )
        .await;
    }
}

on_each_database!(
    they_fit_the_queries_of_sqlx,
    they_fit_the_queries_of_sea_query,
    an_update_that_grants_more_does_not_reach_more,
    the_shape_suits_how_much_the_user_sees,
    the_test_kit_compares_all_three,
);

#[tokio::test]
#[should_panic(expected = "`who_can` leaves out the user on Folder { id: 1")]
async fn the_test_kit_sees_that_who_can_misses_a_user() {
    let database = Database::sqlite().await;
    let security = as_user(&authorizer(&database, 1).await, OWNER);
    database.run("DELETE FROM accounts WHERE id = 1").await;
    assert_sql_agrees(&security, "READ", &chain(1), async |_| chain(1)).await;
}

#[tokio::test]
async fn a_numbered_placeholder_is_refused_on_sqlite() {
    let security = as_user(&authorizer(&Database::sqlite().await, 1).await, OWNER);
    let rows = security.granted_rows::<Folder>("READ").await.unwrap();
    for start in [
        "SELECT $1 FROM folders WHERE ",
        "SELECT ?1 FROM folders WHERE ",
        r"SELECT id FROM folders WHERE 'a' LIKE 'a%' ESCAPE '\' AND id = $1 AND ",
    ] {
        let mut query = QueryBuilder::<sqlx::Sqlite>::new(start);
        assert_contains(
            rows.push_to(&mut query).unwrap_err(),
            "add yours with `push_bind`",
        );
        assert_eq!(query.sql().as_str(), start);
    }
    rows.push_to(&mut QueryBuilder::<sqlx::Sqlite>::new(
        "SELECT '$1' FROM folders WHERE ",
    ))
    .unwrap();
}

#[expect(unreachable_pub, reason = "SeaORM's macros need it")]
mod folders {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "folders")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

#[tokio::test]
async fn sea_orm_lends_its_pool_and_takes_the_condition() {
    use sea_orm::{EntityTrait, PaginatorTrait, QueryFilter};

    let connection = sea_orm::Database::connect("sqlite::memory:").await.unwrap();
    let database = Database::Sqlite(connection.get_sqlite_connection_pool().clone());
    let security = as_user(&authorizer(&database, 4).await, MEMBER);
    let readable = security
        .granted_rows::<Folder>("READ")
        .await
        .unwrap()
        .condition()
        .unwrap();
    let find = folders::Entity::find().filter(readable.clone());
    assert_eq!(find.count(&connection).await.unwrap(), 3);
    let delete = folders::Entity::delete_many().filter(readable);
    assert_eq!(delete.exec(&connection).await.unwrap().rows_affected, 3);
}
