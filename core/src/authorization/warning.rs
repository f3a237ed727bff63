//! Mistakes that do not stop a program, and must not pass unseen.

use std::io::Write;

/// Logs it, or writes it to standard error if no subscriber wants it.
pub(crate) fn warn(text: &str) {
    if tracing::enabled!(target: "assize", tracing::Level::WARN) {
        tracing::warn!(target: "assize", "{text}");
    } else {
        // There is nowhere left to report that this failed.
        let _ = writeln!(std::io::stderr(), "assize: warning: {text}");
    }
}
