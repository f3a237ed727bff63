//! Joins all the rows to which a condition leads from a subject's value.

use super::join::Join;
use super::keys::equal;
use super::writer::{Direction, Place, Row, Writer, tables_in};
use crate::authorization::SqlDialect;
use crate::authorization::internals::{Atom, Condition, Cycle, Formula, Set, SetId, Start};

/// One path through the tables, as a join.
#[derive(Clone, Default)]
pub(super) struct Rows<'a> {
    /// The recursive queries that the join reads, each after those that it reads itself.
    pub(super) recursive: Vec<String>,
    pub(super) join: Join,
    /// The tests that this path puts on the user's own row.
    pub(super) user_tests: Vec<String>,
    /// The set and the row at the end of the path. `None` if the path is still at the subject.
    pub(super) last: Option<(&'a Set, Row<'static>)>,
    is_past_a_fan_out: bool,
}

/// All the paths along which a condition leads from the subject.
pub(super) struct Reach<'a, 'w> {
    writer: &'w mut Writer<'a>,
    /// If `place.user` is set, the joins cannot test the user, so they may find too many rows.
    place: Place<'w>,
    /// Whether the paths select exactly the users who meet the condition. If not, they select more.
    pub(super) is_exact: bool,
    /// Each complete path, with the condition that its last row must meet.
    pub(super) ends: Vec<(Rows<'a>, Condition)>,
    /// One entry for each step into a table: the row that it left, and the path after the step.
    pub(super) edges: Vec<(Option<(&'a Set, Row<'static>)>, Rows<'a>)>,
}

type Done = Result<(), &'static str>;

impl Writer<'_> {
    /// The selects as one query, with the recursive queries that each of them reads.
    pub(super) fn union<'r>(
        &mut self,
        selects: impl IntoIterator<Item = (&'r [String], String)>,
        operator: &str,
    ) -> String {
        let (mut shared, mut texts) = (Vec::new(), Vec::new());
        for (definitions, select) in selects {
            // MariaDB's memory grows exponentially with the queries in one `WITH`.
            if self.is(SqlDialect::MySql) && !definitions.is_empty() {
                let own = with_recursive(definitions, &select);
                texts.push(format!("SELECT * FROM ({own}) {}", self.new_name()));
                continue;
            }
            for definition in definitions {
                match shared.contains(definition) {
                    true => self.tables_read_again += tables_in(definition),
                    false => shared.push(definition.clone()),
                }
            }
            texts.push(select);
        }
        with_recursive(&shared, &texts.join(operator))
    }
}

fn with_recursive(definitions: &[String], query: &str) -> String {
    match definitions {
        [] => query.to_owned(),
        _ => format!("WITH RECURSIVE {} {query}", definitions.join(", ")),
    }
}

impl<'a, 'w> Reach<'a, 'w> {
    pub(super) fn of(
        writer: &'w mut Writer<'a>,
        condition: &Condition,
        place: Place<'w>,
    ) -> Result<Self, &'static str> {
        let mut reach = Self {
            writer,
            place: Place {
                direction: Direction::FromTheRow,
                ..place
            },
            is_exact: true,
            ends: Vec::new(),
            edges: Vec::new(),
        };
        reach.follow(condition, Rows::default(), 0).map(|()| reach)
    }

    pub(super) fn writer(&mut self) -> &mut Writer<'a> {
        self.writer
    }

    pub(super) fn place_of(&self, rows: &Rows<'_>) -> Place<'w> {
        Place {
            row: rows.last.map_or(Row::Table, |(_, row)| row),
            is_past_a_fan_out: rows.is_past_a_fan_out,
            ..self.place
        }
    }

    fn is_for_anyone(&self) -> bool {
        self.place.user.is_some()
    }

    fn follow(&mut self, condition: &Condition, mut rows: Rows<'a>, depth: usize) -> Done {
        // The paths do not nest in the SQL, but finding them recurses and can multiply them. So
        // check the limits of depth and size here.
        self.writer.nested(depth, |_| Ok(()))?;
        match condition {
            Formula::Constant(false) => {}
            Formula::Any(parts) => {
                for part in parts.iter() {
                    self.follow(part, rows.clone(), depth + 1)?;
                }
            }
            Formula::All(parts)
                if let Some(leading) = parts
                    .iter()
                    .filter(|it| self.rank(it) > 0)
                    .max_by_key(|it| self.rank(it)) =>
            {
                for other in parts.iter().filter(|it| !std::ptr::eq(*it, leading)) {
                    self.restrict(&mut rows, other)?;
                }
                self.follow(leading, rows, depth + 1)?;
            }
            Formula::Leaf(Atom::Via(start, set)) if self.rank(condition) > 0 => {
                let set = self.writer.plan.set(*set)?;
                let rows = self.enter(start, set, rows)?;
                match &set.cycle {
                    Some(cycle) => self.follow_cycle(set, cycle, rows, depth + 4)?,
                    None => self.follow(&set.condition, rows, depth + 4)?,
                }
            }
            _ => self.ends.push((rows, condition.clone())),
        }
        Ok(())
    }

    /// Ranks the parts of an `&`. The path continues through the highest, and the others filter its
    /// rows. A part of rank 0 can only filter.
    fn rank(&self, condition: &Condition) -> u8 {
        match condition {
            Formula::Leaf(atom @ Atom::Via(..)) if self.writer.plan.atom_depends_on_user(atom) => 3,
            Formula::Leaf(Atom::Equals(..) | Atom::MatchesUser(..)) => 2,
            Formula::Leaf(Atom::Via(..)) => u8::from(!self.is_for_anyone()),
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter().map(|it| self.rank(it)).max().unwrap_or(0)
            }
            _ => 0,
        }
    }

    pub(super) fn restrict(&mut self, rows: &mut Rows<'_>, condition: &Condition) -> Done {
        let place = self.place_of(rows);
        if !self.is_for_anyone() || !self.writer.plan.depends_on_user(condition) {
            rows.join
                .tests
                .push(self.writer.condition(condition, place)?);
        } else if condition.has_leaf(|atom| !matches!(atom, Atom::OfUser(_))) {
            self.is_exact = false;
            let loosened = self.writer.without_the_user(condition, true);
            rows.join
                .tests
                .push(self.writer.condition(&loosened, place)?);
        } else {
            rows.user_tests
                .push(self.writer.condition(condition, place)?);
        }
        Ok(())
    }

    fn enter(
        &mut self,
        start: &Start,
        set: &'a Set,
        mut rows: Rows<'a>,
    ) -> Result<Rows<'a>, &'static str> {
        let (place, row) = (self.place_of(&rows), self.writer.new_row());
        rows.join.add(
            self.writer.table(&set.key, row)?,
            self.writer.refers_to(start, place, &set.key, row)?,
        );
        rows.is_past_a_fan_out |= !set.is_entered_by_its_key();
        let from = rows.last.replace((set, row));
        self.writer.count_length(&rows.join.select(""));
        if !self.is_for_anyone() {
            self.edges.push((from, rows.clone()));
        }
        Ok(rows)
    }

    fn follow_cycle(
        &mut self,
        set: &'a Set,
        cycle: &Cycle,
        entered: Rows<'a>,
        depth: usize,
    ) -> Done {
        let (for_anyone, place) = (
            self.is_for_anyone(),
            Place {
                user: None,
                ..self.place_of(&entered)
            },
        );
        let mut query = self.writer.begin_recursive(set, cycle, place)?;
        self.writer
            .add_anchor(&mut query, (set, 0), &entered.join, place)?;
        self.writer
            .add_steps_upward(&mut query, (set, cycle), place, for_anyone)?;
        let mut hops = cycle.steps.iter().flat_map(|step| &step.hops);
        self.is_exact &=
            !(for_anyone && hops.any(|hop| self.writer.plan.depends_on_user(&hop.guard)));
        let mut recursive = entered.recursive.clone();
        recursive.push(self.writer.end_recursive(&query, &entered.recursive));

        for (index, &member) in query.members.iter().enumerate() {
            let row = self.writer.new_row();
            let mut join = Join::from_query(&query.name, self.writer.draft.dialect);
            let is_reached = equal(
                &self.writer.key(&member.key, place.on(row))?,
                &query.key_of(index),
            );
            join.add(self.writer.table(&member.key, row)?, is_reached);
            let rows = Rows {
                recursive: recursive.clone(),
                join,
                last: Some((member, row)),
                ..entered.clone()
            };
            for step in cycle
                .steps
                .iter()
                .filter(|step| step.from == index && !for_anyone)
            {
                let later = step.hops.iter().skip(1).map(|hop| hop.set);
                let sets: Vec<SetId> = later.chain(cycle.members.get(step.to).copied()).collect();
                let mut rows = rows.clone();
                for (hop, next) in step.hops.iter().zip(sets) {
                    self.restrict(&mut rows, &hop.guard)?;
                    rows = self.enter(
                        &Start::Columns(hop.next.clone()),
                        self.writer.plan.set(next)?,
                        rows,
                    )?;
                }
            }
            self.follow(&member.condition, rows, depth)?;
        }
        Ok(())
    }
}
