//! A crate of voters, of which the application calls nothing.

#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, clippy::pedantic)]

use assize::prelude::*;

/// Grants `READ` to everyone.
#[voter(attrs = ["READ"])]
pub struct LibraryVoter;

impl LibraryVoter {
    /// Always.
    #[must_use]
    pub fn can_read(&self, _: Option<&dyn User>) -> bool {
        true
    }
}
