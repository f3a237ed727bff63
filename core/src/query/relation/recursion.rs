//! Writes the recursive queries of a cycle, from a row upward or from the user downward.

use super::join::Join;
use super::keys::{columns, equal};
use super::recursive::{Chain, Form, Recursive};
use super::sets::branches;
use super::writer::{FALSE, Place, Row, TRUE, Text, Writer, any};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Cycle, Hop, Set, Start};

impl<'a> Writer<'a> {
    /// The user's key, if the recursive query must carry it in columns of its own. Otherwise empty.
    /// That is so for `who_can` on MySQL, because in MariaDB a recursive query cannot refer to an
    /// outer row.
    pub(super) fn carried_user(
        &mut self,
        set: &Set,
        user: Option<Row<'_>>,
    ) -> Result<Vec<String>, &'static str> {
        match self
            .users
            .zip(user)
            .filter(|_| self.is(SqlDialect::MySql) && set.depends_on_user)
        {
            Some((users, row)) => users.key(self, row),
            None => Ok(Vec::new()),
        }
    }

    pub(super) fn begin_recursive(
        &mut self,
        set: &Set,
        cycle: &Cycle,
        place: Place<'_>,
    ) -> Result<Recursive<'a>, &'static str> {
        let mut query = Recursive {
            name: self.new_name(),
            members: Vec::new(),
            slots: Vec::new(),
            user_slots: Vec::new(),
            anchors: Vec::new(),
            steps: Vec::new(),
            form: Form::of(self.draft.dialect, cycle.steps.len()),
        };
        let (mut nothing, mut types) = (Join::default(), Vec::new());
        let mut slots_for = |values: Vec<String>| {
            let names = (types.len()..types.len() + values.len())
                .map(|at| format!("k{at}"))
                .collect();
            types.extend(values);
            names
        };
        for &member in &cycle.members {
            let (member, row) = (self.plan.set(member)?, self.new_row());
            nothing.add(self.table(&member.key, row)?, FALSE.to_owned());
            query
                .slots
                .push(slots_for(self.key(&member.key, place.on(row))?));
            query.members.push(member);
        }
        let user = self.add_any_user(set, &mut nothing, place)?.user;
        query.user_slots = slots_for(self.carried_user(set, user)?);
        if cycle.members.len() > 1 {
            // The first `SELECT` of a recursive query fixes its columns' types, so start with one
            // that has every column and no rows.
            query.anchors.push(nothing.select(&columns(&types)));
        }
        Ok(query)
    }

    /// Joins the table of users, if the query carries them.
    fn add_any_user<'p>(
        &mut self,
        set: &Set,
        join: &mut Join,
        place: Place<'p>,
    ) -> Result<Place<'p>, &'static str> {
        let is_carried = !self.carried_user(set, place.user)?.is_empty();
        let Some(users) = self.users.filter(|_| is_carried) else {
            return Ok(place);
        };
        let row = self.new_row();
        join.add(users.table(self, row)?, TRUE.to_owned());
        Ok(Place {
            user: Some(row),
            ..place
        })
    }

    /// A join that starts at the query's own rows, with the user of each if it carries them.
    fn rows_of<'p>(
        &mut self,
        query: &Recursive<'_>,
        set: &Set,
        place: Place<'p>,
    ) -> Result<(Join, Place<'p>), &'static str> {
        let mut join = Join::from_query(&query.name, self.draft.dialect);
        let place = self.add_any_user(set, &mut join, place)?;
        join.tests.push(equal(
            &self.carried_user(set, place.user)?,
            &query.qualified(&query.user_slots),
        ));
        Ok((join, place))
    }

    /// Starts the query at the row of `member` that `join` has found as `place.row`.
    pub(super) fn add_anchor(
        &mut self,
        query: &mut Recursive<'_>,
        (set, member): (&Set, usize),
        join: &Join,
        place: Place<'_>,
    ) -> Result<(), &'static str> {
        let key = &query.members.get(member).ok_or(NO_MEMBER)?.key;
        let row = query.row(
            member,
            &self.key(key, place)?,
            &self.carried_user(set, place.user)?,
            false,
        );
        query.anchors.push(join.select_row(&row));
        Ok(())
    }

    fn begin_step<'p>(
        &mut self,
        query: &Recursive<'_>,
        set: &Set,
        place: Place<'p>,
    ) -> Result<(Join, Place<'p>), &'static str> {
        if query.form == Form::Separate {
            return self.rows_of(query, set, place);
        }
        let mut join = Join::default();
        let place = self.add_any_user(set, &mut join, place)?;
        Ok((join, place))
    }

    /// Adds the steps from a row to those that it refers to. With `for_anyone`, a guard's tests of
    /// the user are left out.
    pub(super) fn add_steps_upward(
        &mut self,
        query: &mut Recursive<'_>,
        (set, cycle): (&Set, &Cycle),
        place: Place<'_>,
        for_anyone: bool,
    ) -> Result<(), &'static str> {
        for step in &cycle.steps {
            let (join, mut place) = self.begin_step(query, set, place)?;
            let mut chain = Chain::new(join, self.carried_user(set, place.user)?);
            for Hop { set, guard, next } in &step.hops {
                let (set, row) = (self.plan.set(*set)?, self.new_row());
                place = self.inside(set, row, place);
                let table = self.table(&set.key, row)?;
                chain.link(table, self.key(&set.key, place)?, self.key(next, place)?);
                let guard = if for_anyone {
                    &self.without_the_user(guard, true)
                } else {
                    guard
                };
                chain.join.tests.push(self.condition(guard, place)?);
            }
            // Joining the next row gives the key the very type and collation that the anchor has.
            let (member, row) = (query.members.get(step.to).ok_or(NO_MEMBER)?, self.new_row());
            let key = self.key(&member.key, place.on(row))?;
            chain.link(self.table(&member.key, row)?, key.clone(), key);
            query.add_step(step.from, chain, step.to);
        }
        Ok(())
    }

    fn add_steps_downward(
        &mut self,
        query: &mut Recursive<'_>,
        (set, cycle): (&Set, &Cycle),
        place: Place<'_>,
    ) -> Result<(), &'static str> {
        for step in &cycle.steps {
            let (join, place) = self.begin_step(query, set, place)?;
            let mut chain = Chain::new(join, self.carried_user(set, place.user)?);
            for Hop { set, guard, next } in step.hops.iter().rev() {
                let (set, place) = (self.plan.set(*set)?, place.on(self.new_row()));
                let table = self.table(&set.key, place.row)?;
                chain.link(table, self.key(next, place)?, self.key(&set.key, place)?);
                chain.join.tests.push(self.condition(guard, place)?);
            }
            query.add_step(step.to, chain, step.from);
        }
        Ok(())
    }

    /// Returns the query's definition, which follows `WITH RECURSIVE`. `earlier` has the
    /// definitions of the queries that its anchor reads.
    pub(super) fn end_recursive(&mut self, query: &Recursive<'_>, earlier: &[String]) -> String {
        let (name, steps) = (&query.name, query.steps());
        let parts = Vec::from_iter(
            query
                .anchors
                .iter()
                .chain([&steps])
                .filter(|it| !it.is_empty())
                .map(String::as_str),
        );
        let definition = format!("{name} AS ({})", parts.join(" UNION "));
        if self.is(SqlDialect::MySql) && !steps.is_empty() {
            // Detects that MariaDB cut the recursion short. If the set is complete, one more step
            // adds no row. Otherwise the sum overflows, and MariaDB's error quotes the text.
            let test = format!(
                "(WITH RECURSIVE {} SELECT LENGTH('rows nest deeper than max_recursive_iterations') * 0 + ~0 + \
                 ((SELECT COUNT(*) FROM (SELECT * FROM {name} UNION {steps}) grown) - (SELECT COUNT(*) FROM {name}))) > 0",
                [earlier, std::slice::from_ref(&definition)]
                    .concat()
                    .join(", ")
            );
            self.count_length(&test);
            self.truncation_tests.push(test);
        }
        definition
    }

    /// SQL that holds if the row that `start` refers to leads, in any number of steps, to a row
    /// that is in the set without recursion.
    pub(super) fn reaches_a_member(
        &mut self,
        start: &Start,
        set: &Set,
        cycle: &Cycle,
        place: Place<'_>,
    ) -> Text {
        let (mut query, row) = (self.begin_recursive(set, cycle, place)?, self.new_row());
        let mut first = Join::of(
            self.table(&set.key, row)?,
            self.refers_to(start, place, &set.key, row)?,
        );
        let at_first = self.add_any_user(set, &mut first, place.on(row))?;
        self.add_anchor(&mut query, (set, 0), &first, at_first)?;
        self.add_steps_upward(&mut query, (set, cycle), place, false)?;

        let user = self.carried_user(set, place.user)?;
        let (mut reached, place) = self.rows_of(&query, set, place)?;
        let mut ends = Vec::new();
        for (index, member) in query.members.iter().enumerate() {
            if member.condition.may_hold() {
                let row = self.new_row();
                let place = self.inside(member, row, place);
                let is_reached = equal(&self.key(&member.key, place)?, &query.key_of(index));
                let mut end = Join::of(self.table(&member.key, place.row)?, is_reached);
                end.tests.push(self.condition(&member.condition, place)?);
                ends.push(end);
            }
        }
        // The query is read only once, since SQLite copies it for each use.
        match ends.as_slice() {
            [] => return Ok(FALSE.to_owned()),
            [end] => reached.extend(end),
            several => {
                let tests = several.iter().map(|end| self.has_rows(end.clone(), place));
                reached.tests.push(any(tests.collect()));
            }
        }
        let definition = self.end_recursive(&query, &[]);
        let whole =
            |result: &str| format!("WITH RECURSIVE {definition} {}", reached.select(result));
        Ok(match user.is_empty() {
            true => format!("EXISTS ({})", whole("1")),
            false => self.is_in(&user, &whole(&columns(&query.qualified(&query.user_slots)))),
        })
    }

    /// A query for all keys of a recursive set, each with its user if the query carries them.
    pub(super) fn keys_from_the_user(
        &mut self,
        set: &Set,
        cycle: &Cycle,
        place: Place<'_>,
    ) -> Text {
        let mut query = self.begin_recursive(set, cycle, place)?;
        for (index, member) in query.members.clone().into_iter().enumerate() {
            let mut starts = branches(&member.condition);
            if starts.is_empty() && query.anchors.is_empty() {
                starts.push(member.condition.clone());
            }
            for branch in starts {
                let row = self.new_row();
                let mut join = Join::of(self.table(&member.key, row)?, TRUE.to_owned());
                let place = self.add_any_user(set, &mut join, place.on(row))?;
                join.tests.push(self.condition(&branch, place)?);
                self.add_anchor(&mut query, (set, index), &join, place)?;
            }
        }
        self.add_steps_downward(&mut query, (set, cycle), place)?;
        let key = [query.key_of(0), query.qualified(&query.user_slots)].concat();
        let mut own_rows = Join::of(query.name.clone(), TRUE.to_owned());
        own_rows.tests.extend(
            key.first()
                .filter(|_| cycle.members.len() > 1)
                .map(|it| format!("{it} IS NOT NULL")),
        );
        Ok(format!(
            "WITH RECURSIVE {} {}",
            self.end_recursive(&query, &[]),
            own_rows.select(&columns(&key))
        ))
    }
}

const NO_MEMBER: &str = "a relation's cycle lacks a member";
