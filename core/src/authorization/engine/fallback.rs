//! The voters of the attributes that are named only at run time.

use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::Route;
use super::group::{Binding, Group, Voters};
use super::table::{EVERY_SUBJECT, scope};

pub(super) struct Fallbacks {
    /// Each also holds the voters for every subject.
    by_scope: BTreeMap<TypeId, Group>,
    /// What other voters name, for whichever type: a forgotten subject must stay a mistake.
    taken: HashSet<String>,
    taken_prefixes: BTreeSet<String>,
    known: HashSet<String>,
}

impl Fallbacks {
    pub(super) fn new(bindings: &[Binding], known: Option<&BTreeSet<String>>) -> Option<Self> {
        let own = Vec::from_iter(
            bindings
                .iter()
                .enumerate()
                .filter(|(_, binding)| binding.route == Route::Fallback),
        );
        let group = |wanted| {
            let members = own
                .iter()
                .filter(|(_, binding)| [wanted, EVERY_SUBJECT].contains(&scope(binding)));
            (
                wanted,
                Group::new(members.map(|&(id, _)| id).collect(), bindings, false),
            )
        };
        let names = |is_prefix| {
            let named = bindings.iter().filter(move |binding| {
                binding.voter.covers() && (binding.route == Route::Prefix) == is_prefix
            });
            named.filter_map(Binding::name).map(str::to_owned)
        };
        (!own.is_empty()).then(|| Self {
            by_scope: own
                .iter()
                .map(|(_, binding)| group(scope(binding)))
                .collect(),
            taken: names(false).collect(),
            taken_prefixes: names(true).collect(),
            known: known.into_iter().flatten().cloned().collect(),
        })
    }

    pub(super) fn join<'a>(
        &'a self,
        voters: Voters<'a>,
        attribute: &str,
        subject: TypeId,
    ) -> Voters<'a> {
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
            Some(group) if !is_taken => voters.with_fallback(group, self.known.contains(attribute)),
            _ => voters,
        }
    }

    pub(super) fn scopes(&self) -> impl Iterator<Item = TypeId> {
        self.by_scope.keys().copied()
    }
}
