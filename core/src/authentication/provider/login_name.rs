//! Servers call more names equal than a login should.

/// Whether the two differ in nothing but case. Both cases are compared, because the Kelvin sign's
/// lower case is `k`.
pub(crate) fn is_same_name(stored: &str, given: &str) -> bool {
    stored.to_lowercase() == given.to_lowercase() && stored.to_uppercase() == given.to_uppercase()
}
