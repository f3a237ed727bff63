//! The dispatch table: groups by attribute and subject type.

use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::Route;
use super::fallback::Fallbacks;
use super::group::{Binding, BindingId, Group, Voters};
use super::index::Slot;
use crate::authorization::subject::NoSubject;
use crate::name::NameMap;

/// The scope of voters that are asked whatever the subject.
pub(super) const EVERY_SUBJECT: TypeId = TypeId::of::<NoSubject>();

pub(super) fn scope(binding: &Binding) -> TypeId {
    binding.subject.map_or(EVERY_SUBJECT, |subject| subject.id)
}

pub(crate) struct Table {
    /// Under a subject type, the whole group. Under `EVERY_SUBJECT`, the subject-less voters.
    pub(super) exact: NameMap<TypeId, Group>,
    /// By scope and prefix: the voters of that scope with this prefix or a shorter one that it
    /// starts with.
    prefixed: NameMap<TypeId, Group>,
    /// Longest first.
    prefix_lengths: Box<[usize]>,
    /// By a method's index: that method, if it is the only one for its question.
    pub(super) by_index: Box<[Option<Slot>]>,
    pub(super) has_async: bool,
    pub(super) fallbacks: Option<Fallbacks>,
    /// For each type, the attributes that its ordinary voters list, sorted.
    listed: BTreeMap<TypeId, Arc<[String]>>,
    pub(super) bindings: Box<[Binding]>,
}

type Draft<'a> = HashMap<(TypeId, &'a str), Vec<BindingId>>;

impl Table {
    /// `bindings` is in asking order. `expected` are names that will be asked without a subject. They
    /// get entries of their own, only to be found sooner.
    pub(crate) fn new<'r>(
        bindings: Box<[Binding]>,
        expected: impl Iterator<Item = &'r str>,
        known_attributes: Option<&BTreeSet<String>>,
        follows_a_lone_vote: bool,
    ) -> Self {
        let (mut exact, mut prefixed) = (Draft::new(), Draft::new());
        let mut listed = BTreeMap::<_, BTreeSet<_>>::new();
        let unit = TypeId::of::<()>();
        for (id, binding) in bindings.iter().enumerate() {
            let (scope, Some(name)) = (scope(binding), binding.name()) else {
                continue;
            };
            if binding.route == Route::Prefix {
                prefixed.entry((scope, name)).or_default().push(id);
                continue;
            }
            exact.entry((scope, name)).or_default().push(id);
            let asked_as = if scope == EVERY_SUBJECT { unit } else { scope };
            exact.entry((asked_as, name)).or_default();
            if binding.voter.covers() && !binding.voter.is_built_in {
                listed.entry(asked_as).or_default().insert(name.to_owned());
            }
        }
        for name in expected {
            exact.entry((unit, name)).or_default();
        }
        let lengths: BTreeSet<usize> = prefixed.keys().map(|(_, prefix)| prefix.len()).collect();
        let by_prefix = |scope, name: &str| {
            let prefixes = lengths.iter().filter_map(|&length| name.get(..length));
            Vec::from_iter(
                prefixes
                    .filter_map(|prefix| prefixed.get(&(scope, prefix)))
                    .flatten()
                    .copied(),
            )
        };
        let by_name = |scope, name| {
            exact
                .get(&(scope, name))
                .into_iter()
                .flatten()
                .copied()
                .chain(by_prefix(scope, name))
        };
        let group = |ids| Group::new(ids, &bindings, follows_a_lone_vote);
        let mut by_index = Vec::new();
        let groups = NameMap::new(exact.keys().map(|&(scope, name)| {
            let group = group(
                by_name(scope, name)
                    .chain(by_name(EVERY_SUBJECT, name))
                    .collect(),
            );
            if let Some((index, method)) = group.index.zip(group.sole.clone()) {
                by_index.resize(by_index.len().max(index + 1), None);
                by_index.splice(
                    index..=index,
                    [Some(Slot {
                        subject: scope,
                        method,
                    })],
                );
            }
            (scope, name, group)
        }));
        Self {
            exact: groups,
            has_async: bindings.iter().any(|binding| binding.voter.is_async()),
            by_index: by_index.into(),
            prefixed: NameMap::new(
                prefixed
                    .keys()
                    .map(|&(scope, prefix)| (scope, prefix, group(by_prefix(scope, prefix)))),
            ),
            prefix_lengths: lengths.iter().rev().copied().collect(),
            fallbacks: Fallbacks::new(&bindings, known_attributes),
            listed: listed
                .into_iter()
                .map(|(subject, names)| (subject, names.into_iter().collect()))
                .collect(),
            bindings,
        }
    }

    #[cfg(feature = "sql")]
    pub(crate) fn relations(&self) -> impl Iterator<Item = &Binding> {
        let bindings = self.bindings.iter();
        bindings.filter(|binding| binding.method.signature.returns_a_relation)
    }

    pub(crate) fn listed_for(&self, subject: TypeId) -> Arc<[String]> {
        self.listed.get(&subject).cloned().unwrap_or_default()
    }

    #[inline]
    pub(super) fn exact(&self, attribute: &str, subject: TypeId) -> Option<&Group> {
        self.exact.get(subject, attribute.as_bytes())
    }

    pub(crate) fn voters(&self, attribute: &str, subject: TypeId) -> Voters<'_> {
        let voters = match self.exact(attribute, subject) {
            Some(group) => Voters::listed(&self.bindings, group),
            None => self.assemble(attribute, subject),
        };
        match &self.fallbacks {
            Some(fallbacks) if !voters.is_covered => fallbacks.join(voters, attribute, subject),
            _ => voters,
        }
    }

    fn assemble(&self, attribute: &str, subject: TypeId) -> Voters<'_> {
        let general = self
            .exact(attribute, EVERY_SUBJECT)
            .or_else(|| self.longest_prefix(attribute, EVERY_SUBJECT));
        let typed = (subject != EVERY_SUBJECT).then(|| self.longest_prefix(attribute, subject));
        Voters::new(&self.bindings, general, typed.flatten())
    }

    fn longest_prefix(&self, attribute: &str, scope: TypeId) -> Option<&Group> {
        self.prefix_lengths.iter().find_map(|&length| {
            self.prefixed
                .get(scope, attribute.as_bytes().get(..length)?)
        })
    }
}
