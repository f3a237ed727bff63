//! Tells one loader from another.
//!
//! A loader is known by its type and its address. Two loaders that are borrowed at the same moment
//! cannot share both, so loads that wait together can always be merged. But a later loader may get
//! the address of an earlier one, so answers are remembered only for one that cannot have moved.

use std::any::{Any, TypeId};
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::{Arc, Weak};

use super::BatchLoader;
use crate::identity::Token;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LoaderId {
    address: usize,
    of_type: TypeId,
    /// The address inside a token's fact at which the loader, or its `Arc`, is held. That address
    /// is never reused, whereas the address behind the `Arc` may be, once the fact is gone.
    held_at: Option<usize>,
}

impl LoaderId {
    pub(super) fn of<L: ?Sized + 'static>(loader: &L) -> Self {
        // All values of a type without a size are the same.
        let address = if size_of_val(loader) == 0 {
            0
        } else {
            extent(loader).start
        };
        Self {
            address,
            of_type: TypeId::of::<L>(),
            held_at: None,
        }
    }
}

fn extent<T: ?Sized>(value: &T) -> Range<usize> {
    let start = std::ptr::from_ref(value).addr();
    start..start + size_of_val(value)
}

#[derive(Clone)]
pub(super) struct Origin {
    pub(super) id: LoaderId,
    pub(super) is_lasting: bool,
    /// Keeps the address of a token's fact from being reused, without keeping the fact alive.
    _fact: Option<Weak<dyn Any + Send + Sync>>,
}

impl Origin {
    pub(super) fn of<L: BatchLoader + ?Sized>(loader: &L, voters: &Extents, token: &Token) -> Self {
        let (id, handle) = (loader.__id(), LoaderId::of(loader));
        if id.address == 0 || voters.contain(id.address) || voters.contain(handle.address) {
            return Self {
                id,
                is_lasting: true,
                _fact: None,
            };
        }
        let fact = token
            .facts()
            .find(|fact| extent(&***fact).contains(&handle.address));
        Self {
            id: LoaderId {
                held_at: fact.map(|_| handle.address),
                ..id
            },
            is_lasting: fact.is_some(),
            _fact: fact.map(Arc::downgrade),
        }
    }
}

/// The memory of voters, which stays where it is for as long as their authorizer lives.
#[derive(Debug, Default)]
#[doc(hidden)]
pub struct Extents(Vec<Range<usize>>);

impl Extents {
    pub(crate) fn add<T: ?Sized>(&mut self, value: &T) {
        self.0.push(extent(value));
    }

    pub(crate) fn merge<'a>(all: impl Iterator<Item = &'a Self>) -> Self {
        let mut ranges = Vec::from_iter(all.flat_map(|extents| &extents.0).cloned());
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let overlaps = next.start <= kept.end;
            if overlaps {
                kept.end = kept.end.max(next.end);
            }
            overlaps
        });
        Self(ranges)
    }

    fn contain(&self, address: usize) -> bool {
        let index = self.0.partition_point(|range| range.end <= address);
        self.0
            .get(index)
            .is_some_and(|range| range.contains(&address))
    }
}

/// A type whose contents lie elsewhere, and cannot change through a shared reference.
pub trait Owner {
    fn add_contents(&self, extents: &mut Extents);
}

macro_rules! pointers_are_owners {
    ($([$($bounds:tt)*] $pointer:ty),*) => {$(
        impl<T: $($bounds)*> Owner for $pointer {
            fn add_contents(&self, extents: &mut Extents) {
                extents.add(&**self);
            }
        }
    )*};
}

pointers_are_owners!([?Sized] Arc<T>, [?Sized] Box<T>, [?Sized] &T, [Sized] Vec<T>);

impl<K, V, S> Owner for HashMap<K, V, S> {
    fn add_contents(&self, extents: &mut Extents) {
        self.values().for_each(|value| extents.add(value));
    }
}

impl<K, V> Owner for BTreeMap<K, V> {
    fn add_contents(&self, extents: &mut Extents) {
        self.values().for_each(|value| extents.add(value));
    }
}

/// A voter's field. The inherent method wins over that of [`OwnsNothing`].
#[derive(Debug)]
#[doc(hidden)]
pub struct Field<'a, T>(pub &'a T);

impl<T: Owner> Field<'_, T> {
    pub fn add_contents(&self, extents: &mut Extents) {
        self.0.add_contents(extents);
    }
}

#[doc(hidden)]
pub trait OwnsNothing {
    fn add_contents(&self, _: &mut Extents) {}
}

impl<T> OwnsNothing for Field<'_, T> {}
