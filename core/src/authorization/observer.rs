use super::Decision;
use crate::identity::Token;

/// Hears of every decision, for an audit log. See [`AuthorizerBuilder::observer`](crate::AuthorizerBuilder::observer).
///
/// An SQL condition decides on no one subject, and is not reported.
///
/// A closure of these two arguments is one.
pub trait Observer: Send + Sync + 'static {
    /// Called on the checking thread, so hand slow work to a queue. Nested checks come inside their
    /// outer decision.
    fn decided(&self, token: &Token, decision: &Decision);
}

impl<F: Fn(&Token, &Decision) + Send + Sync + 'static> Observer for F {
    fn decided(&self, token: &Token, decision: &Decision) {
        self(token, decision);
    }
}
