//! The dispatch table: panels by attribute and subject type.

use std::any::TypeId;
use std::collections::{BTreeSet, HashMap};

use super::SyncMethod;
use super::panel::{Jury, Panel, Seat, SeatId};
use crate::authorization::subject::NoSubject;
use crate::name::NameMap;

/// The scope of voters that are asked whatever the subject.
pub(super) const EVERY_SUBJECT: TypeId = TypeId::of::<NoSubject>();

/// The attributes that one seat is asked about. `any` is the empty prefix.
#[derive(Clone, Copy)]
pub(crate) enum Route<'a> {
    Exact(&'a str),
    Prefix(&'a str),
}

pub(crate) struct Table {
    /// Under a subject type, the whole panel. Under `EVERY_SUBJECT`, the subject-less voters.
    exact: NameMap<TypeId, Panel>,
    /// The voters of one scope whose prefix starts this one.
    prefixed: NameMap<TypeId, Panel>,
    /// Longest first.
    prefix_lengths: Box<[usize]>,
    pub(super) seats: Box<[Seat]>,
}

type Draft<'a> = HashMap<(TypeId, &'a str), Vec<SeatId>>;

impl Table {
    /// `routes` is in asking order. `roles` get entries of their own, only to be found sooner.
    pub(crate) fn new<'a>(
        routes: Vec<(Route<'a>, Seat)>,
        roles: impl Iterator<Item = &'a str>,
        follows_a_lone_vote: bool,
    ) -> Self {
        let (mut exact, mut prefixed) = (Draft::new(), Draft::new());
        let unit = TypeId::of::<()>();
        for (id, (route, seat)) in routes.iter().enumerate() {
            let scope = seat
                .voter
                .subject_type()
                .map_or(EVERY_SUBJECT, |subject| subject.id);
            match *route {
                Route::Prefix(prefix) => prefixed.entry((scope, prefix)).or_default().push(id),
                Route::Exact(name) => {
                    exact.entry((scope, name)).or_default().push(id);
                    if scope == EVERY_SUBJECT {
                        exact.entry((unit, name)).or_default();
                    }
                }
            }
        }
        for role in roles {
            exact.entry((unit, role)).or_default();
        }

        let seats: Box<[Seat]> = routes.into_iter().map(|(_, seat)| seat).collect();
        let lengths: BTreeSet<usize> = prefixed.keys().map(|(_, prefix)| prefix.len()).collect();
        let by_prefix = |scope, name: &'a str| {
            let prefixes = lengths.iter().filter_map(move |&length| name.get(..length));
            let prefixed = &prefixed;
            prefixes
                .filter_map(move |prefix| prefixed.get(&(scope, prefix)))
                .flatten()
                .copied()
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
            prefixed: NameMap::new(prefixed.keys().map(|&(scope, prefix)| {
                (scope, prefix, panel(by_prefix(scope, prefix).collect()))
            })),
            prefix_lengths: lengths.iter().rev().copied().collect(),
            seats,
        }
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
        match exact {
            Some(panel) => Jury::listed(&self.seats, panel),
            None => self.assemble(attribute, subject),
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
