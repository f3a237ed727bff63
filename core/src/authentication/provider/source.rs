//! Whether two providers read the same users.

use std::sync::Arc;

/// Where a provider reads its users. Two tables may each have a user with the identifier `1`.
#[derive(Clone, Debug)]
pub struct UserSource {
    /// The address of what all clones of the pool or list share.
    holder: usize,
    table: Option<String>,
}

impl UserSource {
    pub(crate) fn new<T>(holder: &Arc<T>, table: Option<&str>) -> Self {
        Self {
            holder: Arc::as_ptr(holder).addr(),
            table: table.map(str::to_owned),
        }
    }

    /// `None` if that is unknown: two pools may lead to one database, and two lists may be equal.
    #[cfg_attr(not(feature = "http"), expect(dead_code))]
    pub(crate) fn is_same_as(&self, other: &Self) -> Option<bool> {
        match self.table == other.table {
            true => (self.holder == other.holder).then_some(true),
            false => Some(false),
        }
    }
}
