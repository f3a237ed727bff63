//! The faults, warnings and options that reading one file has found so far.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::config::text::{Fault, Position, Source};
use crate::config::{Bindings, ConfigError, Finding};

/// More are not kept, so that a file of nothing but mistakes is refused quickly too.
pub(super) const MOST_FINDINGS: usize = 500;

pub(in crate::config) struct Reading<'a> {
    pub(super) source: &'a Source,
    pub(super) bindings: &'a Bindings,
    pub(super) notes: RefCell<Notes>,
}

pub(in crate::config) struct Summary {
    pub(in crate::config) options: Vec<String>,
    pub(in crate::config) unbound: Vec<String>,
    pub(in crate::config) warnings: Vec<Finding>,
    /// Where a sound file means something else to Symfony.
    pub(in crate::config) differences: Vec<Finding>,
    /// Where only a default differs from Symfony's. `assize check` prints these, but start-up does not
    /// log them.
    #[cfg(feature = "console")]
    pub(in crate::config) notes: Vec<Finding>,
}

#[derive(Default)]
pub(super) struct Notes {
    pub(super) faults: Vec<Fault>,
    pub(super) warnings: Vec<Fault>,
    pub(super) differences: Vec<Fault>,
    pub(super) notes: Vec<Fault>,
    /// The paths of the options that could not be read, and so have stand-ins.
    pub(super) invalid_paths: BTreeSet<String>,
    /// Each option as a line, under a key that sorts it.
    pub(super) options: BTreeMap<String, String>,
    pub(super) unbound: BTreeMap<String, Position>,
    pub(super) firewall_positions: HashMap<String, Position>,
    pub(super) rule_positions: Vec<Position>,
    #[cfg(test)]
    pub(super) known_keys: Vec<&'static str>,
}

impl<'a> Reading<'a> {
    pub(in crate::config) fn new(source: &'a Source, bindings: &'a Bindings) -> Self {
        Self {
            source,
            bindings,
            notes: RefCell::default(),
        }
    }

    pub(in crate::config) fn add_faults(&self, faults: Vec<Fault>) {
        self.notes.borrow_mut().faults.extend(faults);
    }

    pub(in crate::config) fn add_warnings(&self, warnings: Vec<Fault>) {
        self.notes.borrow_mut().warnings.extend(warnings);
    }

    fn findings(&self, faults: Vec<Fault>) -> Vec<Finding> {
        faults
            .into_iter()
            .take(MOST_FINDINGS)
            .map(|(position, message)| self.source.finding(position, message))
            .collect()
    }

    pub(in crate::config) fn finish(self) -> Result<Summary, ConfigError> {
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

    pub(in crate::config) fn finish_bound(self) -> Result<(), ConfigError> {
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
