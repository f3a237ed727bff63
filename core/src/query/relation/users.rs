//! The condition of `who_can`, on the table of users.

use super::keys::columns;
use super::reach::{Reach, Rows};
use super::writer::{Direction, Place, Row, Text, Writer, all, any, or_row_by_row};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{
    Atom, Condition, Enabled, Formula, Key, Plan, SetId, Start, Table,
};
use crate::query::statement::Statement;

#[derive(Clone, Copy)]
pub(in crate::query) struct UsersTable(pub(in crate::query) &'static Table);

impl UsersTable {
    pub(super) fn table(self, writer: &mut Writer<'_>, row: Row<'_>) -> Text {
        Ok(format!(
            "{} {}",
            writer.draft.name(self.0.name)?,
            writer.row_name(row, self.0.name)?
        ))
    }

    /// A whole query, with a row for each user who meets the condition.
    #[cfg(feature = "testing")]
    pub(super) fn select(
        self,
        plan: &Plan,
        condition: &Condition,
        dialect: SqlDialect,
    ) -> Result<Statement, &'static str> {
        let row = Row::Named(self.0.name);
        let (mut writer, test) = test_of_users(plan, condition, (self, row), dialect)?;
        let table = self.table(&mut writer, row)?;
        writer.finish_query(&format!("SELECT 'yes' FROM {table} WHERE {test}"))
    }

    fn column(self, writer: &mut Writer<'_>, row: Row<'_>, name: &'static str) -> Text {
        Ok(format!(
            "{}.{}",
            writer.row_name(row, self.0.name)?,
            writer.draft.name(name)?
        ))
    }

    /// The expressions that identify a user's row: its key, or else its identifier.
    pub(super) fn key(
        self,
        writer: &mut Writer<'_>,
        row: Row<'_>,
    ) -> Result<Vec<String>, &'static str> {
        match (self.0.key, self.0.identifier) {
            (Some(key), _) => writer.key(&key(), Place::new(row, Direction::FromTheRow)),
            (None, Some(name)) => {
                let column = self.column(writer, row, name)?;
                Ok(vec![writer.exactly(&column)?, column])
            }
            (None, None) => {
                Err("on MySQL, this needs `#[subject(key)]` on the key of the user's type")
            }
        }
    }
}

/// Selects the enabled users for whom `condition`, which is on a subject's value, holds.
pub(in crate::query) fn users(
    plan: &Plan,
    condition: &Condition,
    users: UsersTable,
    alias: Option<&str>,
    dialect: SqlDialect,
) -> Result<Statement, &'static str> {
    let row = Row::Named(alias.unwrap_or(users.0.name));
    let (writer, test) = test_of_users(plan, condition, (users, row), dialect)?;
    writer.finish_condition(&test)
}

fn test_of_users<'a>(
    plan: &'a Plan,
    condition: &Condition,
    (users, row): (UsersTable, Row<'_>),
    dialect: SqlDialect,
) -> Result<(Writer<'a>, String), &'static str> {
    let written = |direction| {
        let mut writer = Writer::new(plan, dialect);
        writer.users = Some(users);
        let place = Place {
            user: Some(row),
            ..Place::new(Row::Table, direction)
        };
        // Only PostgreSQL scans the whole table of users for an `OR` with a subquery.
        let is_split = dialect == SqlDialect::Postgres && direction == Direction::ToTheUsers;
        let test = match users.0.key.filter(|_| is_split) {
            Some(key) => writer.by_key(condition, &key(), place),
            None => writer.condition(condition, place),
        };
        test.map(|test| (writer, test))
    };
    let (mut writer, test) = or_row_by_row(Direction::ToTheUsers, written)?;
    let mut tests = vec![test];
    match users.0.enabled {
        Enabled::Always => {}
        Enabled::Column(name) => tests.push(format!(
            "{} <> FALSE",
            users.column(&mut writer, row, name)?
        )),
        Enabled::Skipped => {
            return Err(
                "the user's `#[user(enabled)]` field is no column, so disabled users cannot be left out",
            );
        }
    }
    Ok((writer, all(tests)))
}

/// Paths that end at the same columns of the user and put the same tests on the user. They share
/// one `UNION`.
struct PathGroup<'a> {
    users_key: Key,
    user_tests: Vec<String>,
    selects: Vec<(Rows<'a>, String)>,
}

impl Writer<'_> {
    /// Finds the users by joining outward from the subject. Where a join cannot test the user, as
    /// under a `!`, it finds too many, and each of them is then checked.
    pub(super) fn users_via(&mut self, start: &Start, set: SetId, place: Place<'_>) -> Text {
        let user = place.on(place.user.ok_or("a relation needs the user's row")?);
        let mut reach = Reach::of(self, &Formula::Leaf(Atom::Via(start.clone(), set)), place)?;
        let (mut groups, mut tests) = (Vec::<PathGroup<'_>>::new(), Vec::new());
        for (mut rows, last) in std::mem::take(&mut reach.ends) {
            let Formula::Leaf(Atom::MatchesUser(key, users_key)) = last else {
                reach.restrict(&mut rows, &last)?;
                let has_rows = match rows.last {
                    Some(_) => format!(
                        "EXISTS ({})",
                        reach
                            .writer()
                            .union([(&*rows.recursive, rows.join.select("1"))], "")
                    ),
                    None => all(rows.join.tests),
                };
                tests.push(all([rows.user_tests, vec![has_rows]].concat()));
                continue;
            };
            let at_the_end = reach.place_of(&rows);
            let select = rows
                .join
                .select(&columns(&reach.writer().key(&key, at_the_end)?));
            match groups
                .iter_mut()
                .find(|it| it.users_key.is(&users_key) && it.user_tests == rows.user_tests)
            {
                Some(group) => group.selects.push((rows, select)),
                None => groups.push(PathGroup {
                    users_key,
                    user_tests: rows.user_tests.clone(),
                    selects: vec![(rows, select)],
                }),
            }
        }
        let is_exact = reach.is_exact;
        for PathGroup {
            users_key,
            mut user_tests,
            selects,
        } in groups
        {
            let query = self.union(
                selects
                    .iter()
                    .map(|(rows, select)| (&*rows.recursive, select.clone())),
                " UNION ALL ",
            );
            self.count_length(&query);
            let own = self.key(&users_key, user)?;
            user_tests.push(self.is_in_few(&own, &query));
            tests.push(all(user_tests));
        }
        if is_exact {
            return Ok(any(tests));
        }
        let check = self.via(
            start,
            set,
            Place {
                direction: Direction::FromTheRow,
                ..place
            },
        )?;
        // `CASE`, so that the database checks only those users.
        Ok(format!(
            "(CASE WHEN {} THEN {check} ELSE FALSE END)",
            any(tests)
        ))
    }
}
