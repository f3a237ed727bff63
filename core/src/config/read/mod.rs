//! From the tree to the builders. It goes on after a mistake, to find as many as it can.

#[macro_use]
mod item;

mod firewalls;
mod hashers;
#[cfg(feature = "ldap")]
mod ldap;
mod logins;
mod plan;
mod providers;
mod rules;
mod section;
mod shadows;
mod staying;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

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
}

#[derive(Default)]
struct Notes {
    faults: Vec<Fault>,
    warnings: Vec<Fault>,
    differences: Vec<Fault>,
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

    /// Finds what only the builders can see. After other mistakes it would report their echoes.
    pub(super) fn dry_run(&self, plan: Plan) {
        let notes = &mut *self.notes.borrow_mut();
        if notes.faults.is_empty()
            && let Err(error) = plan.dry_run(false)
        {
            let position = |place: &Place| match place {
                Place::Firewall(name) => notes.firewall_positions.get(name).copied(),
                Place::AccessRule(index, _) => notes.rule_positions.get(*index).copied(),
                Place::Hasher(_) => None,
            };
            for problem in error.placed() {
                let position = problem.place.as_ref().and_then(position);
                notes
                    .faults
                    .push((position.unwrap_or_default(), problem.text.clone()));
            }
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

#[cfg(all(test, feature = "ldap"))]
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
