//! Mistakes that do not stop a program, and must not pass unseen.

use std::fmt::Display;
use std::io::Write;

/// Logs the warning, or writes it to standard error if no subscriber wants it.
pub(crate) fn warn(text: &str) {
    if tracing::enabled!(target: "assize", tracing::Level::WARN) {
        tracing::warn!(target: "assize", "{text}");
    } else {
        // There is nowhere left to report that this failed.
        let _ = writeln!(std::io::stderr(), "assize: warning: {text}");
    }
}

/// Returns the warnings as errors if `are_denied`. Otherwise it logs each, and returns none.
#[must_use]
pub(crate) fn report_warnings<T: Display>(warnings: Vec<T>, are_denied: bool) -> Vec<T> {
    if are_denied {
        return warnings;
    }
    warnings
        .iter()
        .for_each(|warning| warn(&warning.to_string()));
    Vec::new()
}
