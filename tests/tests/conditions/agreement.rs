//! Random rules, voters and strategies, over rows with NULLs and text in a collation that ignores case.

use std::sync::Arc;

use assize::prelude::*;
use assize::{ColumnValue, Rule, Scalar};
use assize_tests::{STRATEGIES, services};
use fastrand::Rng;
use sea_query::{Expr, ExprTrait, Order, Query};
use sea_query_sqlx::SqlxBinder;
use sqlx::AssertSqlSafe;
use uuid::Uuid;

const CASES: u64 = 1500;
const WORDS: [&str; 11] = [
    "ann",
    "Ann",
    "ann ",
    "änn",
    "annann",
    "",
    " ",
    "  ",
    "o'%_\\?$1",
    "🔑",
    "🔒",
];
/// A NULL in a subquery makes `NOT IN` unknown.
const MEMBERSHIPS: [Option<i32>; 3] = [Some(1), Some(2), None];

#[derive(Clone, Copy)]
struct Stars(u8);

impl ColumnValue for Stars {
    fn scalar(&self) -> Scalar<'_> {
        Scalar::Integer(self.0.into())
    }
}

#[derive(Subject)]
#[subject(table = "items")]
struct Item {
    #[subject(skip)]
    id: i32,
    hidden: bool,
    approved: Option<bool>,
    #[subject(column = "order")]
    stars: Stars,
    team: Option<i32>,
    owner: String,
    reviewer: Option<String>,
    token: Uuid,
}

fn items() -> Vec<Item> {
    let mut random = Rng::with_seed(1);
    let mut item = |id| Item {
        id,
        hidden: random.bool(),
        approved: [None, Some(false), Some(true)][random.usize(..3)],
        stars: Stars(random.u8(..4)),
        team: Some(random.i32(-1..5)).filter(|team| *team < 4),
        owner: WORDS[id as usize % WORDS.len()].to_owned(),
        reviewer: WORDS.get(random.usize(..15)).map(|&word| word.to_owned()),
        token: Uuid::from_u128(random.u128(..3)),
    };
    (0..80).map(&mut item).collect()
}

fn rule(random: &mut Rng, depth: u8) -> Rule<Item> {
    let (number, word, flag) = (
        random.i32(0..4),
        WORDS[random.usize(..WORDS.len())],
        random.bool(),
    );
    if random.u16(..2000) == 0 {
        let many = (0..1100)
            .map(|n| format!("{word}{n}"))
            .chain([word.to_owned()]);
        return Item::OWNER.is_in(many)
            | (0..1100).fold(Rule::when(false), |all, n| all | Item::TEAM.eq(n + 3));
    }
    match random.u8(..if depth == 0 { 17 } else { 34 }) {
        0 => Rule::when(flag),
        1 => Item::HIDDEN.eq(flag),
        2 => Item::APPROVED.is_in([flag, number == 0]),
        3 => Item::APPROVED.ne(flag),
        4 => Item::STARS.eq(Stars(number as u8)),
        5 => Item::TEAM.lt(number),
        6 => Item::TEAM.le(number),
        7 => Item::TEAM.gt(number),
        8 => Item::TEAM.ge(number),
        9 => Item::TEAM.is_in(0..number),
        10 => Item::TEAM.is_null(),
        11 => Item::OWNER.eq(word),
        12 => Item::REVIEWER.ne(word),
        13 => Item::REVIEWER.is_in(random.choose_multiple(WORDS, number as usize)),
        14 => Item::REVIEWER.is_not_null(),
        15 => Item::TOKEN.eq(Uuid::from_u128(number as u128)),
        16 => {
            let is_member = |item: &Item| item.team.is_some() && MEMBERSHIPS.contains(&item.team);
            Rule::related(
                Item::TEAM,
                is_member,
                Query::select().column("team").from("memberships").take(),
            )
        }
        17..23 => !rule(random, depth - 1),
        23..28 => rule(random, depth - 1) & rule(random, depth - 1),
        _ => rule(random, depth - 1) | rule(random, depth - 1),
    }
}

#[voter(attrs = ["VIEW"], subject = Item, manual)]
struct ByRule(u64);

impl ByRule {
    fn can_view(&self, _: Option<&dyn User>) -> Rule<Item> {
        rule(&mut Rng::with_seed(self.0), 3)
    }
}

#[voter(any, veto, subject = Item, manual)]
struct Veto(u64);

impl Veto {
    async fn decide(&self, _: Option<&dyn User>) -> Result<Rule<Item>, std::io::Error> {
        let mut random = Rng::with_seed(self.0);
        Ok(rule(&mut random, 1) | rule(&mut random, 1))
    }
}

#[voter(prefix = "VI", manual)]
struct Constant(Vote);

impl Constant {
    fn decide(&self, _: Option<&dyn User>) -> Vote {
        self.0.clone()
    }
}

fn security(seed: u64) -> Security {
    let mut random = Rng::with_seed(seed);
    let mut builder = Authorizer::manual()
        .strategy(STRATEGIES[seed as usize % 4])
        .allow_if_all_abstain(random.bool())
        .allow_if_equal_granted_denied(random.bool());
    builder = builder.voter(Constant(Vote::abstain()));
    for _ in 0..random.u8(..7) {
        builder = match random.u8(..10) {
            0 => builder.voter(Veto(random.u64(..))),
            1..3 => builder.voter(Constant(
                [Vote::grant(), Vote::deny(), Vote::abstain()][random.usize(..3)].clone(),
            )),
            _ => builder.voter(ByRule(random.u64(..))),
        };
    }
    builder.build().unwrap().security(Token::anonymous())
}

macro_rules! agreement {
    ($($(#[$ignore:meta])? $database:ident: $builder:ident, $order:literal, $text:literal, $uuid:literal, $prelude:literal, $odd_truth:literal;)*) => {$(
        #[tokio::test]
        $(#[$ignore])?
        async fn $database() {
            let (pool, items) = (services::$database().await, Arc::new(items()));
            let schema = concat!(
                $prelude, "CREATE TABLE memberships (team INT); INSERT INTO memberships VALUES (1), (2), (NULL);
                CREATE TABLE items (id INT, hidden BOOLEAN, approved BOOLEAN, ", $order, " INT, team INT, owner ", $text, ", reviewer ", $text, ", token ", $uuid, ")"
            );
            sqlx::raw_sql(schema).execute(&pool).await.unwrap();
            let mut insert = Query::insert();
            insert.into_table("items").columns(["id", "hidden", "approved", "order", "team", "owner", "reviewer", "token"]);
            for Item { id, hidden, approved, stars, team, owner, reviewer, token } in &*items {
                insert.values_panic([Expr::val(*id), (*hidden).into(), (*approved).into(), i32::from(stars.0).into(), (*team).into(), owner.into(), reviewer.clone().into(), (*token).into()]);
            }
            let (text, values) = insert.build_sqlx(sea_query::$builder);
            sqlx::query_with(AssertSqlSafe(text), values).execute(&pool).await.unwrap();

            sqlx::raw_sql(concat!("UPDATE items SET hidden = ", $odd_truth, " WHERE hidden AND id < 40")).execute(&pool).await.unwrap();

            let mut mixed = 0;
            for seed in 0..CASES {
                let security = security(seed);
                let mut select = Query::select();
                if seed % 3 == 0 {
                    select.from_as("items", "i").cond_where(security.condition_as_async::<Item>("VIEW", "i").await.unwrap());
                } else {
                    select.from("items").cond_where(security.condition_async::<Item>("VIEW").await.unwrap());
                }
                let (text, values) = select.and_where(Expr::col("id").lt(79)).column("id").order_by("id", Order::Asc).build_sqlx(sea_query::$builder);
                let selected: Vec<i32> = sqlx::query_scalar_with(AssertSqlSafe(&*text), values).fetch_all(&pool).await.unwrap_or_else(|error| panic!("{error}: {text}"));
                let granted = Vec::from_iter(security.filter_async("VIEW", &items[..79]).await.into_iter().map(|item| item.id));
                assert_eq!(selected, granted, "seed {seed}: {text}");
                mixed += u64::from((1..79).contains(&granted.len()));
            }
            assert!(mixed > CASES / 3, "only {mixed} cases tell rows apart");
        }
    )*};
}

agreement! {
    sqlite: SqliteQueryBuilder, "\"order\"", "TEXT COLLATE NOCASE", "BLOB", "", "2";
    #[ignore = "needs PostgreSQL: run tests/services.sh"]
    postgres: PostgresQueryBuilder, "\"order\"", "CITEXT", "UUID", "CREATE EXTENSION IF NOT EXISTS citext;", "TRUE";
    #[ignore = "needs MySQL: run tests/services.sh"]
    mysql: MysqlQueryBuilder, "`order`", "VARCHAR(20) COLLATE utf8mb4_general_ci", "BINARY(16)", "", "-1";
}
