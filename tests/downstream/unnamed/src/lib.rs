//! A crate whose veto is lost unless the application names it.

use assize::prelude::*;

#[voter(any, veto)]
pub struct LockdownVoter;

impl LockdownVoter {
    fn decide(&self, _: Option<&dyn User>) -> bool {
        false
    }
}
