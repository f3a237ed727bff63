//! From the tree to the builders. It goes on after a mistake, to find as many as it can.

#[macro_use]
mod item;

mod defaults;
mod firewalls;
mod hashers;
#[cfg(feature = "ldap")]
mod ldap;
mod logins;
#[cfg(feature = "oidc")]
mod oidc;
mod plan;
mod providers;
mod rules;
mod section;
mod shadows;
mod staying;
#[cfg(feature = "two-factor")]
mod two_factor;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use self::item::Item;
use self::plan::Plan;
use self::section::Section;
use super::text::{Fault, Node, Position, Source};
use super::{Bindings, ConfigError, Finding};
use crate::authorization::Place;

/// More are not kept, so that a file of nothing but mistakes is refused quickly too.
const MOST_FINDINGS: usize = 500;

pub(super) struct Reading<'a> {
    source: &'a Source,
    bindings: &'a Bindings,
    notes: RefCell<Notes>,
}

pub(super) struct Summary {
    pub(super) options: Vec<String>,
    pub(super) unbound: Vec<String>,
    pub(super) warnings: Vec<Finding>,
    /// Where a sound file means something else to Symfony.
    pub(super) differences: Vec<Finding>,
    /// Where only a default differs, which is not worth a line in every start's log.
    #[cfg(feature = "console")]
    pub(super) notes: Vec<Finding>,
}

#[derive(Default)]
struct Notes {
    faults: Vec<Fault>,
    warnings: Vec<Fault>,
    differences: Vec<Fault>,
    notes: Vec<Fault>,
    /// The paths of the options that could not be read, and so have stand-ins.
    spoilt: BTreeSet<String>,
    /// Each option as a line, under a key that sorts it.
    options: BTreeMap<String, String>,
    unbound: BTreeMap<String, Position>,
    firewall_positions: HashMap<String, Position>,
    rule_positions: Vec<Position>,
    #[cfg(test)]
    known_keys: Vec<&'static str>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(source: &'a Source, bindings: &'a Bindings) -> Self {
        Self {
            source,
            bindings,
            notes: RefCell::default(),
        }
    }

    pub(super) fn add_faults(&self, faults: Vec<Fault>) {
        self.notes.borrow_mut().faults.extend(faults);
    }

    pub(super) fn add_warnings(&self, warnings: Vec<Fault>) {
        self.notes.borrow_mut().warnings.extend(warnings);
    }

    pub(super) fn security(&self, node: &Node, kernel_secret: Option<&str>) -> Plan {
        Plan::read(&Item::root(self, node).section(), kernel_secret)
    }

    /// Finds what only the builders can see, but for the echoes of mistakes that are known already.
    pub(super) fn dry_run(&self, mut plan: Plan) {
        let Notes {
            faults,
            spoilt,
            firewall_positions,
            rule_positions,
            ..
        } = &mut *self.notes.borrow_mut();
        let is_spoilt = |path: &str| {
            let inside = format!("{path}.");
            spoilt.contains(path)
                || spoilt
                    .range(inside.clone()..)
                    .next()
                    .is_some_and(|next| next.starts_with(&inside))
        };
        if is_spoilt("password_hashers") {
            plan.forget_hashers();
        }
        let knows_paths = !is_spoilt("firewalls") && !is_spoilt("access_control");
        let Some(error) = plan
            .dry_run(false, knows_paths)
            .err()
            .filter(|_| faults.len() < MOST_FINDINGS)
        else {
            return;
        };
        for problem in error.placed() {
            let position = match &problem.place {
                Some(Place::Firewall(name))
                    if is_spoilt(&format!("firewalls.{name}")) || is_spoilt("providers") =>
                {
                    continue;
                }
                Some(Place::AccessRule(index, _))
                    if is_spoilt(&format!("access_control.{}", index + 1)) =>
                {
                    continue;
                }
                Some(Place::Firewall(name)) => firewall_positions.get(name).copied(),
                Some(Place::AccessRule(index, _)) => rule_positions.get(*index).copied(),
                Some(Place::Hasher(_)) | None => None,
            };
            faults.push((position.unwrap_or_default(), problem.text.clone()));
        }
    }

    fn findings(&self, faults: Vec<Fault>) -> Vec<Finding> {
        faults
            .into_iter()
            .take(MOST_FINDINGS)
            .map(|(position, message)| self.source.finding(position, message))
            .collect()
    }

    pub(super) fn finish(self) -> Result<Summary, ConfigError> {
        let notes = self.notes.take();
        if !notes.faults.is_empty() {
            return Err(ConfigError::new(self.findings(notes.faults)));
        }
        Ok(Summary {
            options: notes.options.into_values().collect(),
            unbound: notes.unbound.into_keys().collect(),
            warnings: self.findings(notes.warnings),
            differences: self.findings(notes.differences),
            #[cfg(feature = "console")]
            notes: self.findings(Vec::from_iter(BTreeSet::from_iter(notes.notes))),
        })
    }

    pub(super) fn finish_bound(self) -> Result<(), ConfigError> {
        let unbound = std::mem::take(&mut self.notes.borrow_mut().unbound);
        self.add_faults(
            unbound
                .into_iter()
                .map(|(name, position)| {
                    (
                        position,
                        format!("nothing is bound to the {name}; add it to the `Bindings`"),
                    )
                })
                .collect(),
        );
        self.finish().map(drop)
    }
}

#[cfg(all(test, feature = "ldap", feature = "oidc"))]
mod tests {
    use super::*;
    use crate::config::{Loader, REFERENCE};

    #[test]
    fn the_reference_is_sound_and_names_every_key() {
        let config = Loader::new()
            .parameter("kernel.secret", "k".repeat(32))
            .load("reference", REFERENCE)
            .unwrap();
        let bindings = Bindings::new();
        let reading = Reading::new(&config.source, &bindings);
        reading.security(&config.security, None);
        let keys = reading.notes.take().known_keys;
        assert!(keys.contains(&"query_string") && keys.contains(&"max_uses"));
        let words = Vec::from_iter(REFERENCE.split(|c: char| !c.is_alphanumeric() && c != '_'));
        assert_eq!(
            Vec::from_iter(keys.into_iter().filter(|key| !words.contains(key))),
            [""; 0]
        );
    }
}
