//! Which questions the table can answer, for the audit and for refusals that explain themselves.

use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::group::Voters;
use super::table::EVERY_SUBJECT;
use super::{Route, Table};
use crate::authorization::VoterInfo;
use crate::authorization::topic::Topic;
use crate::name::SubjectType;
use crate::name::{Quoted, nearest_attribute};

/// What the audit needs to know of a question whose subject type may be unknown.
pub(crate) enum Coverage<'a> {
    Unhandled,
    /// Every type of subject that has voters needs an async one. This is one of those voters.
    NeedsAsync(&'a VoterInfo),
    Handled,
}

/// The subject types that have voters, indexed so that auditing every guard takes linear time.
pub(crate) struct CoverageIndex<'a> {
    table: &'a Table,
    by_attribute: BTreeMap<&'a str, Vec<&'static SubjectType>>,
    by_prefix: BTreeMap<&'a str, Vec<&'static SubjectType>>,
}

impl Table {
    pub(crate) fn coverage_index(&self) -> CoverageIndex<'_> {
        let mut all = CoverageIndex {
            table: self,
            by_attribute: BTreeMap::new(),
            by_prefix: BTreeMap::new(),
        };
        for binding in self
            .bindings
            .iter()
            .filter(|binding| binding.voter.covers())
        {
            let index = match binding.route {
                Route::Prefix => &mut all.by_prefix,
                _ => &mut all.by_attribute,
            };
            if let Some(name) = binding.name() {
                index.entry(name).or_default().extend(binding.subject);
            }
        }
        all
    }
}

impl<'a> CoverageIndex<'a> {
    pub(super) fn subject_types(
        &self,
        attribute: &str,
    ) -> impl Iterator<Item = &'static SubjectType> {
        let prefixed = self
            .by_prefix
            .iter()
            .filter(move |(prefix, _)| attribute.starts_with(**prefix));
        let types = self
            .by_attribute
            .get(attribute)
            .into_iter()
            .chain(prefixed.map(|(_, types)| types));
        types.flatten().copied()
    }

    /// Whether a voter lists this very name.
    pub(crate) fn is_listed(&self, attribute: &str) -> bool {
        self.by_attribute.contains_key(attribute)
    }

    /// The longest prefix of a voter that this name starts with.
    pub(crate) fn prefix_of(&self, attribute: &str) -> Option<&'a str> {
        self.by_prefix
            .keys()
            .copied()
            .rfind(|prefix| attribute.starts_with(prefix))
    }

    pub(crate) fn coverage(
        &self,
        attribute: &str,
        subject: Option<&'static SubjectType>,
    ) -> Coverage<'a> {
        let of_voters = |voters: Voters<'a>| match voters.async_voter() {
            _ if !voters.is_covered && !voters.has_fallback() => Coverage::Unhandled,
            Some(voter) => Coverage::NeedsAsync(voter),
            None => Coverage::Handled,
        };
        if let Some(subject) = subject {
            return of_voters(self.table.voters(attribute, subject.id));
        }
        let scopes = self.subject_types(attribute).map(|subject| subject.id);
        let mut found = Coverage::Unhandled;
        let of_fallbacks = self
            .table
            .fallbacks
            .iter()
            .flat_map(|fallbacks| fallbacks.scopes());
        for scope in scopes.chain(of_fallbacks).chain([EVERY_SUBJECT]) {
            match of_voters(self.table.voters(attribute, scope)) {
                Coverage::Handled => return Coverage::Handled,
                Coverage::Unhandled => {}
                needs_async => found = needs_async,
            }
        }
        found
    }

    /// Says that no voter handles a question, and what the programmer may have meant.
    pub(crate) fn why_unhandled(
        &self,
        attribute: &str,
        subject: Option<&'static SubjectType>,
    ) -> String {
        let mut text = match subject {
            Some(subject) => format!("no voter handles {}", Topic(attribute, subject)),
            None => format!("no voter handles {}", Quoted(attribute)),
        };
        let types: BTreeSet<_> = self
            .subject_types(attribute)
            .map(SubjectType::full_name)
            .collect();
        if !types.is_empty() {
            if subject.is_some_and(SubjectType::is::<()>) {
                text.push_str(" without a subject");
            }
            let _ = write!(
                text,
                "; it has voters for {}",
                Vec::from_iter(types).join(", ")
            );
        } else if let Some(role) = self.role_without_its_prefix(attribute) {
            let _ = write!(text, "; did you mean {}?", Quoted(&role));
        } else if let Some(name) = nearest_attribute(attribute, self.by_attribute.keys().copied()) {
            let _ = write!(text, "; did you mean {}?", Quoted(name));
        } else if let Some(prefix) = self.nearest_prefix(attribute) {
            let _ = write!(text, "; did you mean the prefix {}?", Quoted(prefix));
        }
        text
    }

    fn role_without_its_prefix(&self, attribute: &str) -> Option<String> {
        const USUAL: [&str; 6] = [
            "ADMIN",
            "EDITOR",
            "MANAGER",
            "MODERATOR",
            "SUPER_ADMIN",
            "USER",
        ];

        let name = Some(attribute)
            .filter(|name| name.len() <= 128)?
            .to_uppercase();
        let role = format!("ROLE_{name}");
        // The table has an entry for each role that the hierarchy, `known_roles` or a guard names.
        let is_named = self.table.exact(&role, TypeId::of::<()>()).is_some();
        (is_named || USUAL.contains(&&*name)).then_some(role)
    }

    fn nearest_prefix(&self, attribute: &str) -> Option<&'a str> {
        self.by_prefix.keys().find_map(|&prefix| {
            nearest_attribute(
                attribute.get(..prefix.len()).unwrap_or(attribute),
                [prefix].into_iter(),
            )
        })
    }
}
