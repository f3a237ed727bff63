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
        let named = || {
            self.seats
                .iter()
                .filter(|seat| seat.is_asked_about(attribute))
                .filter_map(|seat| seat.subject)
        };
        if named().any(|named| named.id == subject.id) {
            return None;
        }
        named().find(|inner| name.contains("dyn ") || mentions(name, inner.full_name()))
    }
}
