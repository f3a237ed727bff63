//! What assize's extension crates need to make guards of their own.

use super::Source;
use super::check::load_deferred;
use crate::authorization::{AccessDenied, Security};

/// Behind a lazy firewall, it loads the user.
pub async fn ambient_security() -> Result<Security, AccessDenied> {
    match Security::current() {
        Some(security) => Ok(security),
        None => load_deferred(None, Source::Ambient).await,
    }
}

/// The same for a `Security` and its clones, and for no other that is alive.
pub fn address_of(security: &Security) -> usize {
    security.address()
}
