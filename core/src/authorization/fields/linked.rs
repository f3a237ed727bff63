//! The attributes of guarded fields, collected at link time for the start-up audit.

use std::fmt;

use crate::authorization::topic::Demand;

/// The attribute that guards the reading or the writing of one field.
#[derive(Debug)]
#[doc(hidden)]
pub struct LinkedField {
    /// Such as `Profile::email`.
    pub name: &'static str,
    pub file: &'static str,
    pub line: u32,
    pub demand: fn() -> Demand,
}

inventory::collect!(LinkedField);

impl LinkedField {
    pub(crate) fn all() -> Vec<&'static Self> {
        let mut fields = Vec::from_iter(inventory::iter::<Self>);
        fields.sort_by_cached_key(|it| (it.file, it.line, it.name, (it.demand)().attribute));
        fields
    }
}

impl fmt::Display for LinkedField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}:{}", self.name, self.file, self.line)
    }
}
