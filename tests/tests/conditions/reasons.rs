//! Which reason a denial has, against a model, for rules and for relations.

use assize::prelude::*;
use assize::{Relation, Rule};
use assize_tests::services;
use fastrand::Rng;

#[derive(Subject, Clone, Copy, Debug)]
#[subject(table = "rows")]
struct Row {
    id: i64,
}

#[derive(Subject)]
#[subject(table = "bits")]
struct Bit {
    id: i64,
    place: u8,
}

#[derive(Clone, Debug)]
enum Model {
    Constant(bool),
    /// Holds for the ids in which this bit is set.
    Bit(u8),
    Not(Box<Self>),
    Join(bool, Box<[Self; 2]>),
    Because(u32, Box<Self>),
}

const IDS: std::ops::Range<i64> = 0..8;

impl Model {
    fn random(random: &mut Rng, depth: u8) -> Self {
        let kind = random.u8(..if depth == 0 { 5 } else { 20 });
        let mut part = || Self::random(random, depth - 1);
        let plain = match kind {
            0 => Self::Constant(random.bool()),
            1..5 => Self::Bit(random.u8(..3)),
            5 => Self::Not(part().into()),
            _ => Self::Join(kind < 13, [part(), part()].into()),
        };
        if random.bool() {
            Self::Because(random.u32(..), plain.into())
        } else {
            plain
        }
    }

    /// Evaluates the model on a row. `Err` is a denial, with its reason if it has one.
    fn on(&self, id: i64) -> Result<(), Option<u32>> {
        let plainly = |holds: bool| holds.then_some(()).ok_or(None);
        match self {
            Self::Constant(value) => plainly(*value),
            Self::Bit(bit) => plainly(id >> bit & 1 == 1),
            Self::Not(inner) => plainly(inner.on(id).is_err()),
            Self::Because(reason, inner) => inner.on(id).map_err(|own| own.or(Some(*reason))),
            Self::Join(is_and, sides) => match (sides[0].on(id), sides[1].on(id)) {
                (Err(first), Err(second)) => Err(first.or(second)),
                (first, second) if *is_and => first.and(second),
                _ => Ok(()),
            },
        }
    }

    fn rule(&self) -> Rule<Row> {
        match self {
            Self::Constant(value) => Rule::when(*value),
            Self::Bit(bit) => Row::ID.is_in(IDS.filter(|id| id >> bit & 1 == 1)),
            Self::Not(inner) => !inner.rule(),
            Self::Because(reason, inner) => inner.rule().because_of(*reason),
            Self::Join(true, sides) => sides[0].rule() & sides[1].rule(),
            Self::Join(false, sides) => sides[0].rule() | sides[1].rule(),
        }
    }

    /// Here a bit is a row of another table.
    fn relation(&self) -> Relation<Row> {
        match self {
            Self::Constant(value) => {
                Relation::via(Row::ID, Row::ID, Row::ID.ge(if *value { 0 } else { 99 }))
            }
            Self::Bit(bit) => Relation::via(Row::ID, Bit::ID, Bit::PLACE.eq(bit)),
            Self::Not(inner) => !inner.relation(),
            Self::Because(reason, inner) => inner.relation().because_of(*reason),
            Self::Join(true, sides) => sides[0].relation() & sides[1].relation(),
            Self::Join(false, sides) => sides[0].relation() | sides[1].relation(),
        }
    }
}

#[voter(attrs = ["RULE"], subject = Row, unregistered)]
struct Voter(Model);

impl Voter {
    fn can_rule(&self, _: Option<&dyn User>) -> Rule<Row> {
        self.0.rule()
    }
}

async fn outcome(security: &Security, attribute: &str, id: i64) -> Result<(), Option<u32>> {
    let checked = security
        .deny_unless_granted_async(attribute, &Row { id })
        .await;
    checked.map_err(|denied| {
        assert_eq!(denied.cause(), assize::Cause::Denied, "{denied:?}");
        denied.reason_as().copied()
    })
}

#[tokio::test]
async fn a_rule_has_the_first_reason_that_helped_to_deny() {
    let mut explained = 0;
    for seed in 0..1000 {
        let model = Model::random(&mut Rng::with_seed(seed), 4);
        let authorizer = Authorizer::manual()
            .voter(Voter(model.clone()))
            .build()
            .unwrap();
        let security = authorizer.security(Token::anonymous());
        for id in IDS {
            assert_eq!(
                outcome(&security, "RULE", id).await,
                model.on(id),
                "{id} in {model:?}"
            );
            explained += usize::from(matches!(model.on(id), Err(Some(_))));
        }
    }
    assert!(explained > 2000, "{explained}");
}

#[voter(attrs = ["RELATION", "CONVERTED"], subject = Row, unregistered)]
struct Related(Model);

impl Related {
    fn can_relation(&self) -> Relation<Row> {
        self.0.relation()
    }

    fn can_converted(&self) -> Relation<Row> {
        Relation::from(self.0.rule()) & Model::Constant(true).relation()
    }
}

async fn rows_and_bits() -> sqlx::SqlitePool {
    let pool = services::sqlite().await;
    let rows = "CREATE TABLE rows (id INTEGER); INSERT INTO rows VALUES (0), (1), (2), (3), (4), (5), (6), (7);
        CREATE TABLE bits AS SELECT id, column1 AS place FROM rows, (VALUES (0), (1), (2)) WHERE id >> column1 & 1";
    sqlx::raw_sql(rows).execute(&pool).await.unwrap();
    pool
}

#[tokio::test]
async fn so_has_a_relation() {
    let pool = rows_and_bits().await;
    for seed in 0..150 {
        let model = Model::random(&mut Rng::with_seed(seed), 3);
        let builder = Authorizer::manual().database(pool.clone());
        let authorizer = builder.voter(Related(model.clone())).build().unwrap();
        let security = authorizer.security(Token::anonymous());
        for attribute in ["RELATION", "CONVERTED"] {
            for id in IDS {
                let found = outcome(&security, attribute, id).await;
                assert_eq!(found, model.on(id), "{attribute} on {id} in {model:?}");
            }
            let merged = security
                .try_filter_async(attribute, IDS.map(|id| Row { id }))
                .await;
            let granted = merged.unwrap().into_iter().map(|row| row.id);
            assert!(
                granted.eq(IDS.filter(|&id| model.on(id).is_ok())),
                "{model:?}"
            );
        }
    }
}

#[voter(attrs = ["WIDE", "LONG"], subject = Row, unregistered)]
struct Large;

impl Large {
    fn can_wide(&self) -> Relation<Row> {
        let each = (0..30).map(|bit| Model::Bit(bit).relation().because_of(u32::from(bit)));
        each.reduce(|all, next| all | next).unwrap() & Model::Constant(true).relation()
    }

    fn can_long(&self) -> Relation<Row> {
        let part = |reason: u32| {
            Relation::via(Row::ID, Row::ID, Row::ID.is_in(1..5000)).because_of(reason)
        };
        part(0) & part(1) & part(2) & part(3)
    }
}

#[tokio::test]
async fn reasons_take_no_query_past_its_limits() {
    let builder = Authorizer::manual()
        .database(rows_and_bits().await)
        .voter(Large);
    let security = builder.build().unwrap().security(Token::anonymous());
    for attribute in ["WIDE", "LONG"] {
        assert_eq!(outcome(&security, attribute, 1).await, Ok(()));
        assert_eq!(outcome(&security, attribute, 0).await, Err(Some(0)));
    }
}

#[test]
fn a_long_chain_of_reasons_stays_flat() {
    let each = (0..20_000).map(|id| Row::ID.ne(id).because("it is listed"));
    let rule = each.fold(Rule::when(true), |all, next| all & next);
    assert!(rule.holds(&Row { id: -1 }) && !rule.holds(&Row { id: 19_999 }));
}
