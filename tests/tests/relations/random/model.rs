//! Random permissions, and what they mean, worked out with no SQL.

use std::collections::HashSet;

use assize::Strategy;
use fastrand::Rng;

use super::tables::{Kind, NAMES, Row, Slot, random_rows};

#[derive(Debug)]
pub(crate) enum Formula {
    Always,
    Flag(bool),
    User(Kind, [Slot; 2]),
    UsersFlag,
    AnyUser,
    Via(Kind, [Slot; 2], usize, Box<Self>),
    /// The permission of that level on the same row.
    Granted(usize),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
    Not(Box<Self>),
}

/// The permissions of one level may lead to each other. Under a `!`, only lower ones are named.
pub(crate) const LEVELS: usize = 2;
/// The number of voters for each table. The last one is a veto.
pub(crate) const VOTERS: usize = 4;

#[derive(Debug)]
pub(crate) struct Model {
    pub(crate) strategy: Strategy,
    /// By level, table and voter.
    pub(crate) formulas: Vec<Vec<[Formula; VOTERS]>>,
    pub(crate) rows: Vec<Vec<Row>>,
}

struct Generator<'a> {
    rng: &'a mut Rng,
    level: usize,
}

impl Generator<'_> {
    fn join(&mut self) -> (Kind, [Slot; 2]) {
        let kinds = [Kind::Integer, Kind::Text, Kind::Uuid, Kind::Pair];
        let slots = [Slot::Own, Slot::Own, Slot::Reference(0), Slot::Reference(1)];
        (
            kinds[self.rng.usize(..4)],
            [(); 2].map(|()| slots[self.rng.usize(..4)]),
        )
    }

    fn via(&mut self, inner: Formula) -> Formula {
        let (kind, slots) = self.join();
        Formula::Via(kind, slots, self.rng.usize(..NAMES.len()), inner.into())
    }

    fn formula(&mut self, depth: usize, may_recurse: bool) -> Formula {
        let inner = |this: &mut Self, may_recurse| Box::new(this.formula(depth - 1, may_recurse));
        match self.rng.usize(if depth == 0 { 0..9 } else { 0..20 }) {
            0 => Formula::Flag(self.rng.bool()),
            1 if self.rng.bool() => Formula::UsersFlag,
            1 => Formula::AnyUser,
            2..=4 if may_recurse => self.via(Formula::Granted(self.level)),
            2 if self.level > 0 => Formula::Granted(self.level - 1),
            2..=8 => {
                let (kind, slots) = self.join();
                Formula::User(kind, slots)
            }
            9..=12 => {
                let inner = inner(self, may_recurse);
                self.via(*inner)
            }
            13..=15 => Formula::Or(inner(self, may_recurse), inner(self, may_recurse)),
            16..=17 => Formula::And(inner(self, may_recurse), inner(self, false)),
            _ => Formula::Not(inner(self, false)),
        }
    }

    /// Where voters must agree, only one may be recursive: `build()` refuses two recursive parts
    /// that must both hold.
    fn voters(&mut self, strategy: Strategy) -> [Formula; VOTERS] {
        let first = Formula::Or(self.formula(2, true).into(), self.formula(1, true).into());
        let [second, third] = [(); 2].map(|()| match strategy {
            Strategy::Unanimous => Formula::Not(self.formula(0, false).into()),
            _ => self.formula(1, strategy == Strategy::Affirmative),
        });
        let veto = match self.rng.u8(..3) {
            0 => Formula::Not(self.formula(1, false).into()),
            _ => Formula::Always,
        };
        [first, second, third, veto]
    }
}

/// Each granted (level, table, row id).
pub(crate) type Granted = HashSet<(usize, usize, usize)>;

impl Model {
    pub(crate) fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let strategy = assize_tests::STRATEGIES[seed as usize % 4];
        let of_level = |level| {
            let mut generator = Generator { rng, level };
            NAMES.iter().map(|_| generator.voters(strategy)).collect()
        };
        Self {
            strategy,
            formulas: (0..LEVELS).map(of_level).collect(),
            rows: NAMES.iter().map(|_| random_rows(rng)).collect(),
        }
    }

    /// Adds rows until none is left to add, level by level.
    pub(crate) fn granted_to(&self, user: Option<&Row>) -> Granted {
        let mut granted = Granted::new();
        for level in 0..LEVELS {
            let mut has_grown = true;
            while std::mem::take(&mut has_grown) {
                for (table, rows) in self.rows.iter().enumerate() {
                    for row in rows {
                        let formulas = self.formulas[level][table].each_ref();
                        let votes = formulas.map(|it| self.holds(it, (table, row), user, &granted));
                        has_grown |=
                            self.counts_as_a_grant(votes) && granted.insert((level, table, row.id));
                    }
                }
            }
        }
        granted
    }

    fn counts_as_a_grant(&self, [votes @ .., passes_the_veto]: [bool; VOTERS]) -> bool {
        let grants = votes.iter().filter(|it| **it).count();
        passes_the_veto
            && match self.strategy {
                Strategy::Affirmative => grants > 0,
                Strategy::Consensus => grants > 1,
                Strategy::Unanimous => grants == 3,
                _ => votes[0],
            }
    }

    fn holds(
        &self,
        formula: &Formula,
        at: (usize, &Row),
        user: Option<&Row>,
        granted: &Granted,
    ) -> bool {
        let ((table, row), holds) = (at, |formula| self.holds(formula, at, user, granted));
        let refers_to = |other: &Row, [own, theirs]: [Slot; 2]| {
            row.key(own).is_some() && row.key(own) == other.key(theirs)
        };
        match formula {
            Formula::Always => true,
            Formula::Flag(value) => row.flag == Some(*value),
            Formula::User(_, slots) => user.is_some_and(|user| refers_to(user, *slots)),
            Formula::UsersFlag => user.is_some_and(|user| user.flag == Some(true)),
            Formula::AnyUser => user.is_some(),
            Formula::Via(_, slots, table, inner) => self.rows[*table].iter().any(|other| {
                refers_to(other, *slots) && self.holds(inner, (*table, other), user, granted)
            }),
            Formula::Granted(level) => granted.contains(&(*level, table, row.id)),
            Formula::And(one, other) => holds(one) && holds(other),
            Formula::Or(one, other) => holds(one) || holds(other),
            Formula::Not(inner) => !holds(inner),
        }
    }
}
