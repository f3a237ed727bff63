//! Finds a subject that is a wrapper around a type with voters, as in `Foreign(&Arc<Order>)`.
//!
//! Stable Rust cannot look through a wrapper of an unknown type, so this goes by the type's name.

use super::Table;
use crate::name::SubjectType;

/// How the names of other crates' pointers and containers start. The application's own generic
/// types are subjects in their own right.
const WRAPPERS: [&str; 11] = [
    "&",
    "(",
    "[",
    "alloc::",
    "core::",
    "std::",
    "axum::",
    "actix_web::",
    "sqlx_core::",
    "tokio::",
    "tonic::",
];

impl Table {
    /// The type whose voters this question would skip.
    pub(super) fn skipped_by(
        &self,
        attribute: &str,
        subject: &SubjectType,
    ) -> Option<&'static SubjectType> {
        let name = subject.full_name();
        if subject.is::<()>() || !WRAPPERS.iter().any(|start| name.starts_with(start)) {
            return None;
        }
        let voters = || self.seats.iter().map(|seat| &*seat.voter);
        if voters().any(|voter| {
            voter
                .subject_type()
                .is_some_and(|named| named.id == subject.id)
        }) {
            return None;
        }
        voters()
            .filter(|voter| voter.is_asked_about(attribute))
            .filter_map(|voter| voter.subject_type())
            .find(|inner| name.contains("dyn ") || mentions(name, inner.full_name()))
    }
}

fn mentions(outer: &str, inner: &str) -> bool {
    let is_in_a_path = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    outer.match_indices(inner).any(|(start, _)| {
        let (before, rest) = outer.split_at(start);
        !before.ends_with(is_in_a_path) && !rest.split_at(inner.len()).1.starts_with(is_in_a_path)
    })
}
