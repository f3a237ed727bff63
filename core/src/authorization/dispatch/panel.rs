//! The voters that one question concerns.

use std::sync::Arc;

use super::{Method, SyncMethod};
use crate::authorization::VoterInfo;
use crate::name::SubjectType;

/// The attributes that one seat is asked about.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Route {
    /// The one at this index of all that its voter lists.
    Listed(usize),
    /// `any` is the empty prefix.
    Prefix,
    /// Those that no other voter names.
    Fallback,
}

/// One method of one voter, for one type of subject.
pub(crate) struct Seat {
    pub(crate) voter: Arc<VoterInfo>,
    pub(crate) method: Method,
    pub(crate) route: Route,
    /// `None` for every subject.
    pub(crate) subject: Option<&'static SubjectType>,
}

impl Seat {
    /// Its attribute or its prefix.
    pub(super) fn name(&self) -> Option<&str> {
        match self.route {
            Route::Listed(index) => self.voter.listed(index),
            Route::Prefix => self.voter.prefix(),
            Route::Fallback => None,
        }
    }

    pub(super) fn is_asked_about(&self, attribute: &str) -> bool {
        self.name().is_none_or(|name| {
            name == attribute || self.route == Route::Prefix && attribute.starts_with(name)
        })
    }
}

/// A position in the table's list of seats, which is in asking order.
pub(super) type SeatId = usize;

#[derive(Default)]
pub(super) struct Panel {
    /// Set when the panel is one synchronous voter whose plain grant or denial is the verdict.
    pub(super) sole: Option<Arc<dyn SyncMethod>>,
    seats: Box<[SeatId]>,
    has_async: bool,
    is_covered: bool,
}

impl Panel {
    pub(super) fn new(mut ids: Vec<SeatId>, seats: &[Seat], follows_a_lone_vote: bool) -> Self {
        ids.sort_unstable();
        ids.dedup();
        let members = || ids.iter().filter_map(|&id| seats.get(id));
        let sole = match (members().next(), ids.len()) {
            (
                Some(Seat {
                    voter,
                    method: Method::Sync(method),
                    ..
                }),
                1,
            ) if follows_a_lone_vote && voter.covers() => Some(Arc::clone(method)),
            _ => None,
        };
        Self {
            sole,
            has_async: members().any(|seat| matches!(seat.method, Method::Async(_))),
            is_covered: members().any(|seat| seat.voter.covers()),
            seats: ids.into(),
        }
    }
}

/// Up to three panels, walked as one in asking order.
///
/// Voters for every subject and prefix voters for one type meet here and not in the table, which
/// would otherwise need an entry for each pair of them.
#[derive(Clone)]
pub(crate) struct Jury<'a> {
    seats: &'a [Seat],
    first: &'a [SeatId],
    second: &'a [SeatId],
    fallback: &'a [SeatId],
    has_async: bool,
    /// Whether a voter that is neither `any` nor `veto` is among them.
    pub(crate) is_covered: bool,
    /// Whether the table has an entry for this very attribute and subject type.
    pub(super) is_listed: bool,
}

impl<'a> Jury<'a> {
    #[inline]
    pub(super) fn new(
        seats: &'a [Seat],
        first: Option<&'a Panel>,
        second: Option<&'a Panel>,
    ) -> Self {
        let ids = |panel: Option<&'a Panel>| panel.map_or(&[][..], |panel| &panel.seats);
        let either = |flag: fn(&Panel) -> bool| first.is_some_and(flag) || second.is_some_and(flag);
        Self {
            seats,
            first: ids(first),
            second: ids(second),
            fallback: &[],
            has_async: either(|panel| panel.has_async),
            is_covered: either(|panel| panel.is_covered),
            is_listed: false,
        }
    }

    #[inline]
    pub(super) fn listed(seats: &'a [Seat], panel: &'a Panel) -> Self {
        Self {
            is_listed: true,
            ..Self::new(seats, Some(panel), None)
        }
    }

    /// `is_known` if the application has named the attribute as one of theirs.
    pub(super) fn with_fallback(self, panel: &'a Panel, is_known: bool) -> Self {
        Self {
            fallback: &panel.seats,
            has_async: self.has_async || panel.has_async,
            is_covered: is_known,
            ..self
        }
    }

    #[cfg(feature = "expression")]
    pub(crate) fn without_fallback(self) -> Self {
        Self {
            fallback: &[],
            ..self
        }
    }

    pub(crate) fn has_fallback(&self) -> bool {
        !self.fallback.is_empty()
    }

    #[inline]
    pub(crate) fn async_voter(&self) -> Option<&'a VoterInfo> {
        if !self.has_async {
            return None;
        }
        let seat = self
            .clone()
            .find(|seat| matches!(seat.method, Method::Async(_)))?;
        Some(&seat.voter)
    }
}

impl<'a> Iterator for Jury<'a> {
    type Item = &'a Seat;

    #[inline]
    fn next(&mut self) -> Option<&'a Seat> {
        let earlier = match (self.first.first(), self.second.first()) {
            (Some(first), Some(second)) if second < first => &mut self.second,
            (Some(_), _) => &mut self.first,
            (None, _) => &mut self.second,
        };
        let earliest = match self.fallback.first() {
            Some(fallback) if earlier.first().is_none_or(|other| fallback < other) => {
                &mut self.fallback
            }
            _ => earlier,
        };
        self.seats.get(*earliest.split_off_first()?)
    }
}
