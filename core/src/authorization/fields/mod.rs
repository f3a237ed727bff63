//! Permissions on single fields of a subject: hiding them, and checking changes to them.

mod change;
mod containers;
mod linked;
mod redact;

pub use change::{Changeable, GuardedField};
pub use containers::Unguarded;
pub use linked::LinkedField;
pub use redact::{FieldAnswers, FieldQuestions, Redact, Redacted};
