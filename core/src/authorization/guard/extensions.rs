//! What assize's extension crates need to make guards of their own.

use super::Source;
use super::check::load_deferred;
use crate::authorization::guard_site::LinkedGuard;
use crate::authorization::{AccessDenied, Security};
use crate::identity::Token;

/// The ambient `Security`. Behind a lazy firewall, this loads the user.
pub async fn ambient_security() -> Result<Security, AccessDenied> {
    match Security::current() {
        Some(security) => Ok(security),
        None => load_deferred(None, Source::Ambient).await,
    }
}

/// An address that a `Security` shares with its clones, and with no other live `Security`.
pub fn address_of(security: &Security) -> usize {
    security.address()
}

/// Rebuilds a refusal from the text of another error that quotes the refusal's `Display` or
/// `Debug`.
pub fn refusal_quoted_in(text: &str, token: &Token) -> Option<AccessDenied> {
    if ["access check failed: ", "access denied: no voter handles "]
        .iter()
        .any(|start| text.contains(start))
    {
        return Some(AccessDenied::unexplained());
    }
    let is_marked = text.contains("access denied: ") || text.contains("AccessDenied {");
    let is_quoted = |denied: &AccessDenied| {
        let own = denied.to_string();
        text.ends_with(&own)
            || is_marked && (text.contains(&own) || text.contains(&format!("{own:?}")))
    };
    let special = inventory::iter()
        .filter(|LinkedGuard(site)| site.message.is_some() || site.status.is_some());
    let quoted = special
        .map(|LinkedGuard(site)| AccessDenied::by_guard(site, token))
        .filter(is_quoted);
    // Several guards can have one text, and then the one that hides its subject must count.
    let best = quoted.max_by_key(|denied| denied.status() == Some(404));
    best.or_else(|| {
        is_marked.then(|| AccessDenied::plain("a permission", token.any_user().is_none()))
    })
}
