//! A frozen hash map whose lookups the compiler can mostly do in advance.
//!
//! For a literal name and a known scope, the hash and the words to compare fold into constants.
//! Keys come from the program alone and nothing is inserted later, so the hash needs no secret.

use std::hash::{Hash, Hasher};

/// Names up to this long are told apart by their [`Ends`] alone.
const SHORT: usize = 15;

/// The first and last bytes of a name, and its length in the lowest byte of the second word.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Ends(u64, u64);

impl Ends {
    /// Whether the name is short, and so has no other bytes.
    #[inline(always)]
    fn is_whole(self) -> bool {
        self.1 & 0xff <= SHORT as u64
    }
    #[inline(always)]
    fn of(name: &[u8]) -> Self {
        let length = name.len().min(0xff) as u64;
        if let (Some(&head), Some(&tail)) = (name.first_chunk(), name.last_chunk()) {
            // In a short name, the byte that makes way for the length is also in the head.
            Self(
                u64::from_le_bytes(head),
                u64::from_le_bytes(tail) & !0xff | length,
            )
        } else if let (Some(&head), Some(&tail)) = (name.first_chunk(), name.last_chunk()) {
            let (head, tail) = (u32::from_le_bytes(head), u32::from_le_bytes(tail));
            Self(u64::from(head) << 32 | u64::from(tail), length)
        } else {
            Self(
                name.iter()
                    .fold(0, |word, &byte| word << 8 | u64::from(byte)),
                length,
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
    hasher.write_u64(ends.0 ^ ends.1.rotate_left(29));
    hasher.finish() as usize
}

/// What a look-up needs of a name in a scope. For a literal it is three constants.
#[derive(Clone, Copy)]
pub(crate) struct Key {
    pub(crate) hash: usize,
    pub(crate) ends: Ends,
}

impl Key {
    pub(crate) const SHORT: usize = SHORT;
    #[inline(always)]
    pub(crate) fn of(scope: impl Hash, name: &[u8]) -> Self {
        let ends = Ends::of(name);
        Self {
            hash: hash(scope, name, ends),
            ends,
        }
    }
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
        self.scope == scope && self.ends == ends && (name.len() <= SHORT || *self.name == *name)
    }
}

const EMPTY: u32 = u32::MAX;

/// Maps a name within a scope, such as a subject type, to a value.
#[derive(Clone)]
pub(crate) struct NameMap<S, V> {
    /// Positions in `entries`. A power of two long and nearly empty, so that most keys are in their first slot.
    slots: Box<[u32]>,
    entries: Box<[Entry<S, V>]>,
}

impl<S: Copy + Eq + Hash, V> NameMap<S, V> {
    /// The keys must be distinct.
    pub(crate) fn new<'a>(entries: impl ExactSizeIterator<Item = (S, &'a str, V)>) -> Self {
        let capacity = (entries.len() * 16).next_power_of_two();
        let mut slots: Box<[_]> = vec![EMPTY; capacity].into();
        let entries = entries
            .zip(0..EMPTY)
            .map(|((scope, name, value), position)| {
                let name = name.as_bytes();
                let ends = Ends::of(name);
                let mut index = hash(scope, name, ends);
                while let Some(slot) = slots.get_mut(index & (capacity - 1)) {
                    if *slot == EMPTY {
                        *slot = position;
                        break;
                    }
                    index = index.wrapping_add(1);
                }
                Entry {
                    scope,
                    ends,
                    name: name.into(),
                    value,
                }
            });
        Self {
            entries: entries.collect(),
            slots,
        }
    }

    #[inline(always)]
    fn at(&self, index: usize) -> Option<&Entry<S, V>> {
        self.entries
            .get(*self.slots.get(index & self.slots.len().wrapping_sub(1))? as usize)
    }

    #[inline(always)]
    pub(crate) fn get(&self, scope: S, name: &[u8]) -> Option<&V> {
        self.find(Key::of(scope, name), scope, name)
    }

    /// Looks only for a short name, and only in its first slot, which needs no loop and no call.
    /// May miss a key that is there.
    #[inline(always)]
    pub(crate) fn peek(&self, Key { hash, ends }: Key, scope: S) -> Option<&V> {
        let entry = self.at(hash)?;
        (entry.ends == ends && entry.scope == scope && ends.is_whole()).then_some(&entry.value)
    }

    #[inline(always)]
    pub(crate) fn find(
        &self,
        Key {
            hash: mut index,
            ends,
        }: Key,
        scope: S,
        name: &[u8],
    ) -> Option<&V> {
        loop {
            let entry = self.at(index)?;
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
        for length in (0..=40).chain([255, 256]) {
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
                assert_eq!(map.peek(Key::of((), name.as_bytes()), ()), None);
            }
        }
    }
}
