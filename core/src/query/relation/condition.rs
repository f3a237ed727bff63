//! A condition on one row. SQL's NULL counts as false.

use super::join::Join;
use super::keys::equal;
use super::writer::{Direction, FALSE, Place, Row, TRUE, Text, Writer, all, any, joined};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{
    AnyRule, Atom, Clause, Condition, Formula, Parts, Set, SetId, Start, TOO_DEEP,
};
use crate::query::parent::NO_SUBQUERY_CACHE;
use crate::query::{sql, terms};

/// A placeholder alias. A custom rule builds its SQL only once, but a recursive query may need it
/// for several rows. So the rule is written for this alias, which is then replaced in the text.
const ANY_ROW: &str = "_assize_row";

impl<'a> Writer<'a> {
    pub(super) fn condition(&mut self, condition: &Condition, place: Place<'_>) -> Text {
        Ok(match condition {
            Formula::Constant(true) => TRUE.to_owned(),
            Formula::Constant(false) => FALSE.to_owned(),
            Formula::Leaf(atom) => self.atom(atom, place)?,
            Formula::Not(inner) => {
                let test = self.condition(
                    inner,
                    Place {
                        is_negated: !place.is_negated,
                        ..place
                    },
                )?;
                // Not `NOT`, which would keep the NULL of an `IN` whose set has one.
                match test.starts_with("EXISTS ") {
                    true => format!("(NOT {test})"),
                    false => format!("(({test}) IS NOT TRUE)"),
                }
            }
            Formula::All(parts) => all(self.each(parts, place)?),
            Formula::Any(parts) => any(self.each(parts, place)?),
            Formula::AtLeast(needed, parts) => {
                let one_if = |test| format!("CASE WHEN {test} THEN 1 ELSE 0 END");
                let ones = Vec::from_iter(self.each(parts, place)?.into_iter().map(one_if));
                format!(
                    "({} >= {needed})",
                    joined(&ones, " + ").unwrap_or_else(|| "0".to_owned())
                )
            }
            Formula::TooDeep => return Err(TOO_DEEP),
        })
    }

    fn each(&mut self, parts: &Parts<Atom>, place: Place<'_>) -> Result<Vec<String>, &'static str> {
        self.nested(1, |writer| {
            let mut tests = Vec::new();
            for part in parts.iter() {
                tests.push(writer.condition(part, place)?);
            }
            Ok(tests)
        })
    }

    fn atom(&mut self, atom: &Atom, place: Place<'_>) -> Text {
        let user = place.user.ok_or("a relation needs the user's row");
        match atom {
            Atom::Rule(rule) => self.rule(&**rule, place),
            Atom::Equals(key, values) => self.equals(key, values, place),
            Atom::MatchesUser(key, users_key) => Ok(equal(
                &self.key(key, place)?,
                &self.key(users_key, place.on(user?))?,
            )),
            Atom::OfUser(atom) => self.atom(atom, place.on(user?)),
            Atom::Via(start, set) => self.nested(4, |writer| writer.via(start, *set, place)),
        }
    }

    fn rule(&mut self, rule: &dyn AnyRule, place: Place<'_>) -> Text {
        let (clauses, alias) = (rule.clauses(), place.row.alias());
        let may_be_custom =
            alias.is_some() && clauses.has_leaf(|it| !matches!(it, Clause::Test { .. }));
        let written_for = if may_be_custom {
            Some(ANY_ROW)
        } else {
            alias.as_deref()
        };
        let terms = terms::terms(&clauses, written_for, Some(self.draft.dialect));
        let mut text = match place.is_negated {
            true => format!(
                "(({}) IS NOT TRUE)",
                self.draft.expr(&sql::write_opposite(&terms)?)?
            ),
            false => format!("({})", self.draft.expr(&sql::write(&terms)?)?),
        };
        if let Some(alias) = alias.filter(|_| may_be_custom) {
            text = text.replace(&self.draft.name(ANY_ROW)?, &self.draft.name(alias)?);
        }
        self.count_length(&text);
        Ok(text)
    }

    pub(super) fn via(&mut self, start: &Start, id: SetId, place: Place<'_>) -> Text {
        let set = self.plan.set(id)?;
        if place.direction == Direction::ToTheUsers {
            return self.users_via(start, id, place);
        }
        match (start, &set.cycle) {
            (Start::Columns(own), _) if self.prefers_a_set(set, place)? => {
                self.is_in_set(own, set, place)
            }
            (_, Some(cycle)) => self.reaches_a_member(start, set, cycle, place),
            (_, None) => self.exists(start, set, place),
        }
    }

    /// Whether to test `key IN (all keys of the set)`, and not a subquery for each row.
    fn prefers_a_set(&self, set: &Set, place: Place<'_>) -> Result<bool, &'static str> {
        let is_a_list = place.direction == Direction::FromTheUser;
        if self.is(SqlDialect::MySql) {
            // In MariaDB, neither a recursive query nor a derived table can refer to an outer row.
            let refers_to_the_users_row = self.users.is_some() && set.depends_on_user;
            return Ok(set.cycle.is_some() || is_a_list && !refers_to_the_users_row);
        }
        let Some(cycle) = set.cycle.as_ref().filter(|_| !is_a_list) else {
            return Ok(is_a_list && (set.leads_to_a_cycle || !place.is_negated));
        };
        // Nested groups: a group may hold thousands of others, while a user is in a few.
        let (mut fans_out, mut starts_at_the_user) = (false, true);
        for hop in cycle
            .steps
            .iter()
            .flat_map(|step| &step.hops)
            .filter(|_| place.is_past_a_fan_out)
        {
            fans_out |= !self.plan.set(hop.set)?.is_entered_by_its_key();
        }
        for &member in cycle.members.iter().filter(|_| fans_out) {
            starts_at_the_user &= !self
                .without_the_user(&self.plan.set(member)?.condition, false)
                .may_hold();
        }
        Ok(fans_out && starts_at_the_user)
    }

    /// Replaces each test of the user with a constant. With `helps`, the constant makes the
    /// condition easier to meet, and otherwise harder.
    pub(super) fn without_the_user(&self, condition: &Condition, helps: bool) -> Condition {
        condition.replace(
            false,
            &mut |atom, is_negated| match self.plan.atom_depends_on_user(atom) {
                true => Formula::Constant(helps != is_negated),
                false => Formula::Leaf(atom.clone()),
            },
        )
    }

    /// The place of a set's condition, on a row that was found from `place`.
    pub(super) fn inside<'p>(&self, set: &Set, row: Row<'p>, place: Place<'p>) -> Place<'p> {
        let is_past_a_fan_out =
            place.is_past_a_fan_out || set.leads_to_a_cycle && !set.is_entered_by_its_key();
        Place {
            row,
            is_past_a_fan_out,
            ..place
        }
    }

    fn exists(&mut self, start: &Start, set: &Set, place: Place<'_>) -> Text {
        let row = self.new_row();
        let mut join = Join::of(
            self.table(&set.key, row)?,
            self.refers_to(start, place, &set.key, row)?,
        );
        join.tests
            .push(self.condition(&set.condition, self.inside(set, row, place))?);
        Ok(self.has_rows(join, place))
    }

    pub(super) fn has_rows(&self, mut join: Join, place: Place<'_>) -> String {
        match self.draft.dialect {
            // MariaDB's cache of subqueries ignores case. Both servers also give wrong answers for
            // nested ones that they rewrite: the hint stops MySQL, and the offset stops MariaDB.
            SqlDialect::MySql => {
                join.tests.push(NO_SUBQUERY_CACHE.to_owned());
                format!(
                    "EXISTS ({} LIMIT 1 OFFSET 0)",
                    join.select("/*+ NO_SEMIJOIN() */ 1")
                )
            }
            // Without `OFFSET 0`, PostgreSQL may test every row of the table, and not only the few
            // that are referred to.
            SqlDialect::Postgres if place.direction == Direction::FromTheRow => {
                format!("EXISTS ({} OFFSET 0)", join.select("1"))
            }
            _ => ["EXISTS (", &join.select("1"), ")"].concat(),
        }
    }
}
