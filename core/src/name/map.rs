//! A frozen hash map whose lookups the compiler can mostly do in advance.
//!
//! For a literal name and a known scope, the hash and the words to compare fold into constants.
//! Keys come from the program alone and nothing is inserted later, so the hash needs no secret.

use std::hash::{Hash, Hasher};

/// Names up to this long are told apart by their length and [`Ends`] alone.
const SHORT: usize = 16;

/// The first and last bytes of a name, overlapping if it is short.
#[derive(Clone, Copy, PartialEq)]
struct Ends(u64, u64);

impl Ends {
    #[inline(always)]
    fn of(name: &[u8]) -> Self {
        if let (Some(&head), Some(&tail)) = (name.first_chunk(), name.last_chunk()) {
            Self(u64::from_le_bytes(head), u64::from_le_bytes(tail))
        } else if let (Some(&head), Some(&tail)) = (name.first_chunk(), name.last_chunk()) {
            Self(
                u32::from_le_bytes(head).into(),
                u32::from_le_bytes(tail).into(),
            )
        } else {
            Self(
                name.iter()
                    .fold(0, |word, &byte| word << 8 | u64::from(byte)),
                0,
            )
        }
    }
}

struct WordHasher(u64);

impl Hasher for WordHasher {
    #[inline(always)]
    fn write_u64(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word) * 0x9e37_79b9_7f4a_7c15;
        self.0 = (product >> 64) as u64 ^ product as u64;
    }

    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(SHORT) {
            let Ends(head, tail) = Ends::of(chunk);
            self.write_u64(head);
            self.write_u64(tail);
        }
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }
}

#[inline(always)]
fn hash(scope: impl Hash, name: &[u8], ends: Ends) -> usize {
    let mut hasher = WordHasher(0);
    scope.hash(&mut hasher);
    if name.len() > SHORT {
        hasher.write(name);
    }
    hasher.write_u64(ends.0);
    hasher.write_u64(ends.1.rotate_left(8) ^ name.len() as u64);
    hasher.finish() as usize
}

#[derive(Clone)]
struct Entry<S, V> {
    scope: S,
    ends: Ends,
    name: Box<[u8]>,
    value: V,
}

impl<S: Eq, V> Entry<S, V> {
    #[inline(always)]
    fn is(&self, scope: S, name: &[u8], ends: Ends) -> bool {
        self.scope == scope
            && self.ends == ends
            && self.name.len() == name.len()
            && (name.len() <= SHORT || *self.name == *name)
    }
}

/// Maps a name within a scope, such as a subject type, to a value.
#[derive(Clone)]
pub(crate) struct NameMap<S, V> {
    /// A power of two long and at most half full, so that every probe ends.
    slots: Box<[Option<Entry<S, V>>]>,
}

impl<S: Copy + Eq + Hash, V> NameMap<S, V> {
    /// The keys must be distinct.
    pub(crate) fn new<'a>(entries: impl ExactSizeIterator<Item = (S, &'a str, V)>) -> Self {
        let capacity = (entries.len() * 2).next_power_of_two();
        let mut slots: Box<[_]> = (0..capacity).map(|_| None).collect();
        for (scope, name, value) in entries {
            let name = name.as_bytes();
            let ends = Ends::of(name);
            let mut index = hash(scope, name, ends);
            while let Some(slot) = slots.get_mut(index & (capacity - 1)) {
                if slot.is_none() {
                    *slot = Some(Entry {
                        scope,
                        ends,
                        name: name.into(),
                        value,
                    });
                    break;
                }
                index = index.wrapping_add(1);
            }
        }
        Self { slots }
    }

    #[inline(always)]
    pub(crate) fn get(&self, scope: S, name: &[u8]) -> Option<&V> {
        let ends = Ends::of(name);
        let mut index = hash(scope, name, ends);
        loop {
            let entry = self
                .slots
                .get(index & self.slots.len().wrapping_sub(1))?
                .as_ref()?;
            if entry.is(scope, name, ends) {
                return Some(&entry.value);
            }
            index = index.wrapping_add(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An equal hash must not be a match, so the comparison is tested without the hash.
    #[test]
    fn an_entry_matches_only_its_own_scope_length_and_bytes() {
        for length in 0..=40 {
            let name = vec![0; length];
            let entry = Entry {
                scope: 1,
                ends: Ends::of(&name),
                name: name.clone().into(),
                value: (),
            };
            let matches = |scope, other: &[u8]| entry.is(scope, other, Ends::of(other));

            assert!(matches(1, &name));
            assert!(!matches(2, &name));
            assert!(!matches(1, &vec![0; length + 1]));
            for position in 0..length {
                let mut other = name.clone();
                other[position] = 1;
                assert!(!matches(1, &other), "byte {position} of {length}");
            }
        }
    }

    #[test]
    fn finds_every_key_and_no_other() {
        for size in [0, 1, 2, 3, 64, 1000] {
            let names: Vec<_> = (0..=size)
                .map(|n| format!("document.{n}.view.all"))
                .collect();
            let map = NameMap::new((0..size).map(|n| ((), names[n].as_str(), n)));
            for (n, name) in names.iter().enumerate() {
                assert_eq!(map.get((), name.as_bytes()), (n < size).then_some(&n));
            }
        }
    }
}
