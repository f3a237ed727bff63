//! Finds a subject that is a wrapper around a type with voters, as in `Foreign(&Arc<Order>)`.
//!
//! Stable Rust cannot look through a wrapper of an unknown type, so this goes by the type's name.

use super::Table;
use crate::name::{SubjectType, mentions};

/// How the names of other crates' pointers and containers start. The application's own generic
/// types are subjects in their own right.
const WRAPPERS: &[&str] = &[
    "&",
    "(",
    "[",
    "alloc::",
    "core::",
    "std::",
    "assize::integration::",
    "axum::",
    "axum_extra::",
    "either::",
    "http::",
    "indexmap::",
    "lock_api::",
    "smallvec::",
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
        let voters = || {
            let all = self.seats.iter().map(|seat| &*seat.voter);
            all.filter(|voter| voter.is_asked_about(attribute))
        };
        if voters().any(|voter| {
            voter
                .subject_type()
                .is_some_and(|named| named.id == subject.id)
        }) {
            return None;
        }
        voters()
            .filter_map(|voter| voter.subject_type())
            .find(|inner| name.contains("dyn ") || mentions(name, inner.full_name()))
    }
}
