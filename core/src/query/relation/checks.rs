//! Answers checks through a connection.

use std::collections::HashSet;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use async_trait::async_trait;

use super::join::Join;
use super::keys::{MAX_KEY_COLUMNS, columns};
use super::writer::{
    Direction, MOST_SELECTS, MOST_TABLES, Place, Row as RowName, Writer, tables_in,
};
use super::{path, sample};
use crate::BoxError;
use crate::authorization::internals::{
    Atom, Check, Condition, Database, Formula, Key, Plan, Remembered, Row, SetId, Shape, Start,
    key_text,
};
use crate::authorization::{Scalar, SqlDialect};
use crate::query::statement::Statement;

/// SQLite binds 32,766 values in a statement.
const MOST_VALUES: usize = 20_000;

/// Whether the same SQL is likely to run again, so that it is worth keeping prepared.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub enum Reuse {
    Likely,
    Unlikely,
}

/// Runs statements on a pool, or on the caller's transaction.
#[async_trait]
#[doc(hidden)]
pub trait Connection: Send + Sync + 'static {
    fn dialect(&self) -> SqlDialect;

    fn timeout(&self) -> Duration;

    /// Whether a statement would get a connection at once. The caller may hold the only one.
    async fn is_free(&self) -> bool;

    async fn fetch(&self, statement: Statement, reuse: Reuse) -> Result<Vec<Row>, BoxError>;
}

pub(crate) struct SqlDatabase(pub(crate) Box<dyn Connection>);

impl Writer<'_> {
    /// Finishes a query that assize runs itself. On MySQL and MariaDB it lifts the limit on the
    /// depth of recursion.
    pub(super) fn finish_query(&mut self, query: &str) -> Result<Statement, &'static str> {
        self.check_size(query)?;
        if !self.is(SqlDialect::MySql) {
            return self.draft.finish(query);
        }
        self.draft.finish(&format!(
            "/*M! SET STATEMENT max_recursive_iterations = 4294967295 FOR */ \
             SELECT /*+ SET_VAR(cte_max_recursion_depth = 4294967295) */ * FROM ({query}) answer"
        ))
    }
}

/// A set that the checks of a list ask about, with the keys that they ask for.
struct SetLookup<'a> {
    plan: &'a Plan,
    set: SetId,
    is_negated: bool,
    keys: Vec<&'a [Scalar<'static>]>,
    found: HashSet<Vec<Vec<u8>>>,
}

impl SetLookup<'_> {
    fn is(&self, plan: &Plan, set: SetId, is_negated: bool) -> bool {
        std::ptr::eq(self.plan, plan) && (self.set, self.is_negated) == (set, is_negated)
    }

    fn select<'w>(
        &'w self,
        number: usize,
        writer: &mut Writer<'w>,
    ) -> Result<String, &'static str> {
        writer.plan = self.plan;
        let (set, row) = (self.plan.set(self.set)?, writer.new_row());
        let place = Place {
            is_negated: self.is_negated,
            ..Place::new(row, Direction::FromTheRow)
        };
        let mut join = Join::of(
            writer.table(&set.key, row)?,
            writer.may_be_among(&set.key, &self.keys, place)?,
        );
        join.tests.push(match set.cycle {
            Some(_) => writer.via(&Start::Columns(set.key.clone()), self.set, place)?,
            None => writer.condition(&set.condition, writer.inside(set, row, place))?,
        });
        let mut cells = vec![format!("'{number}'")];
        cells.extend(writer.cells(&set.key, row)?);
        cells.resize(1 + MAX_KEY_COLUMNS, "NULL".to_owned());
        Ok(join.select(&columns(&cells)))
    }

    /// Adds a key from the database to `found`, in the form that `key_text` gives. The query may
    /// return more keys than were asked for, so the lookup in `found` makes the exact match.
    fn add_found(&mut self, cells: &[Option<Vec<u8>>]) -> Result<(), BoxError> {
        let read = |(cell, sample): (&Option<Vec<u8>>, &Scalar<'_>)| match sample {
            Scalar::Integer(_) => Some(
                str::from_utf8(cell.as_ref()?)
                    .ok()?
                    .parse::<i64>()
                    .ok()?
                    .to_string()
                    .into_bytes(),
            ),
            #[cfg(feature = "uuid")]
            Scalar::Uuid(_) => Some(path::uuid_of(cell.as_ref()?)?.to_string().into_bytes()),
            _ => cell.clone(),
        };
        let key = cells
            .iter()
            .zip(self.keys.first().copied().unwrap_or_default())
            .map(read);
        let key = key
            .collect::<Option<_>>()
            .ok_or("a key in the database is not of its field's type")?;
        self.found.insert(key);
        Ok(())
    }
}

impl SqlDatabase {
    async fn fetch(
        &self,
        statement: Statement,
        reuse: Reuse,
        memory: Option<&Remembered>,
    ) -> Result<Arc<[Row]>, BoxError> {
        let Some(memory) = memory else {
            return Ok(self.0.fetch(statement, reuse).await?.into());
        };
        let (known, asked) = (
            || memory.lock().unwrap_or_else(PoisonError::into_inner),
            format!("{statement:?}"),
        );
        if let Some(rows) = known().get(&asked) {
            return Ok(Arc::clone(rows));
        }
        let rows = Arc::from(self.0.fetch(statement, reuse).await?);
        known().insert(asked, Arc::clone(&rows));
        Ok(rows)
    }

    async fn check_one(
        &self,
        check: &Check,
        memory: Option<&Remembered>,
    ) -> Result<Vec<bool>, BoxError> {
        let (mut writer, mut truths) = (Writer::new(&check.plan, self.dialect()), Vec::new());
        for condition in &check.conditions {
            let test =
                writer.condition(condition, Place::new(RowName::Table, Direction::FromTheRow))?;
            truths.push(format!("CASE WHEN {test} THEN 'yes' END"));
        }
        let statement = writer.finish_query(&format!("SELECT {}", columns(&truths)))?;
        let rows = self.fetch(statement, Reuse::Likely, memory).await?;
        Ok(rows.iter().flatten().map(Option::is_some).collect())
    }

    async fn check_many(
        &self,
        checks: &[&Check],
        memory: Option<&Remembered>,
    ) -> Result<Vec<Vec<bool>>, BoxError> {
        let mut asked = lookups_of(checks);
        let mut done = 0;
        while done < asked.len() {
            let statement = next_statement(&asked, &mut done, self.dialect())?;
            for row in self.fetch(statement, Reuse::Unlikely, memory).await?.iter() {
                let found = row.split_first().and_then(|(number, key)| {
                    let number: usize = str::from_utf8(number.as_ref()?).ok()?.parse().ok()?;
                    Some((asked.get_mut(number)?, key))
                });
                let (asked, key) = found.ok_or("the database's answer has a stray row")?;
                asked.add_found(key)?;
            }
        }
        let truth = |check: &Check, condition: &Condition| {
            let answered: Condition =
                condition.replace(false, &mut |atom, is_negated| match atom {
                    Atom::Via(Start::Values(key), set) => {
                        let key = Vec::from_iter(key.iter().map(|it| key_text(it).into_bytes()));
                        let asked = asked.iter().find(|it| it.is(&check.plan, *set, is_negated));
                        Formula::Constant(asked.map_or(is_negated, |it| it.found.contains(&key)))
                    }
                    other => Formula::Leaf(other.clone()),
                });
            matches!(answered, Formula::Constant(true))
        };
        let truths = |check: &&Check| check.conditions.iter().map(|it| truth(check, it)).collect();
        Ok(checks.iter().map(truths).collect())
    }
}

fn lookups_of<'a>(checks: &[&'a Check]) -> Vec<SetLookup<'a>> {
    let mut all = Vec::<SetLookup<'_>>::new();
    for Check {
        plan, conditions, ..
    } in checks
    {
        for condition in conditions {
            let _: Condition = condition.replace(false, &mut |atom, is_negated| {
                if let Atom::Via(Start::Values(key), set) = atom {
                    match all.iter_mut().find(|it| it.is(plan, *set, is_negated)) {
                        Some(asked) => asked.keys.push(key),
                        None => all.push(SetLookup {
                            plan,
                            set: *set,
                            is_negated,
                            keys: vec![key],
                            found: HashSet::new(),
                        }),
                    }
                }
                Formula::Constant(false)
            });
        }
    }
    all
}

/// Writes one statement for as many of `asked[done..]` as fit, and advances `done` past them.
fn next_statement(
    asked: &[SetLookup<'_>],
    done: &mut usize,
    dialect: SqlDialect,
) -> Result<Statement, &'static str> {
    let first = asked.first().ok_or("there is nothing to ask")?;
    let (mut writer, mut selects) = (Writer::new(first.plan, dialect), Vec::new());
    let mut tables = 0;
    while let Some(next) = asked
        .get(*done)
        .filter(|_| writer.draft.values() < MOST_VALUES && selects.len() < MOST_SELECTS)
    {
        let select = next.select(*done, &mut writer)?;
        tables += tables_in(&select);
        if tables > MOST_TABLES && !selects.is_empty() {
            break;
        }
        selects.push(select);
        *done += 1;
    }
    writer.finish_query(&selects.join(" UNION ALL "))
}

#[async_trait]
impl Database for SqlDatabase {
    fn dialect(&self) -> SqlDialect {
        self.0.dialect()
    }

    fn timeout(&self) -> Duration {
        self.0.timeout()
    }

    async fn check(
        &self,
        checks: &[&Check],
        memory: Option<&Remembered>,
    ) -> Result<Vec<Vec<bool>>, BoxError> {
        match checks {
            // The conditions of reasons repeat sets, which could take `check_one` past a size
            // limit. `check_many` queries each set only once.
            [check] if !check.has_reasons => Ok(vec![self.check_one(check, memory).await?]),
            _ => self.check_many(checks, memory).await,
        }
    }

    async fn path(&self, plan: &Plan, condition: &Condition) -> Result<Vec<String>, BoxError> {
        let mut edges = Vec::new();
        for statement in path::edges(plan, condition, self.dialect())? {
            edges.extend(self.0.fetch(statement, Reuse::Unlikely).await?);
        }
        Ok(path::shortest(plan, &edges).ok_or("the rows have changed since the check")?)
    }

    #[cfg(feature = "testing")]
    async fn has_user(
        &self,
        plan: &Plan,
        condition: &Condition,
        users: &'static crate::authorization::internals::Table,
    ) -> Result<bool, BoxError> {
        let statement = super::users::UsersTable(users).select(plan, condition, self.dialect())?;
        Ok(!self.0.fetch(statement, Reuse::Unlikely).await?.is_empty())
    }

    async fn best_shape(&self, plan: &Plan, condition: &Condition, key: &Key) -> Option<Shape> {
        // MariaDB cannot check a recursive relation row by row.
        if self.dialect() == SqlDialect::MySql || !self.0.is_free().await {
            return None;
        }
        let statement = sample::query(plan, condition, key, self.dialect()).ok()?;
        sample::shape(&self.0.fetch(statement, Reuse::Likely).await.ok()?)
    }
}
