//! Finds a subject that is a wrapper around a type with voters, as in `Foreign(&Arc<Order>)`.
//!
//! Stable Rust cannot look through a wrapper of an unknown type, so this goes by the type's name.

use std::any::type_name;

use super::Table;
use crate::authorization::TypeOf;
use crate::name::{SubjectType, mentions};

/// Whether this is one of other crates' pointers and containers. The application's own generic
/// types are subjects in their own right.
fn may_be_a_wrapper(name: &str) -> bool {
    match name.split(':').next().unwrap_or(name) {
        "alloc" | "core" | "std" | "axum" | "axum_extra" | "either" | "http" | "indexmap"
        | "lock_api" | "smallvec" | "actix_web" | "sqlx_core" | "tokio" | "tonic" => true,
        "assize" => name.starts_with("assize::integration::"),
        _ => name.starts_with(['&', '(', '[']),
    }
}

/// The name inside a `TypeOf`, and whether there was one.
fn unwrap_type_of(name: &str) -> (&str, bool) {
    let of_unit = type_name::<TypeOf<()>>();
    let start = of_unit.strip_suffix("()>").unwrap_or(of_unit);
    let inner = name
        .strip_prefix(start)
        .and_then(|rest| rest.strip_suffix('>'));
    (inner.unwrap_or(name), inner.is_some())
}

impl Table {
    /// The type whose voters this question would skip.
    pub(super) fn skipped_by(
        &self,
        attribute: &str,
        subject: &'static SubjectType,
    ) -> Option<&'static SubjectType> {
        if subject.is::<()>() {
            return None;
        }
        let (name, is_of_a_type) = unwrap_type_of(subject.full_name());
        if !may_be_a_wrapper(name) {
            return None;
        }
        let named = || {
            self.bindings
                .iter()
                .filter(|binding| binding.is_asked_about(attribute))
                .filter_map(|binding| binding.subject)
        };
        if named().any(|named| named.id == subject.id) {
            return None;
        }
        named().find(|inner| {
            let (inner, is_type_too) = unwrap_type_of(inner.full_name());
            is_type_too == is_of_a_type && (name.contains("dyn ") || mentions(name, inner))
        })
    }
}
