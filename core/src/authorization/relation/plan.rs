//! A model with its user filled in, as sets of keys that refer to each other.

use std::any::Any;
use std::sync::Arc;

use super::cycle::Cycle;
use crate::BoxError;
use crate::authorization::Scalar;
use crate::authorization::rule::key::{Key, Table, Values};
use crate::authorization::rule::{AnyRule, Formula, Nested};

/// A test of one row.
pub(crate) type Condition = Formula<Atom>;

pub(crate) type SetId = usize;

#[derive(Clone)]
pub(crate) enum Atom {
    Rule(Arc<dyn AnyRule>),
    /// The row's columns hold these values.
    Equals(Key, Values),
    /// The row's columns equal those of the user's row.
    MatchesUser(Key, Key),
    /// A test of the user's row.
    OfUser(Box<Self>),
    /// The key is in the set.
    Via(Start, SetId),
}

#[derive(Clone)]
pub(crate) enum Start {
    Columns(Key),
    /// What a subject's value holds in those columns.
    Values(Values),
}

impl Nested for Atom {
    fn depth(&self) -> usize {
        0
    }

    fn can_fail(&self) -> bool {
        false
    }
}

/// The keys of those rows of a table for which a condition holds.
#[derive(Clone)]
pub(crate) struct Set {
    pub(crate) key: Key,
    pub(crate) table: Option<&'static Table>,
    pub(crate) condition: Condition,
    /// The id of this set. For the non-recursive part of a set, the id of the whole set.
    pub(crate) whole: SetId,
    /// Whether a permission is asked of its rows, as opposed to those of a join table.
    pub(crate) has_permissions: bool,
    pub(crate) depends_on_user: bool,
    /// Whether it, or any set that it refers to, is recursive.
    pub(crate) leads_to_a_cycle: bool,
    /// For a recursive set, this takes the place of `condition`.
    pub(crate) cycle: Option<Cycle>,
}

impl Set {
    pub(crate) fn row_key(&self) -> Option<Key> {
        self.table?.key.map(|key| key())
    }

    /// Whether it is entered by the table's own key, so that a value finds one row at most.
    pub(crate) fn is_entered_by_its_key(&self) -> bool {
        match self.row_key() {
            Some(key) => key.is(&self.key),
            None => self.key.names().eq(["id"]),
        }
    }
}

pub(crate) struct Plan {
    pub(crate) sets: Vec<Set>,
}

/// What is left of a condition once the subject's own columns are read from its value.
pub(crate) struct Remainder {
    pub(crate) condition: Condition,
    /// The error of a part that cannot be evaluated on this subject. It counts unless the other
    /// parts grant.
    pub(crate) error: Option<BoxError>,
}

impl Plan {
    pub(crate) fn set(&self, id: SetId) -> Result<&Set, &'static str> {
        self.sets
            .get(id)
            .ok_or("a relation refers to rows that were not planned")
    }

    pub(crate) fn atom_depends_on_user(&self, atom: &Atom) -> bool {
        match atom {
            Atom::Rule(_) => false,
            Atom::Equals(..) | Atom::MatchesUser(..) | Atom::OfUser(_) => true,
            Atom::Via(_, id) => self.set(*id).is_ok_and(|set| set.depends_on_user),
        }
    }

    pub(crate) fn depends_on_user(&self, condition: &Condition) -> bool {
        condition.has_leaf(|atom| self.atom_depends_on_user(atom))
    }
}

impl Remainder {
    pub(crate) fn of(condition: &Condition, subject: &dyn Any) -> Self {
        let mut error = None;
        let condition = condition.replace(false, &mut |atom, is_negated| {
            on_the_value(atom, subject).unwrap_or_else(|cause| {
                error.get_or_insert(cause);
                // A part that fails gets the value that cannot help to grant.
                Formula::Constant(is_negated)
            })
        });
        Self { condition, error }
    }
}

fn on_the_value(atom: &Atom, subject: &dyn Any) -> Result<Condition, BoxError> {
    let unless_null = |atom: Option<Atom>| atom.map_or(Formula::Constant(false), Formula::Leaf);
    Ok(match atom {
        Atom::Rule(rule) => {
            let truth = rule.holds_for(subject);
            Formula::Constant(truth.ok_or("its rule is for another type than the subject's")??)
        }
        Atom::Equals(key, values) => Formula::Constant(key.read(subject).as_ref() == Some(values)),
        Atom::MatchesUser(key, users_key) => {
            let equals = key
                .read(subject)
                .map(|it| Atom::Equals(users_key.clone(), it));
            unless_null(equals.map(|atom| Atom::OfUser(atom.into())))
        }
        Atom::Via(Start::Columns(key), set) => {
            let values = key.read(subject);
            values
                .iter()
                .flat_map(|it| it.iter())
                .try_for_each(check_key_value)?;
            unless_null(values.map(|values| Atom::Via(Start::Values(values), *set)))
        }
        Atom::OfUser(_) | Atom::Via(Start::Values(_), _) => Formula::Leaf(atom.clone()),
    })
}

/// Checked before the query, so that one item with a bad key does not fail a whole list.
fn check_key_value(value: &Scalar<'_>) -> Result<(), &'static str> {
    match value {
        Scalar::Text(text) if text.contains('\0') => {
            Err("databases disagree on text with a NUL in it")
        }
        Scalar::Integer(_) | Scalar::Text(_) => Ok(()),
        #[cfg(feature = "uuid")]
        Scalar::Uuid(_) => Ok(()),
        _ => Err("the key of a `Relation::via` must be an integer, text or a UUID"),
    }
}
