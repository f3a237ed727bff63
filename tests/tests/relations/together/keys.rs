//! Keys of unusual types, spellings and names.

use super::*;

/// A table of items, one of grants to them, and a voter that admits by a grant or shuts out by one.
macro_rules! keyed {
    ($module:ident, $key:ty, [$($own:tt)*], [$($theirs:tt)*]) => {
        mod $module {
            use super::*;

            #[derive(Subject, Clone)]
            #[subject(table = "items")]
            pub(crate) struct Item {
                #[subject(key)]
                pub(crate) id: i64,
                $($own)*
                pub(crate) code: $key,
            }

            #[derive(Subject)]
            #[subject(table = "grants")]
            pub(crate) struct Grant {
                $($theirs)*
                code: $key,
                robot: i64,
            }

            #[voter(attrs = ["IN", "OUT"], subject = Item, unregistered)]
            pub(crate) struct Items;

            impl Items {
                fn can_in(&self) -> Relation<Item> {
                    Relation::via(Item::CODE, Grant::CODE, Relation::user(Grant::ROBOT, Robot::ID))
                }

                fn can_out(&self) -> Relation<Item> {
                    Relation::any_user::<Robot>() & !self.can_in()
                }
            }
        }
    };
}

/// Robot 1 has a grant to item 1, and none to item 2.
macro_rules! assert_keys {
    ($pool:expr, $module:ident, $types:expr, $codes:expr, $stored:expr, $attributes:expr) => {{
        let (pool, [own, theirs], [first, second, granted]) = ($pool, $types, $stored);
        let sql = format!(
            "CREATE TABLE items (id BIGINT PRIMARY KEY, code {own}); INSERT INTO items VALUES (1, {first}), (2, {second});
             CREATE TABLE grants (code {theirs}, robot BIGINT); INSERT INTO grants VALUES ({granted}, 1);
             CREATE TABLE robots (id BIGINT PRIMARY KEY); INSERT INTO robots VALUES (1)"
        );
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&pool).await.unwrap();
        let builder = Authorizer::manual().database_with_timeout(pool.clone(), Duration::from_secs(60));
        let authorizer = builder.voter($module::Items).build().unwrap();
        let security = authorizer.security(Token::authenticated(Robot { id: 1 }));
        let items = Vec::from_iter((1..).zip($codes).map(|(id, code)| $module::Item { id, code }));
        for attribute in $attributes {
            let expected = if attribute == "IN" { 1 } else { 2 };
            assert_each(each_way!(&pool, security, attribute, $module::Item, "items", items.clone()), &[expected]);
            let robots = authorizer.who_can::<Robot, _>(attribute, &items[0]).await.unwrap();
            assert_eq!(ids!(&pool, "robots", robots).unwrap().len(), usize::from(expected == 1));
        }
    }};
}

#[derive(Clone, Copy)]
pub(crate) struct OwnUuid(Uuid);

impl ColumnValue for OwnUuid {
    fn scalar(&self) -> Scalar<'_> {
        Scalar::Uuid(self.0)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Level {
    Low,
    High,
}

impl ColumnValue for Level {
    fn scalar(&self) -> Scalar<'_> {
        Scalar::Integer(*self as i64)
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Color {
    Red,
    Blue,
}

impl ColumnValue for Color {
    fn scalar(&self) -> Scalar<'_> {
        Scalar::Text(["red", "blue"][*self as usize].into())
    }
}

keyed!(uuids, Uuid, [], []);
keyed!(own_uuids, OwnUuid, [], []);
keyed!(text_uuids, Uuid, [#[subject(postgres_type = "text")]], [#[subject(postgres_type = "text")]]);
keyed!(levels, Level, [], []);
keyed!(colors, Color, [], []);

const IDS: [Uuid; 2] = [
    Uuid::from_u128(0xaaaaaaaa_aaaa_aaaa_aaaa_aaaaaaaaaaaa),
    Uuid::from_u128(0xbbbbbbbb_bbbb_bbbb_bbbb_bbbbbbbbbbbb),
];
const A: &str = "'aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa'";
const B: &str = "'bbbbbbbb-bbbb-bbbb-bbbb-bbbbbbbbbbbb'";
const UPPER_A: &str = "'AAAAAAAA-AAAA-AAAA-AAAA-AAAAAAAAAAAA'";
const BYTES_A: &str = "x'aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa'";
const BYTES_B: &str = "x'bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb'";
const BOTH: [&str; 2] = ["IN", "OUT"];

async fn postgres(name: &str) -> sqlx::PgPool {
    let pool = services::own_postgres(&format!("together_{name}")).await;
    sqlx::raw_sql("CREATE TYPE color AS ENUM ('red', 'blue')")
        .execute(&pool)
        .await
        .unwrap();
    pool
}

#[tokio::test]
async fn uuids_as_text_in_one_spelling() {
    assert_keys!(
        services::sqlite().await,
        uuids,
        ["TEXT"; 2],
        IDS,
        [A, B, A],
        BOTH
    );
    assert_keys!(
        services::sqlite().await,
        own_uuids,
        ["TEXT"; 2],
        IDS.map(OwnUuid),
        [A, B, A],
        BOTH
    );
}

#[tokio::test]
async fn a_block_whose_uuid_is_in_upper_case() {
    assert_keys!(
        services::sqlite().await,
        uuids,
        ["TEXT"; 2],
        IDS,
        [A, B, UPPER_A],
        ["OUT"]
    );
}

#[tokio::test]
async fn a_block_whose_own_uuid_type_is_in_upper_case() {
    assert_keys!(
        services::sqlite().await,
        own_uuids,
        ["TEXT"; 2],
        IDS.map(OwnUuid),
        [A, B, UPPER_A],
        ["OUT"]
    );
}

#[tokio::test]
async fn a_block_whose_uuid_is_text_beside_bytes() {
    assert_keys!(
        services::sqlite().await,
        uuids,
        ["BLOB", "TEXT"],
        IDS,
        [BYTES_A, BYTES_B, A],
        ["OUT"]
    );
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn a_block_whose_uuid_is_text_beside_bytes_on_mysql() {
    let pool = services::own_mysql("together_bytes").await;
    assert_keys!(
        pool,
        uuids,
        ["BINARY(16)", "CHAR(36)"],
        IDS,
        [BYTES_A, BYTES_B, A],
        ["OUT"]
    );
}

#[tokio::test]
async fn enums_as_keys() {
    assert_keys!(
        services::sqlite().await,
        levels,
        ["INTEGER"; 2],
        [Level::Low, Level::High],
        [0, 1, 0],
        BOTH
    );
    let stored = ["'red'", "'blue'", "'red'"];
    assert_keys!(
        services::sqlite().await,
        colors,
        ["TEXT"; 2],
        [Color::Red, Color::Blue],
        stored,
        BOTH
    );
}

#[tokio::test]
#[ignore = "needs MySQL: run tests/services.sh"]
async fn enums_and_own_ids_as_keys_on_mysql() {
    let own = async |name: &str| services::own_mysql(&format!("together_{name}")).await;
    assert_keys!(
        own("levels").await,
        levels,
        ["TINYINT", "INT"],
        [Level::Low, Level::High],
        [0, 1, 0],
        BOTH
    );
    let (types, stored) = (
        ["ENUM('red','blue')", "ENUM('blue','red')"],
        ["'red'", "'blue'", "'red'"],
    );
    assert_keys!(
        own("colors").await,
        colors,
        types,
        [Color::Red, Color::Blue],
        stored,
        BOTH
    );
    assert_keys!(
        own("own").await,
        own_uuids,
        ["BINARY(16)"; 2],
        IDS.map(OwnUuid),
        [BYTES_A, BYTES_B, BYTES_A],
        BOTH
    );
    assert_keys!(
        own("text").await,
        uuids,
        ["CHAR(36)"; 2],
        IDS,
        [A, B, A],
        BOTH
    );
    // MySQL has no type for UUIDs.
    let pool = own("native").await;
    let version = sqlx::query_scalar::<_, String>("SELECT VERSION()").fetch_one(&pool);
    if version.await.unwrap().contains("MariaDB") {
        assert_keys!(pool, uuids, ["UUID"; 2], IDS, [A, B, A], BOTH);
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn enums_and_own_ids_as_keys_on_postgres() {
    assert_keys!(
        postgres("levels").await,
        levels,
        ["SMALLINT", "INT"],
        [Level::Low, Level::High],
        [0, 1, 0],
        BOTH
    );
    let stored = ["'red'", "'blue'", "'red'"];
    assert_keys!(
        postgres("colors").await,
        colors,
        ["color"; 2],
        [Color::Red, Color::Blue],
        stored,
        BOTH
    );
    assert_keys!(
        postgres("own").await,
        own_uuids,
        ["UUID"; 2],
        IDS.map(OwnUuid),
        [A, B, A],
        BOTH
    );
    assert_keys!(
        postgres("text").await,
        text_uuids,
        ["TEXT"; 2],
        IDS,
        [A, B, A],
        BOTH
    );
}

#[derive(User, Subject, Clone)]
#[subject(table = "or\"der ? $1")]
struct Person {
    #[user(identifier)]
    #[subject(key)]
    id: i64,
    #[subject(column = "k0")]
    name: String,
    #[subject(column = "boss's ? $2 \\")]
    boss: Option<String>,
}

relation_voter!(ReadPerson, Person, "READ", can_read);

macro_rules! assert_odd_names {
    ($pool:expr, $builder:expr) => {{
        let (pool, table) = ($pool, r#""or""der ? $1""#);
        let sql = format!(
            r#"CREATE TABLE {table} (id BIGINT PRIMARY KEY, k0 TEXT, "boss's ? $2 \" TEXT);
               INSERT INTO {table} VALUES (1, 'a', NULL), (2, 'b', 'a'), (3, 'c', 'b'), (4, 'd', 'A')"#
        );
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&pool).await.unwrap();
        let above = || {
            Relation::user(Person::BOSS, Person::NAME) | Relation::via(Person::BOSS, Person::NAME, Relation::granted("READ"))
        };
        let builder = Authorizer::manual().database_with_timeout(pool.clone(), Duration::from_secs(60));
        let authorizer = builder.voter(ReadPerson(above)).build().unwrap();
        let people = [(1, "a", None), (2, "b", Some("a")), (3, "c", Some("b")), (4, "d", Some("A"))]
            .map(|(id, name, boss)| Person { id, name: name.into(), boss: boss.map(Into::into) });
        let security = authorizer.security(Token::authenticated(people[0].clone()));
        assert_each(each_way!(&pool, security, "READ", Person, table, people.to_vec()), &[2, 3]);
        let bosses: GrantedRows<Person> = authorizer.who_can("READ", &people[2]).await.unwrap();
        assert_eq!(ids!(&pool, table, bosses), Ok(vec![1, 2]));
        let condition = security.granted_rows::<Person>("READ").await.unwrap().condition().unwrap();
        let mut select = sea_query::Query::select();
        let (sql, values) = select.column("id").from("or\"der ? $1").cond_where(condition).build_sqlx($builder);
        let found: Vec<i64> = sqlx::query_scalar_with(AssertSqlSafe(sql), values).fetch_all(&pool).await.unwrap();
        assert_eq!(found.len(), 2);
    }};
}

#[tokio::test]
async fn odd_names() {
    assert_odd_names!(services::sqlite().await, sea_query::SqliteQueryBuilder);
}

#[tokio::test]
#[ignore = "needs PostgreSQL: run tests/services.sh"]
async fn odd_names_on_postgres() {
    assert_odd_names!(postgres("names").await, sea_query::PostgresQueryBuilder);
}

macro_rules! two_hops {
    ($module:ident, $key:ty) => {
        mod $module {
            use super::*;

            #[derive(Subject)]
            #[subject(table = "items")]
            struct Item {
                id: i64,
                code: $key,
            }

            #[derive(Subject)]
            #[subject(table = "blocks")]
            struct Block {
                code: $key,
                robot: i64,
            }

            pub(crate) fn not_blocked() -> Relation<Doc> {
                let blocked = Relation::via(
                    Item::CODE,
                    Block::CODE,
                    Relation::user(Block::ROBOT, Robot::ID),
                );
                !Relation::via(Doc::ID, Item::ID, blocked)
            }
        }
    };
}

two_hops!(far_uuids, Uuid);
two_hops!(far_own_uuids, OwnUuid);

#[voter(any, veto, subject = Doc, unregistered)]
struct Blocks(fn() -> Relation<Doc>);

impl Blocks {
    fn decide(&self) -> Relation<Doc> {
        self.0()
    }
}

async fn passes_the_block(relation: fn() -> Relation<Doc>, item: &str, block: &str) -> bool {
    let pool = sqlite(&format!(
        "CREATE TABLE items (id INTEGER, code); INSERT INTO items VALUES (1, {item});
         CREATE TABLE blocks (code, robot INTEGER); INSERT INTO blocks VALUES ({block}, 1)"
    ))
    .await;
    let builder = Authorizer::manual()
        .database(pool)
        .voter(Read(Relation::any_user::<Robot>));
    let authorizer = builder.voter(Blocks(relation)).build().unwrap();
    authorizer
        .security(Token::authenticated(Robot { id: 1 }))
        .is_granted_async("READ", &doc(1))
        .await
}

#[tokio::test]
async fn a_far_block_in_upper_case_holds() {
    assert!(!passes_the_block(far_uuids::not_blocked, A, UPPER_A).await);
    assert!(passes_the_block(far_uuids::not_blocked, A, B).await);
}

#[tokio::test]
async fn a_far_block_in_upper_case_holds_for_an_own_uuid_type() {
    assert!(!passes_the_block(far_own_uuids::not_blocked, A, A).await);
    assert!(
        !passes_the_block(far_own_uuids::not_blocked, A, UPPER_A).await,
        "the blocked user is let in"
    );
}

#[tokio::test]
async fn a_far_block_in_text_holds_beside_bytes() {
    assert!(!passes_the_block(far_uuids::not_blocked, BYTES_A, BYTES_A).await);
    assert!(
        !passes_the_block(far_uuids::not_blocked, BYTES_A, A).await,
        "the blocked user is let in"
    );
}

#[derive(User, Subject, Clone)]
#[subject(table = "members")]
struct Member {
    #[user(identifier)]
    id: i64,
    code: Uuid,
}

#[derive(Subject)]
#[subject(table = "blocks")]
struct MemberBlock {
    doc_id: i64,
    code: Uuid,
}

#[tokio::test]
async fn who_can_leaves_out_a_user_whose_block_is_text_beside_bytes() {
    let pool = sqlite(&format!(
        "CREATE TABLE members (id INTEGER, code BLOB); INSERT INTO members VALUES (1, {BYTES_A});
         CREATE TABLE blocks (doc_id INTEGER, code TEXT); INSERT INTO blocks VALUES (1, {A})"
    ))
    .await;
    let blocks = Blocks(|| {
        !Relation::via(
            Doc::ID,
            MemberBlock::DOC_ID,
            Relation::user(MemberBlock::CODE, Member::CODE),
        )
    });
    let builder = Authorizer::manual()
        .database(pool.clone())
        .voter(Read(Relation::any_user::<Member>));
    let authorizer = builder.voter(blocks).build().unwrap();
    let member = authorizer.security(Token::authenticated(Member {
        id: 1,
        code: IDS[0],
    }));
    assert!(!member.is_granted_async("READ", &doc(1)).await);
    let users = authorizer
        .who_can::<Member, _>("READ", &doc(1))
        .await
        .unwrap();
    assert_eq!(ids!(&pool, "members", users), Ok(vec![]));
}
