//! The names of the rows in the path that explains a grant.

use crate::authorization::Scalar;
use crate::name::SubjectType;

pub(crate) const THE_USER: &str = "you";

/// Such as "shared folder 7", for a `SharedFolder`.
pub(crate) fn row_name(row_type: &SubjectType, key: impl Iterator<Item = String>) -> String {
    let mut name = String::new();
    let mut follows_a_small_letter = false;
    for letter in row_type.to_string().chars() {
        name.extend((follows_a_small_letter && letter.is_uppercase()).then_some(' '));
        name.extend(letter.to_lowercase());
        follows_a_small_letter = letter.is_lowercase();
    }
    match Vec::from_iter(key).as_slice() {
        [] => name,
        values => format!("{name} {}", values.join("/")),
    }
}

pub(crate) fn key_text(value: &Scalar<'_>) -> String {
    match value {
        Scalar::Integer(number) => number.to_string(),
        Scalar::Text(text) => text.to_string(),
        #[cfg(feature = "uuid")]
        Scalar::Uuid(id) => id.to_string(),
        other => format!("{other:?}"),
    }
}
