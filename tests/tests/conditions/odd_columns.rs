//! Values that are stored in another type, zone or spelling than the usual one.

use assize::prelude::*;
use assize::{Rule, SqlDialect};
use assize_tests::services::{own_mysql, own_postgres, sqlite};
use chrono::{DateTime, Utc};
use sea_query_sqlx::SqlxBinder;
use uuid::Uuid;

use crate::conditions::columns::{agreed, security_for};

const KEY: Uuid = Uuid::from_u128(0xabc);

#[derive(Subject)]
#[subject(table = "boards")]
struct Board {
    key: Uuid,
    hidden: bool,
}

#[derive(Subject)]
#[subject(table = "notes")]
struct Note {
    id: i32,
    #[subject(postgres_type = "text")]
    board_key: Uuid,
    due: DateTime<Utc>,
    author: String,
    #[subject(skip)]
    board: Board,
}

security_for!(Note);

fn notes() -> [Note; 1] {
    [Note {
        id: 1,
        board_key: KEY,
        due: "2040-01-01T14:00:00Z".parse().unwrap(),
        author: "José".to_owned(),
        board: Board {
            key: KEY,
            hidden: true,
        },
    }]
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn postgres_agrees_on_a_uuid_as_text_and_a_far_time_in_another_zone() {
    let options = (*own_postgres("odd_columns").await.connect_options()).clone();
    let pool = sqlx::postgres::PgPoolOptions::new().max_connections(1);
    let pool = pool.connect_with(options).await.unwrap();
    let schema = "SET TIME ZONE 'America/New_York';
        CREATE TABLE notes (id INT, board_key VARCHAR(36), due TIMESTAMPTZ);
        INSERT INTO notes VALUES (1, '00000000-0000-0000-0000-000000000abc', '2040-01-01 14:00Z')";
    sqlx::raw_sql(schema).execute(&pool).await.unwrap();
    let noon: DateTime<Utc> = "2040-01-01T12:00:00Z".parse().unwrap();
    let later = security(Authorizer::manual(), move || Note::DUE.gt(noon));
    let keyed = security(
        Authorizer::manual().sql_dialect(SqlDialect::Postgres),
        || Note::BOARD_KEY.eq(KEY),
    );
    for security in [later, keyed] {
        assert_eq!(
            agreed!(
                &pool,
                PostgresQueryBuilder,
                "notes",
                Note,
                notes(),
                security
            ),
            1
        );
    }
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn mysql_agrees_on_text_in_a_binary_column() {
    let pool = own_mysql("odd_columns").await;
    let schema =
        "CREATE TABLE notes (id INT, author VARBINARY(50)); INSERT INTO notes VALUES (1, 'José')";
    sqlx::raw_sql(schema).execute(&pool).await.unwrap();
    let rules: [fn() -> Rule<Note>; 3] = [
        || Note::AUTHOR.eq("José"),
        || Note::AUTHOR.starts_with("José"),
        || {
            Note::AUTHOR.is_in(
                (0..6000)
                    .map(|it| it.to_string())
                    .chain(["José".to_owned()]),
            )
        },
    ];
    for rule in rules {
        let security = security(Authorizer::manual().sql_dialect(SqlDialect::MySql), rule);
        assert_eq!(
            agreed!(&pool, MysqlQueryBuilder, "notes", Note, notes(), security),
            1
        );
    }
}

#[tokio::test]
async fn a_hidden_parent_hides_a_row_that_spells_its_key_otherwise() {
    let pool = sqlite().await;
    let schema = "CREATE TABLE boards (key TEXT, hidden BOOLEAN); CREATE TABLE notes (id INT, board_key TEXT);
        INSERT INTO boards VALUES ('00000000-0000-0000-0000-000000000abc', 1);
        INSERT INTO notes VALUES (1, '00000000-0000-0000-0000-000000000ABC')";
    sqlx::raw_sql(schema).execute(&pool).await.unwrap();
    let security = security(Authorizer::manual().sql_dialect(SqlDialect::Sqlite), || {
        !Rule::parent(
            Note::BOARD_KEY,
            Board::KEY,
            |note| Some(&note.board),
            Board::HIDDEN.eq(true),
        )
    });
    assert_eq!(
        agreed!(&pool, SqliteQueryBuilder, "notes", Note, notes(), security),
        0
    );
}
