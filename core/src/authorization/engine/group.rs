//! The voters that one question concerns.

use std::sync::Arc;

use super::Vetoes;
use super::{Method, Route};
use crate::authorization::VoterInfo;
use crate::name::SubjectType;

/// One method of one voter, for one type of subject.
pub(crate) struct Binding {
    pub(crate) voter: Arc<VoterInfo>,
    pub(crate) method: Method,
    pub(crate) route: Route,
    /// `None` for every subject.
    pub(crate) subject: Option<&'static SubjectType>,
    /// The method's position in `Table::by_index`, by which the voter's constant finds it.
    pub(crate) index: Option<usize>,
}

impl Binding {
    /// Its attribute or its prefix.
    pub(super) fn name(&self) -> Option<&str> {
        match self.route {
            Route::Listed(index) => self.voter.listed(index),
            Route::Prefix => self.voter.prefix(),
            Route::Fallback => None,
        }
    }

    /// The attribute and type of subject that this binding answers. `None` for a `prefix`, `any` or
    /// `fallback` voter.
    #[cfg(feature = "sql")]
    pub(crate) fn listed_topic(&self) -> Option<(&str, &'static SubjectType)> {
        let attribute = self.name().filter(|_| self.route != Route::Prefix)?;
        Some((attribute, self.subject.unwrap_or(SubjectType::of::<()>())))
    }

    pub(super) fn is_asked_about(&self, attribute: &str) -> bool {
        self.name().is_none_or(|name| {
            name == attribute || self.route == Route::Prefix && attribute.starts_with(name)
        })
    }
}

/// A position in the table's list of bindings, which is in asking order.
pub(super) type BindingId = usize;

pub(super) struct Group {
    /// The method for the fast path, which asks any vetoes too. Set when all the voters are
    /// synchronous, and one voter's plain grant or denial is the verdict.
    pub(super) sole: Option<Method>,
    /// The `Binding::index` of `sole`, if it has one.
    pub(super) index: Option<usize>,
    pub(super) bindings: Box<[BindingId]>,
    has_async: bool,
    is_covered: bool,
}

impl Group {
    pub(super) fn new(
        mut ids: Vec<BindingId>,
        bindings: &[Binding],
        follows_a_lone_vote: bool,
    ) -> Self {
        ids.sort_unstable();
        ids.dedup();
        let members = || ids.iter().filter_map(|&id| bindings.get(id));
        let sync = |Binding { method, voter, .. }: &Binding| {
            (!method.signature.is_async).then(|| (method.clone(), Arc::clone(voter)))
        };
        let mut ordinary = members().skip_while(|binding| binding.voter.is_veto());
        let is_simple = follows_a_lone_vote
            && ordinary
                .next()
                .is_some_and(|binding| binding.voter.covers())
            && ordinary.next().is_none();
        let simple = is_simple.then(|| members().map(sync).collect::<Option<Vec<_>>>());
        let mut methods = simple.flatten().unwrap_or_default();
        Self {
            index: members()
                .next_back()
                .filter(|_| !methods.is_empty())
                .and_then(|binding| binding.index),
            sole: methods.pop().map(|(mut method, _)| {
                method.vetoes = (!methods.is_empty()).then(|| Arc::new(Vetoes(methods)));
                method
            }),
            has_async: members().any(|binding| binding.method.signature.is_async),
            is_covered: members().any(|binding| binding.voter.covers()),
            bindings: ids.into(),
        }
    }
}

/// Up to three groups, walked as one in asking order.
///
/// Voters for every subject and prefix voters for one type meet here and not in the table, which
/// would otherwise need an entry for each pair of them.
#[derive(Clone)]
pub(crate) struct Voters<'a> {
    bindings: &'a [Binding],
    first: &'a [BindingId],
    second: &'a [BindingId],
    fallback: &'a [BindingId],
    has_async: bool,
    /// Whether a voter that is neither `any` nor `veto` is among them.
    pub(crate) is_covered: bool,
    /// Whether the table has an entry for this very attribute and subject type.
    pub(super) is_listed: bool,
}

impl<'a> Voters<'a> {
    #[inline]
    pub(super) fn new(
        bindings: &'a [Binding],
        first: Option<&'a Group>,
        second: Option<&'a Group>,
    ) -> Self {
        let ids = |group: Option<&'a Group>| group.map_or(&[][..], |group| &group.bindings);
        let either = |flag: fn(&Group) -> bool| first.is_some_and(flag) || second.is_some_and(flag);
        Self {
            bindings,
            first: ids(first),
            second: ids(second),
            fallback: &[],
            has_async: either(|group| group.has_async),
            is_covered: either(|group| group.is_covered),
            is_listed: false,
        }
    }

    #[inline]
    pub(super) fn listed(bindings: &'a [Binding], group: &'a Group) -> Self {
        Self {
            is_listed: true,
            ..Self::new(bindings, Some(group), None)
        }
    }

    /// Adds the `fallback` voters. `is_known` says whether the attribute is in `known_attributes`.
    pub(super) fn with_fallback(self, group: &'a Group, is_known: bool) -> Self {
        Self {
            fallback: &group.bindings,
            has_async: self.has_async || group.has_async,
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
        let binding = self
            .clone()
            .find(|binding| binding.method.signature.is_async)?;
        Some(&binding.voter)
    }
}

impl<'a> Iterator for Voters<'a> {
    type Item = &'a Binding;

    #[inline]
    fn next(&mut self) -> Option<&'a Binding> {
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
        self.bindings.get(*earliest.split_off_first()?)
    }
}
