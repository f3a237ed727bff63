//! Which statements a connection may keep prepared.
//!
//! Diesel never drops a kept statement, and a condition's text can differ for each user.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::sync::{LazyLock, PoisonError, RwLock};

use assize::__private::PlainSql;

const MOST_TEXTS: usize = 128;
/// A server needs far more memory for a statement than its text takes.
const LONGEST_TEXT: usize = 16 * 1024;

static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
static ADMITTED: LazyLock<RwLock<HashSet<u64>>> = LazyLock::new(RwLock::default);

/// Whether `sql` may stay prepared. That is so for the first [`MOST_TEXTS`] different texts of the
/// process that are short enough.
pub(crate) fn admits(sql: &PlainSql) -> bool {
    if sql.texts.iter().map(String::len).sum::<usize>() > LONGEST_TEXT {
        return false;
    }
    let hash = HASHER.hash_one(&sql.texts);
    if ADMITTED
        .read()
        .unwrap_or_else(PoisonError::into_inner)
        .contains(&hash)
    {
        return true;
    }
    let mut admitted = ADMITTED.write().unwrap_or_else(PoisonError::into_inner);
    admitted.len() < MOST_TEXTS && admitted.insert(hash)
}
