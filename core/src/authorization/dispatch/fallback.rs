//! The voters of the attributes that are named only at run time.

use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::Route;
use super::panel::{Jury, Panel, Seat};
use super::table::{EVERY_SUBJECT, scope};

pub(super) struct Fallbacks {
    /// Each also holds the voters for every subject.
    by_scope: BTreeMap<TypeId, Panel>,
    /// What other voters name, for whichever type: a forgotten subject must stay a mistake.
    taken: HashSet<String>,
    taken_prefixes: BTreeSet<String>,
    known: HashSet<String>,
}

impl Fallbacks {
    pub(super) fn new(seats: &[Seat], known: Option<&BTreeSet<String>>) -> Option<Self> {
        let own = Vec::from_iter(
            seats
                .iter()
                .enumerate()
                .filter(|(_, seat)| seat.route == Route::Fallback),
        );
        let panel = |wanted| {
            let members = own
                .iter()
                .filter(|(_, seat)| [wanted, EVERY_SUBJECT].contains(&scope(seat)));
            (
                wanted,
                Panel::new(members.map(|&(id, _)| id).collect(), seats, false),
            )
        };
        let names = |is_prefix| {
            let named = seats.iter().filter(move |seat| {
                seat.voter.covers() && (seat.route == Route::Prefix) == is_prefix
            });
            named.filter_map(Seat::name).map(str::to_owned)
        };
        (!own.is_empty()).then(|| Self {
            by_scope: own.iter().map(|(_, seat)| panel(scope(seat))).collect(),
            taken: names(false).collect(),
            taken_prefixes: names(true).collect(),
            known: known.into_iter().flatten().cloned().collect(),
        })
    }

    pub(super) fn join<'a>(&'a self, jury: Jury<'a>, attribute: &str, subject: TypeId) -> Jury<'a> {
        let is_taken = self.taken.contains(attribute)
            || self
                .taken_prefixes
                .iter()
                .any(|prefix| attribute.starts_with(prefix));
        match self
            .by_scope
            .get(&subject)
            .or_else(|| self.by_scope.get(&EVERY_SUBJECT))
        {
            Some(panel) if !is_taken => jury.with_fallback(panel, self.known.contains(attribute)),
            _ => jury,
        }
    }

    pub(super) fn scopes(&self) -> impl Iterator<Item = TypeId> {
        self.by_scope.keys().copied()
    }
}
