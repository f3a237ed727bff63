//! Checks, lists and `who_can` agree with a naive evaluator, on random permissions and rows.
//!
//! `ASSIZE_SEEDS=100..500` runs other seeds.

mod driver;
mod model;
mod tables;

use std::sync::Arc;

use assize::prelude::*;
use assize::{AuthorizerBuilder, BoxError, Relation, Rule};
use sea_query::{Order, Query};

use self::driver::Driver;
use self::model::{Formula, Granted, LEVELS, Model};
use self::tables::{Account, Link, NAMES, Node, Table, Team};
use super::database::{Database, is_a_scan};
use super::with_diesel::pool::DieselPool;

fn attribute(level: usize) -> String {
    format!("LEVEL_{level}")
}

fn relation<S: Table>(formula: &Formula) -> Relation<S> {
    match formula {
        Formula::Always => Rule::when(true).into(),
        Formula::Flag(value) => S::flag_is(*value).into(),
        Formula::User(kind, slots) => tables::user(*kind, *slots),
        Formula::UsersFlag => Relation::users(Account::flag_is(true)),
        Formula::AnyUser => Relation::any_user::<Account>(),
        Formula::Via(kind, slots, table, inner) => match table {
            0 => tables::via(*kind, *slots, relation::<Account>(inner)),
            1 => tables::via(*kind, *slots, relation::<Node>(inner)),
            2 => tables::via(*kind, *slots, relation::<Team>(inner)),
            _ => tables::via(*kind, *slots, relation::<Link>(inner)),
        },
        Formula::Granted(level) => Relation::granted(attribute(*level)),
        Formula::And(one, other) => relation::<S>(one) & relation::<S>(other),
        Formula::Or(one, other) => relation::<S>(one) | relation::<S>(other),
        Formula::Not(inner) => !relation::<S>(inner),
    }
}

macro_rules! voters {
    ($($module:ident: $table:ident),*) => {
        $(mod $module {
            use super::*;
            voters!($table: First 0 [priority = 1], Second 1 [priority = 0], Third 2 [priority = 0], Veto 3 [veto]);
        })*

        fn with_voters(builder: AuthorizerBuilder, model: &Arc<Model>) -> AuthorizerBuilder {
            $(let builder = $module::add(builder, model);)*
            builder
        }
    };
    ($table:ident: $($voter:ident $index:literal [$($option:tt)*]),*) => {
        $(
            #[voter(prefix = "LEVEL_", subject = $table, manual, $($option)*)]
            struct $voter {
                model: Arc<Model>,
            }

            impl $voter {
                fn decide(&self, attribute: &str) -> Relation<$table> {
                    let level: usize = attribute["LEVEL_".len()..].parse().unwrap();
                    relation(&self.model.formulas[level][$table::INDEX][$index])
                }
            }
        )*

        pub(crate) fn add(builder: AuthorizerBuilder, model: &Arc<Model>) -> AuthorizerBuilder {
            builder$(.voter($voter { model: Arc::clone(model) }))*
        }
    };
}

voters!(accounts: Account, nodes: Node, teams: Team, links: Link);

struct Trial<'a> {
    database: &'a Database,
    driver: &'a Driver,
    model: &'a Model,
    authorizer: Authorizer,
    /// What is granted to each account, and in the last entry to a guest.
    expected: Vec<Granted>,
    seed: u64,
}

/// Shows that the random cases are not all of one easy kind.
#[derive(Default, Debug)]
struct Seen {
    grants: usize,
    denials: usize,
    recursive_lists: usize,
    lists_row_by_row: usize,
    lists_by_scan: usize,
    answers: usize,
    too_large: usize,
}

impl Seen {
    /// Asserts the answer, or counts it as too large: a few models exceed our limit on the length
    /// of SQL, or SQLite's on nesting.
    #[track_caller]
    fn compare(&mut self, answer: Result<Vec<i64>, impl ToString>, expected: &[i64], case: &str) {
        self.answers += 1;
        match answer.map_err(|error| error.to_string()) {
            Err(error)
                if error.contains("SQL would be too long") || error.contains("nested too deep") =>
            {
                self.too_large += 1
            }
            answer => assert_eq!(answer.as_deref(), Ok(expected), "{case}"),
        }
    }
}

impl Trial<'_> {
    async fn as_one_user<S: Table>(&self, level: usize, user: usize, seen: &mut Seen) {
        let account = self.model.rows[0].get(user).map(Account::of);
        let security = self
            .authorizer
            .security(account.map_or_else(Token::anonymous, Token::authenticated));
        let (rows, table) = (&self.model.rows[S::INDEX], NAMES[S::INDEX]);
        let case = format!("seed {}, level {level} on {table}, user {user}", self.seed);
        let is_granted = |id: usize| self.expected[user].contains(&(level, S::INDEX, id));
        let expected = Vec::from_iter(
            rows.iter()
                .filter(|it| is_granted(it.id))
                .map(|it| it.id as i64),
        );
        seen.grants += expected.len();
        seen.denials += rows.len() - expected.len();

        for row in rows.iter().skip(user % 2).step_by(2) {
            let answer = security
                .deny_unless_granted_async(attribute(level), &S::of(row))
                .await;
            let answer = match answer {
                Err(refusal) if refusal.cause() == assize::Cause::Denied => Ok(Vec::new()),
                answer => answer.map(|()| vec![row.id as i64]),
            };
            let expected = Vec::from_iter(is_granted(row.id).then_some(row.id as i64));
            seen.compare(answer, &expected, &format!("check: {case}"));
        }
        if let Some(row) = rows.iter().rfind(|row| is_granted(row.id)) {
            let decision = security.decide_async(attribute(level), &S::of(row)).await;
            let text = decision.to_string();
            let has_a_path = decision.is_granted() && !text.contains("could not be found");
            seen.compare(
                has_a_path.then(Vec::new).ok_or(text),
                &[],
                &format!("path: {case}"),
            );
        }

        let filtered = security
            .try_filter_async(attribute(level), rows.iter().map(S::of))
            .await;
        let filtered = filtered.map(|granted| granted.iter().map(S::number).collect());
        seen.compare(filtered, &expected, &format!("merged checks: {case}"));

        let paged = security.granted_rows::<S>(attribute(level)).await.unwrap();
        let listed = self.driver.ids(S::INDEX, &paged).await;
        seen.compare(listed, &expected, &format!("list: {case}"));

        let [paged, unpaged] =
            [paged.clone(), paged.unpaged()].map(|rows| rows.alias("it").condition());
        if let (Ok(paged), Ok(unpaged)) = (&paged, &unpaged) {
            let scans = is_a_scan(paged);
            seen.lists_by_scan += usize::from(scans);
            seen.lists_row_by_row += usize::from(paged != unpaged && !scans);
            seen.recursive_lists += usize::from(format!("{unpaged:?}").contains("WITH RECURSIVE"));
        }
        let listed = async {
            let mut select = Query::select();
            select
                .column("id")
                .from_as(table, "it")
                .cond_where(unpaged?);
            Ok::<_, BoxError>(
                self.database
                    .fetch(select.order_by("id", Order::Asc))
                    .await?,
            )
        };
        seen.compare(listed.await, &expected, &format!("sea-query: {case}"));
    }

    async fn who_can<S: Table>(&self, level: usize, row: usize, seen: &mut Seen) {
        let subject = S::of(&self.model.rows[S::INDEX][row]);
        let case = format!(
            "seed {}, who can {level} on {} {row}",
            self.seed,
            NAMES[S::INDEX]
        );
        let users = self
            .authorizer
            .who_can::<Account, _>(attribute(level), &subject)
            .await;
        let found = self.driver.ids(Account::INDEX, &users.unwrap()).await;
        let accounts = self.model.rows[0].iter().filter(|it| it.enabled);
        let expected = accounts.filter(|it| self.expected[it.id].contains(&(level, S::INDEX, row)));
        let expected = Vec::from_iter(expected.map(|it| it.id as i64));
        seen.compare(found, &expected, &case);
    }

    async fn on_table<S: Table>(&self, seen: &mut Seen) {
        for level in 0..LEVELS {
            let turn = self.seed as usize + level + S::INDEX;
            for user in [turn % 8, (turn + 3) % 8] {
                self.as_one_user::<S>(level, user, seen).await;
            }
            for row in [turn % 7, (turn + 3) % 7] {
                self.who_can::<S>(level, row, seen).await;
            }
        }
    }
}

async fn all_agree_with_the_evaluator(database: Database) {
    run(Driver::Sqlx(database.clone()), database, "0..12").await;
}

async fn all_agree_through_diesel(database: Database) {
    run(
        Driver::Diesel(DieselPool::on(&database)),
        database,
        "12..18",
    )
    .await;
}

async fn run(driver: Driver, database: Database, usual_seeds: &str) {
    let seeds = std::env::var("ASSIZE_SEEDS").unwrap_or_else(|_| usual_seeds.to_owned());
    let (first, end) = seeds.split_once("..").unwrap();
    let mut seen = Seen::default();
    tables::create(&database).await;
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let model = Arc::new(Model::random(seed));
        for (table, rows) in model.rows.iter().enumerate() {
            tables::fill(&database, table, rows).await;
        }
        // A disabled user counts as a guest.
        let users = model.rows[0]
            .iter()
            .map(|it| it.enabled.then_some(it))
            .chain([None]);
        let builder = driver.authorizer().strategy(model.strategy);
        let trial = Trial {
            database: &database,
            driver: &driver,
            model: &model,
            authorizer: with_voters(builder, &model).build().unwrap(),
            expected: users.map(|user| model.granted_to(user)).collect(),
            seed,
        };
        trial.on_table::<Account>(&mut seen).await;
        trial.on_table::<Node>(&mut seen).await;
        trial.on_table::<Team>(&mut seen).await;
        trial.on_table::<Link>(&mut seen).await;
    }
    println!("{seen:?}");
    let has_each_shape =
        seen.lists_row_by_row.min(seen.lists_by_scan) > 0 || matches!(database, Database::MySql(_));
    assert!(has_each_shape && seen.recursive_lists > 0, "{seen:?}");
    assert!(seen.too_large * 20 < seen.answers, "{seen:?}");
    assert!(
        seen.grants.min(seen.denials) * 10 > seen.grants + seen.denials,
        "{seen:?}"
    );
}

on_each_database!(all_agree_with_the_evaluator, all_agree_through_diesel);
