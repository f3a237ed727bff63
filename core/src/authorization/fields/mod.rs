//! Permissions on single fields of a subject: hiding them, and checking changes to them.

mod change;
mod containers;
mod linked;
mod redact;

#[cfg(any(feature = "sqlite", feature = "postgres", feature = "mysql"))]
pub(crate) use change::check_change;
pub use change::{Changeable, GuardedField, is_default};
pub use containers::Unguarded;
pub use linked::LinkedField;
pub use redact::{FieldAnswers, FieldQuestions, Redact, Redacted};
