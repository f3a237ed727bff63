//! The voters that `#[voter]` registered at link time, and the wiring of their fields.

use std::any::{Any, TypeId, type_name};
use std::collections::{BTreeMap, HashMap};

use super::error::Problem;
use crate::authorization::voter::{ErasedVoter, Generated};

type Wire = fn(&mut Wiring<'_>) -> Option<Box<dyn Any + Send + Sync>>;

/// One `#[voter]` in the program.
#[expect(missing_debug_implementations, reason = "not public API")]
#[doc(hidden)]
pub struct LinkedVoter {
    type_id: TypeId,
    type_name: fn() -> &'static str,
    generated: &'static Generated,
    /// `None` for a `manual` voter.
    wire: Option<Wire>,
}

inventory::collect!(LinkedVoter);

impl LinkedVoter {
    pub const fn new<V: Any>(generated: &'static Generated, wire: Option<Wire>) -> Self {
        Self {
            type_id: TypeId::of::<V>(),
            type_name: type_name::<V>,
            generated,
            wire,
        }
    }
}

type Supplier = Box<dyn Fn() -> Box<dyn Any> + Send + Sync>;

/// The values given to `provide`, by type.
pub(super) struct Provided(HashMap<TypeId, Supplier>);

impl Provided {
    pub(super) fn new() -> Self {
        Self(HashMap::new())
    }

    /// Returns `false` if a value of this type was provided already.
    pub(super) fn insert<T: Clone + Send + Sync + 'static>(&mut self, value: T) -> bool {
        self.0
            .insert(TypeId::of::<T>(), Box::new(move || Box::new(value.clone())))
            .is_none()
    }
}

/// Fills the fields of one voter.
#[expect(missing_debug_implementations, reason = "not public API")]
#[doc(hidden)]
pub struct Wiring<'a> {
    voter: &'static str,
    provided: &'a Provided,
    problems: &'a mut Vec<Problem>,
}

impl Wiring<'_> {
    pub fn field<T: Any>(&mut self, field: &'static str) -> Option<T> {
        let value = self
            .provided
            .0
            .get(&TypeId::of::<T>())
            .and_then(|supply| supply().downcast().ok());
        if value.is_none() {
            self.problems.push(Problem::NotProvided {
                voter: self.voter,
                field,
                field_type: type_name::<T>(),
            });
        }
        value.map(|value| *value)
    }
}

pub(super) fn disable(
    disabled: &BTreeMap<TypeId, &'static str>,
    problems: &mut Vec<Problem>,
) -> Vec<ErasedVoter> {
    let mut voters = Vec::new();
    for (&type_id, &name) in disabled {
        let linked = inventory::iter::<LinkedVoter>().find(|linked| linked.type_id == type_id);
        match linked.map(|linked| ErasedVoter::disabled(type_id, name, linked.generated)) {
            Some(voter) if voter.info.prefix() == Some("") => {
                problems.push(Problem::DisabledAny(name))
            }
            Some(voter) => voters.push(voter),
            None => problems.push(Problem::DisabledUnlinked(name)),
        }
    }
    voters.sort_by(|one, other| one.info.name().cmp(other.info.name()));
    voters
}

pub(super) fn is_linked(voter: TypeId) -> bool {
    inventory::iter::<LinkedVoter>().any(|linked| linked.type_id == voter)
}

/// The linked voters, sorted by the full name of their type, and then the given voters that replace
/// none of them.
pub(super) fn gather(
    given: Vec<ErasedVoter>,
    left_out: &BTreeMap<TypeId, &str>,
    provided: &Provided,
    problems: &mut Vec<Problem>,
) -> Vec<ErasedVoter> {
    let mut linked: Vec<_> = inventory::iter::<LinkedVoter>()
        .filter(|linked| !left_out.contains_key(&linked.type_id))
        .collect();
    // Two versions of one crate have the same type names. The id makes their order independent of
    // the link order.
    linked.sort_by_cached_key(|linked| ((linked.type_name)(), linked.type_id));

    let mut stand_ins: HashMap<_, _> = linked.iter().map(|linked| (linked.type_id, None)).collect();
    let mut added = Vec::new();
    for voter in given {
        match stand_ins.get_mut(&voter.type_id) {
            Some(vacant @ None) => *vacant = Some(voter),
            _ => added.push(voter),
        }
    }

    let instances = linked.into_iter().map(|linked| {
        let voter = (linked.type_name)();
        let instance = stand_ins
            .remove(&linked.type_id)
            .flatten()
            .or_else(|| match linked.wire {
                Some(wire) => wire(&mut Wiring {
                    voter,
                    provided,
                    problems,
                })
                .map(|instance| ErasedVoter::generated(voter, linked.generated, instance)),
                None => {
                    problems.push(Problem::ManualNotGiven(voter));
                    None
                }
            });
        // The build fails already; a placeholder keeps the audit from blaming its guards too.
        instance
            .unwrap_or_else(|| ErasedVoter::placeholder(linked.type_id, voter, linked.generated))
    });
    instances.chain(added).collect()
}
