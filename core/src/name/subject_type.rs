use std::any::{Any, TypeId, type_name};
use std::fmt;

use super::short_type_name;

/// A type that questions can be about.
#[derive(Clone, Copy, Debug)]
pub struct SubjectType {
    pub(crate) id: TypeId,
    name: fn() -> &'static str,
}

impl SubjectType {
    #[inline(always)]
    pub(crate) const fn of<S: Any + ?Sized>() -> &'static Self {
        const {
            &Self {
                id: TypeId::of::<S>(),
                name: type_name::<S>,
            }
        }
    }

    #[inline(always)]
    pub(crate) fn is<S: Any>(&self) -> bool {
        self.id == TypeId::of::<S>()
    }

    pub(crate) fn full_name(&self) -> &'static str {
        (self.name)()
    }
}

impl fmt::Display for SubjectType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&short_type_name(self.full_name()))
    }
}

/// Whether one full type name stands whole in another.
pub(crate) fn mentions(outer: &str, inner: &str) -> bool {
    let is_in_a_path = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    outer.contains(inner)
        && outer.match_indices(inner).any(|(start, _)| {
            let (before, rest) = outer.split_at(start);
            !before.ends_with(is_in_a_path)
                && !rest.split_at(inner.len()).1.starts_with(is_in_a_path)
        })
}
