//! Whether two providers read the same users.

use std::sync::Arc;

/// Where a provider reads its users. Two tables may each have a user with the identifier `1`.
#[derive(Clone, Debug)]
#[cfg_attr(
    not(feature = "http"),
    expect(dead_code, reason = "only firewalls are compared")
)]
pub struct UserSource {
    /// The address of what all clones of the pool or list share.
    holder: usize,
    table: Option<Table>,
}

#[derive(Clone, Debug, PartialEq)]
#[allow(dead_code, reason = "only the SQL provider has one")]
struct Table {
    name: String,
    identifier_column: String,
}

impl UserSource {
    pub(crate) fn new<T>(holder: &Arc<T>) -> Self {
        Self {
            holder: Arc::as_ptr(holder).addr(),
            table: None,
        }
    }

    #[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
    pub(crate) fn in_table(self, name: String, identifier_column: String) -> Self {
        let table = Some(Table {
            name,
            identifier_column,
        });
        Self { table, ..self }
    }
}

#[cfg(feature = "http")]
impl UserSource {
    /// Whether an identifier names the same user in both. `None` if that is unknown: two pools may
    /// lead to one database, and two lists may be equal.
    pub(crate) fn is_same_as(&self, other: &Self) -> Option<bool> {
        match self.table == other.table {
            true => (self.holder == other.holder).then_some(true),
            false => Some(false),
        }
    }

    /// Whether both read one table, and identify its users by different columns.
    pub(crate) fn has_other_identifiers_than(&self, other: &Self) -> bool {
        let mut tables = self.table.iter().zip(&other.table);
        self.holder == other.holder
            && tables.any(|(own, other)| own.name == other.name && own != other)
    }
}
