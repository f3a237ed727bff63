//! Random rules, voters and strategies, over rows with NULLs, missing parents, and text in a
//! collation that ignores case.

use std::sync::{Arc, LazyLock};

use assize::prelude::*;
use assize::{ColumnValue, Rule, Scalar, Strategy};
use assize_tests::{STRATEGIES, services};
use fastrand::Rng;
use sea_query::{Expr, ExprTrait, Order, Query};
use sea_query_sqlx::SqlxBinder;
use sqlx::AssertSqlSafe;
use uuid::Uuid;

use crate::relations::database::Database;
use crate::relations::with_diesel::pool::{DieselPool, granted_ids};

diesel::table! { #[sql_name = "items"] item_rows { id -> Integer } }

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

#[derive(Subject)]
#[subject(table = "teams")]
struct Team {
    id: i32,
    name: String,
    token: Uuid,
    parent: Option<i32>,
    open: bool,
}

/// Items and teams also refer to the ids -1 and 3, the nil UUID and the last word, which are missing.
static TEAMS: LazyLock<Vec<Team>> = LazyLock::new(|| {
    let team = |(place, id): (usize, i32)| Team {
        id,
        name: WORDS[place].to_owned(),
        token: Uuid::from_u128(place as u128 + 1),
        parent: [None, Some(0), Some(4), Some(1), Some(3)][place % 5],
        open: place % 3 != 1,
    };
    (0..11)
        .filter(|id| *id != 3)
        .enumerate()
        .map(team)
        .collect()
});

fn team(is_it: impl Fn(&Team) -> bool) -> Option<&'static Team> {
    TEAMS.iter().find(|team| is_it(team))
}

fn team_rule(random: &mut Rng, depth: u8) -> Rule<Team> {
    match random.u8(..if depth == 0 { 3 } else { 9 }) {
        0 => Rule::when(random.bool()),
        1 => Team::OPEN.eq(random.bool()),
        2 => Team::TOKEN.eq(Uuid::from_u128(random.u128(1..3))),
        3 | 4 => !team_rule(random, depth - 1),
        5 => team_rule(random, depth - 1) & team_rule(random, depth - 1),
        6 => team_rule(random, depth - 1) | team_rule(random, depth - 1),
        _ => Rule::parent(
            Team::PARENT,
            Team::ID,
            |child| team(|team| Some(team.id) == child.parent),
            team_rule(random, depth - 1),
        ),
    }
}

fn parent_rule(random: &mut Rng) -> Rule<Item> {
    let rule = team_rule(random, 3);
    match random.u8(..3) {
        0 => Rule::parent(
            Item::TEAM,
            Team::ID,
            |item| team(|team| Some(team.id) == item.team),
            rule,
        ),
        1 => Rule::parent(
            Item::TOKEN,
            Team::TOKEN,
            |item| team(|team| team.token == item.token),
            rule,
        ),
        _ => Rule::parent(
            Item::OWNER,
            Team::NAME,
            |item| team(|team| team.name == item.owner),
            rule,
        ),
    }
}

/// Whether every row that `parent_rule` can reach from `item` exists.
fn has_every_parent(item: &Item) -> bool {
    let is_rooted = |start: Option<&Team>| {
        let chain =
            std::iter::successors(start, |child| team(|team| Some(team.id) == child.parent));
        chain.last().is_some_and(|top| top.parent.is_none())
    };
    item.team
        .is_none_or(|id| is_rooted(team(|team| team.id == id)))
        && is_rooted(team(|team| team.token == item.token))
        && is_rooted(team(|team| team.name == item.owner))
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
    match random.u8(..5) {
        0 => plain_rule(random, depth).because("a reason"),
        _ => plain_rule(random, depth),
    }
}

fn plain_rule(random: &mut Rng, depth: u8) -> Rule<Item> {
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
    if random.u8(..8) == 0 {
        return parent_rule(random);
    }
    match random.u8(..if depth == 0 { 19 } else { 36 }) {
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
        17 => Item::OWNER.starts_with(word),
        18 => Item::REVIEWER
            .starts_with(["%", "_", "a", "A", "ä", "a_n", "o'%_\\"][random.usize(..7)]),
        19..25 => !rule(random, depth - 1),
        25..30 => rule(random, depth - 1) & rule(random, depth - 1),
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
    ($($(#[$ignore:meta])? $database:ident: $kind:ident, $builder:ident, $order:literal, $text:literal, $uuid:literal, $prelude:literal, $odd_truth:literal;)*) => {$(
        #[tokio::test]
        $(#[$ignore])?
        async fn $database() {
            let (pool, items) = (services::$database().await, Arc::new(items()));
            let schema = concat!(
                $prelude, "CREATE TABLE memberships (team INT); INSERT INTO memberships VALUES (1), (2), (NULL);
                CREATE TABLE items (id INT, hidden BOOLEAN, approved BOOLEAN, ", $order, " INT, team INT, owner ", $text, ", reviewer ", $text, ", token ", $uuid, ");
                CREATE TABLE teams (id INT, name ", $text, ", token ", $uuid, ", parent INT, open BOOLEAN)"
            );
            sqlx::raw_sql(schema).execute(&pool).await.unwrap();
            let mut insert = Query::insert();
            insert.into_table("teams").columns(["id", "name", "token", "parent", "open"]);
            for Team { id, name, token, parent, open } in &*TEAMS {
                insert.values_panic([Expr::val(*id), name.into(), (*token).into(), (*parent).into(), (*open).into()]);
            }
            let (text, values) = insert.build_sqlx(sea_query::$builder);
            sqlx::query_with(AssertSqlSafe(text), values).execute(&pool).await.unwrap();
            let mut insert = Query::insert();
            insert.into_table("items").columns(["id", "hidden", "approved", "order", "team", "owner", "reviewer", "token"]);
            for Item { id, hidden, approved, stars, team, owner, reviewer, token } in &*items {
                insert.values_panic([Expr::val(*id), (*hidden).into(), (*approved).into(), i32::from(stars.0).into(), (*team).into(), owner.into(), reviewer.clone().into(), (*token).into()]);
            }
            let (text, values) = insert.build_sqlx(sea_query::$builder);
            sqlx::query_with(AssertSqlSafe(text), values).execute(&pool).await.unwrap();

            sqlx::raw_sql(concat!("UPDATE items SET hidden = ", $odd_truth, " WHERE hidden AND id < 40")).execute(&pool).await.unwrap();

            let diesel = DieselPool::on(&Database::$kind(pool.clone()));
            let (mut mixed, mut failing) = (0, 0);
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
                let rows = security.granted_rows::<Item>("VIEW").await.unwrap();
                let mut through_diesel: Vec<i32> = granted_ids!(&diesel, item_rows, &rows).await.unwrap();
                through_diesel.retain(|id| *id < 79);
                assert_eq!(through_diesel, selected, "seed {seed} through Diesel: {text}");
                let checked = security.filter_async("VIEW", &items[..79]).await;
                failing += u64::from(checked.error().is_some());
                // A consensus may be reached before the voter that misses a parent is asked.
                let is_consensus = STRATEGIES[seed as usize % 4] == Strategy::Consensus;
                let is_due = |item: &&Item| !is_consensus || has_every_parent(item) || selected.contains(&item.id);
                let granted = Vec::from_iter(checked.into_iter().filter(is_due).map(|item| item.id));
                assert_eq!(selected, granted, "seed {seed}: {text}");
                mixed += u64::from((1..79).contains(&granted.len()));
            }
            assert!(mixed > CASES / 3, "only {mixed} cases tell rows apart");
            assert!(failing > CASES / 10, "only {failing} cases miss a parent");
        }
    )*};
}

agreement! {
    sqlite: Sqlite, SqliteQueryBuilder, "\"order\"", "TEXT COLLATE NOCASE", "BLOB", "", "2";
    #[ignore = "needs PostgreSQL: run tests/services.sh"]
    postgres: Postgres, PostgresQueryBuilder, "\"order\"", "CITEXT", "UUID", "CREATE EXTENSION IF NOT EXISTS citext;", "TRUE";
    #[ignore = "needs MySQL: run tests/services.sh"]
    mysql: MySql, MysqlQueryBuilder, "`order`", "VARCHAR(20) COLLATE utf8mb4_general_ci", "BINARY(16)", "", "-1";
}
