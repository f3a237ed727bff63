//! The dispatch table: panels by attribute and subject type.

use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::SyncMethod;
use super::fallback::Fallbacks;
use super::panel::{Jury, Panel, Route, Seat, SeatId};
use crate::authorization::subject::NoSubject;
use crate::name::NameMap;

/// The scope of voters that are asked whatever the subject.
pub(super) const EVERY_SUBJECT: TypeId = TypeId::of::<NoSubject>();

pub(super) fn scope(seat: &Seat) -> TypeId {
    seat.subject.map_or(EVERY_SUBJECT, |subject| subject.id)
}

pub(crate) struct Table {
    /// Under a subject type, the whole panel. Under `EVERY_SUBJECT`, the subject-less voters.
    exact: NameMap<TypeId, Panel>,
    /// The voters of one scope whose prefix starts this one.
    prefixed: NameMap<TypeId, Panel>,
    /// Longest first.
    prefix_lengths: Box<[usize]>,
    pub(super) fallbacks: Option<Fallbacks>,
    /// For each type, the attributes that its ordinary voters list, sorted.
    listed: BTreeMap<TypeId, Arc<[String]>>,
    pub(super) seats: Box<[Seat]>,
}

type Draft<'a> = HashMap<(TypeId, &'a str), Vec<SeatId>>;

impl Table {
    /// `seats` is in asking order. `roles` get entries of their own, only to be found sooner.
    pub(crate) fn new<'r>(
        seats: Box<[Seat]>,
        roles: impl Iterator<Item = &'r str>,
        known_attributes: Option<&BTreeSet<String>>,
        follows_a_lone_vote: bool,
    ) -> Self {
        let (mut exact, mut prefixed) = (Draft::new(), Draft::new());
        let mut listed = BTreeMap::<_, BTreeSet<_>>::new();
        let unit = TypeId::of::<()>();
        for (id, seat) in seats.iter().enumerate() {
            let (scope, Some(name)) = (scope(seat), seat.name()) else {
                continue;
            };
            if seat.route == Route::Prefix {
                prefixed.entry((scope, name)).or_default().push(id);
                continue;
            }
            exact.entry((scope, name)).or_default().push(id);
            let asked_as = if scope == EVERY_SUBJECT { unit } else { scope };
            exact.entry((asked_as, name)).or_default();
            if seat.voter.covers() && !seat.voter.is_built_in {
                listed.entry(asked_as).or_default().insert(name.to_owned());
            }
        }
        for role in roles {
            exact.entry((unit, role)).or_default();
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
        let panel = |ids| Panel::new(ids, &seats, follows_a_lone_vote);
        Self {
            exact: NameMap::new(exact.keys().map(|&(scope, name)| {
                let ids = by_name(scope, name).chain(by_name(EVERY_SUBJECT, name));
                (scope, name, panel(ids.collect()))
            })),
            prefixed: NameMap::new(
                prefixed
                    .keys()
                    .map(|&(scope, prefix)| (scope, prefix, panel(by_prefix(scope, prefix)))),
            ),
            prefix_lengths: lengths.iter().rev().copied().collect(),
            fallbacks: Fallbacks::new(&seats, known_attributes),
            listed: listed
                .into_iter()
                .map(|(subject, names)| (subject, names.into_iter().collect()))
                .collect(),
            seats,
        }
    }

    pub(crate) fn listed_for(&self, subject: TypeId) -> Arc<[String]> {
        self.listed.get(&subject).cloned().unwrap_or_default()
    }

    /// The only voter of a question, if it has one and finding it takes no search.
    #[inline(always)]
    pub(super) fn sole(&self, attribute: &str, subject: TypeId) -> Option<&dyn SyncMethod> {
        self.exact
            .peek(subject, attribute.as_bytes())?
            .sole
            .as_deref()
    }

    #[inline]
    pub(super) fn exact(&self, attribute: &str, subject: TypeId) -> Option<&Panel> {
        self.exact.get(subject, attribute.as_bytes())
    }

    pub(crate) fn jury(&self, attribute: &str, subject: TypeId) -> Jury<'_> {
        self.jury_from(self.exact(attribute, subject), attribute, subject)
    }

    /// `exact` is what [`exact`](Self::exact) returned for this question.
    #[inline]
    pub(super) fn jury_from<'a>(
        &'a self,
        exact: Option<&'a Panel>,
        attribute: &str,
        subject: TypeId,
    ) -> Jury<'a> {
        let jury = match exact {
            Some(panel) => Jury::listed(&self.seats, panel),
            None => self.assemble(attribute, subject),
        };
        match &self.fallbacks {
            Some(fallbacks) if !jury.is_covered => fallbacks.join(jury, attribute, subject),
            _ => jury,
        }
    }

    fn assemble(&self, attribute: &str, subject: TypeId) -> Jury<'_> {
        let general = self
            .exact(attribute, EVERY_SUBJECT)
            .or_else(|| self.longest_prefix(attribute, EVERY_SUBJECT));
        let typed = (subject != EVERY_SUBJECT).then(|| self.longest_prefix(attribute, subject));
        Jury::new(&self.seats, general, typed.flatten())
    }

    fn longest_prefix(&self, attribute: &str, scope: TypeId) -> Option<&Panel> {
        self.prefix_lengths.iter().find_map(|&length| {
            self.prefixed
                .get(scope, attribute.as_bytes().get(..length)?)
        })
    }
}
