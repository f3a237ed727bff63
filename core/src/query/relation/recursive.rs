//! The text of one recursive query.
//!
//! It holds only keys, so its `UNION` ends any cycle in the rows. Each member of the cycle has
//! columns of its own, which are NULL in the others' rows, so members' keys may differ in type.

use super::join::{Join, for_each_row};
use super::keys::{columns, equal};
use super::writer::all;
use crate::authorization::SqlDialect;
use crate::authorization::internals::Set;

/// How the steps read the query's own rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// Each step is a `SELECT` of its own that reads the query.
    Separate,
    /// All steps are in one `LATERAL` subquery, because PostgreSQL lets a query refer to itself
    /// only once.
    Lateral,
    /// One join with the edges of all steps. The memory in which MariaDB prepares a query doubles
    /// each time that it names itself, and MariaDB has no `LATERAL`.
    Edges,
}

impl Form {
    pub(super) fn of(dialect: SqlDialect, steps: usize) -> Self {
        match (dialect, steps) {
            (SqlDialect::Postgres, 1..) => Self::Lateral,
            (SqlDialect::MySql, 4..) => Self::Edges,
            _ => Self::Separate,
        }
    }
}

/// A recursive query that is being written.
pub(super) struct Recursive<'a> {
    pub(super) name: String,
    pub(super) members: Vec<&'a Set>,
    /// The names of each member's columns.
    pub(super) slots: Vec<Vec<String>>,
    /// If each row is for one user: the names of the columns for that user's key.
    pub(super) user_slots: Vec<String>,
    pub(super) anchors: Vec<String>,
    pub(super) steps: Vec<String>,
    pub(super) form: Form,
}

impl Recursive<'_> {
    pub(super) fn qualified(&self, slots: &[String]) -> Vec<String> {
        slots
            .iter()
            .map(|slot| [&self.name, ".", slot].concat())
            .collect()
    }

    pub(super) fn key_of(&self, member: usize) -> Vec<String> {
        self.qualified(self.slots.get(member).map_or(&[], Vec::as_slice))
    }

    /// The values of a row that holds a key of `member`.
    pub(super) fn row(
        &self,
        member: usize,
        key: &[String],
        user: &[String],
        is_a_step: bool,
    ) -> Vec<String> {
        let null = |slot| match is_a_step && self.form != Form::Edges {
            // PostgreSQL takes a bare NULL in a subquery for text.
            true => format!("CASE WHEN FALSE THEN {slot} END"),
            false => "NULL".to_owned(),
        };
        let mut values = Vec::new();
        for (index, slots) in self.slots.iter().enumerate() {
            match index == member {
                true => values.extend_from_slice(key),
                false => values.extend(self.qualified(slots).into_iter().map(null)),
            }
        }
        values.extend_from_slice(user);
        values
    }

    /// Adds a step whose `chain` leads from a key of the member `from` to a key of the member `to`.
    pub(super) fn add_step(&mut self, from: usize, mut chain: Chain, to: usize) {
        let values = if self.form == Form::Edges {
            let row = |member, key| self.row(member, key, &chain.user, true);
            chain
                .join
                .tests
                .extend(chain.first.iter().map(|it| format!("{it} IS NOT NULL")));
            [row(to, &chain.last), row(from, &chain.first)].concat()
        } else {
            chain
                .join
                .tests
                .insert(0, equal(&chain.first, &self.key_of(from)));
            self.row(to, &chain.last, &self.qualified(&self.user_slots), true)
        };
        self.steps.push(chain.join.select(&columns(&values)));
    }

    /// The part of the query that reads its own rows.
    pub(super) fn steps(&self) -> String {
        let name = &self.name;
        let as_one = || self.steps.join(" UNION ALL ");
        match self.form {
            Form::Separate => self.steps.join(" UNION "),
            Form::Lateral => for_each_row("found.*", name, &as_one()),
            Form::Edges => {
                let own = self.qualified(&[self.slots.concat(), self.user_slots.clone()].concat());
                let edge = |at| format!("edge.k{at}");
                let starts_here = (own.len()..)
                    .zip(&own)
                    .map(|(at, own)| format!("{} <=> {own}", edge(at)));
                let mut join = Join::of(name.clone(), all(starts_here.collect()));
                join.tables.push(format!("({}) edge", as_one()));
                join.select(&columns(&Vec::from_iter((0..own.len()).map(edge))))
            }
        }
    }
}

/// The joined tables of one step.
pub(super) struct Chain {
    pub(super) join: Join,
    /// The user's key, if the query carries it.
    user: Vec<String>,
    /// The keys at the two ends of the chain.
    first: Vec<String>,
    last: Vec<String>,
}

impl Chain {
    pub(super) fn new(join: Join, user: Vec<String>) -> Self {
        Self {
            join,
            user,
            first: Vec::new(),
            last: Vec::new(),
        }
    }

    pub(super) fn link(&mut self, table: String, entered_by: Vec<String>, left_by: Vec<String>) {
        self.join.add(table, equal(&entered_by, &self.last));
        if self.first.is_empty() {
            self.first = entered_by;
        }
        self.last = left_by;
    }
}
