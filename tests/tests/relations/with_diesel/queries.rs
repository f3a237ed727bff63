//! The shapes of query that a condition fits, and Diesel's traps.

use assize::Rule;
use assize::prelude::*;
use assize_diesel::{DieselDatabase, ForDiesel};
use assize_tests::assert_contains;
use diesel::{
    BoolExpressionMethods, ExpressionMethods, JoinOnDsl, NullableExpressionMethods, QueryDsl,
};
use diesel_async::RunQueryDsl;
use diesel_async::pooled_connection::{AsyncDieselConnectionManager, bb8};

use super::pool::{DieselPool, url_of, with_connection};
use super::{accounts, folders, shares};
use crate::relations::database::Database;
use crate::relations::drive::*;

async fn it_fits_each_shape_of_query(database: Database) {
    create(&database, &chain(4)).await;
    let pool = DieselPool::on(&database);
    let authorizer = with_voters(pool.authorizer()).build().unwrap();
    // The member may read the folders 2 to 4.
    let rows = as_user(&authorizer, MEMBER)
        .granted_rows::<Folder>("READ")
        .await
        .unwrap();
    let users = authorizer
        .who_can::<Account, _>("READ", &folder(3, Some(2)))
        .await
        .unwrap();
    let granted = || rows.for_diesel(folders::table).unwrap();
    let parents = diesel::alias!(folders as parents);

    with_connection!(&pool, |connection| {
        macro_rules! ids {
            ($query:expr, $id:expr) => {
                $query
                    .select($id)
                    .order($id)
                    .load::<i64>(connection)
                    .await
                    .unwrap()
            };
        }
        let between = folders::table
            .filter(folders::id.gt(2))
            .filter(granted())
            .filter(folders::id.lt(4));
        assert_eq!(ids!(between, folders::id), [3]);
        let after_an_or = folders::table
            .filter(folders::id.eq(1))
            .or_filter(folders::id.eq(2));
        assert_eq!(
            ids!(after_an_or.into_boxed().filter(granted()), folders::id),
            [2]
        );
        let joined = shares::table
            .inner_join(folders::table.on(folders::id.eq(shares::folder_id).and(granted())));
        assert_eq!(ids!(joined, shares::team_id), [9]);
        let of_granted =
            shares::folder_id.eq_any(folders::table.filter(granted()).select(folders::id));
        assert_eq!(ids!(shares::table.filter(of_granted), shares::team_id), [9]);
        let found = accounts::table.filter(users.for_diesel(accounts::table).unwrap());
        assert_eq!(ids!(found, accounts::id), [OWNER, MEMBER]);

        // Each side of a self-join is named by what it is given, whatever alias the rows had.
        let pairs = || {
            folders::table.inner_join(
                parents.on(parents.field(folders::id).nullable().eq(folders::parent_id)),
            )
        };
        assert_eq!(
            ids!(
                pairs().filter(rows.for_diesel(parents).unwrap()),
                folders::id
            ),
            [3, 4]
        );
        let of_the_child = rows
            .clone()
            .alias("parents")
            .for_diesel(folders::table)
            .unwrap();
        assert_eq!(ids!(pairs().filter(of_the_child), folders::id), [2, 3, 4]);

        let count = folders::table
            .filter(granted())
            .count()
            .get_result::<i64>(connection)
            .await;
        assert_eq!(count.unwrap(), 3);
        let update = diesel::update(folders::table.filter(granted())).set(folders::owner_id.eq(7));
        assert_eq!(update.execute(connection).await.unwrap(), 3);
        assert_eq!(
            ids!(folders::table.filter(folders::owner_id.eq(7)), folders::id),
            [2, 3, 4]
        );
        diesel::delete(folders::table.filter(granted()))
            .execute(connection)
            .await
            .unwrap();
        assert_eq!(ids!(folders::table, folders::id), [1]);
    });
}

#[voter(prefix = "by.", subject = Folder, unregistered)]
struct ByName;

impl ByName {
    fn decide(&self, _: Option<&dyn User>, attribute: &str) -> Rule<Folder> {
        match &attribute["by.".len()..] {
            "all" => Rule::when(true),
            "none" => Rule::when(false),
            "either" => Folder::ID.eq(1) | Folder::OWNER_ID.eq(NOBODY),
            count => Folder::ID.is_in(0..count.parse().unwrap()),
        }
    }
}

async fn rows_by(name: impl std::fmt::Display) -> assize::GrantedRows<Folder> {
    let guest = Authorizer::manual()
        .voter(ByName)
        .build()
        .unwrap()
        .security(Token::anonymous());
    guest.granted_rows(format!("by.{name}")).await.unwrap()
}

async fn constants_fit_and_an_or_stays_inside(database: Database) {
    create(&database, &chain(4)).await;
    with_connection!(&DieselPool::on(&database), |connection| {
        for (name, expected) in [("all", 2), ("none", 0), ("either", 2), ("4", 1), ("all", 2)] {
            let granted = rows_by(name).await.for_diesel(folders::table).unwrap();
            let query = folders::table.filter(granted).filter(folders::id.gt(2));
            assert_eq!(
                query.count().get_result::<i64>(connection).await.unwrap(),
                expected,
                "{name}"
            );
        }
    });
}

on_each_database!(
    it_fits_each_shape_of_query,
    constants_fit_and_an_or_stays_inside
);

#[tokio::test]
async fn another_table_is_refused_even_if_the_rule_has_no_column() {
    diesel::table! { archive.folders { id -> BigInt } }
    let rows = rows_by("all").await;
    let other = rows.for_diesel(accounts::table).unwrap_err();
    assert_contains(
        other,
        "given the table `accounts`, but these are rows of `folders`",
    );
    assert_contains(
        rows.for_diesel(diesel::alias!(accounts as renamed))
            .unwrap_err(),
        "`accounts`",
    );
    assert_contains(rows.for_diesel(folders::table).unwrap_err(), "search path");
}

#[tokio::test]
async fn one_condition_is_written_for_each_backend_that_runs_it() {
    let query = folders::table
        .select(folders::id)
        .filter(rows_by(2).await.for_diesel(folders::table).unwrap());
    assert_contains(
        diesel::debug_query::<diesel::pg::Pg, _>(&query),
        r#"("folders"."id" IN ($1, $2))"#,
    );
    assert_contains(
        diesel::debug_query::<diesel::mysql::Mysql, _>(&query),
        "(`folders`.`id` IN (?, ?))",
    );
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn the_backend_for_mariadb_works_as_that_for_mysql_does() {
    let database = Database::mysql().await;
    create(&database, &chain(3)).await;
    let manager = AsyncDieselConnectionManager::<diesel_async::AsyncMariadbConnection>::new(
        url_of(&database).replace("mysql:", "mariadb:"),
    );
    let pool = bb8::Pool::builder().build_unchecked(manager);
    let authorizer = with_voters(Authorizer::manual().diesel_database(pool.clone()))
        .build()
        .unwrap();
    let member = as_user(&authorizer, MEMBER);
    assert_eq!(
        *member.try_filter_async("READ", chain(3)).await.unwrap(),
        chain(3)[1..]
    );
    let granted = member
        .granted_rows::<Folder>("READ")
        .await
        .unwrap()
        .for_diesel(folders::table)
        .unwrap();
    let query = folders::table
        .filter(granted)
        .select(folders::id)
        .order(folders::id);
    assert_eq!(
        query
            .load::<i64>(&mut pool.get().await.unwrap())
            .await
            .unwrap(),
        [2, 3]
    );
}
