use super::Decision;
use crate::identity::Token;

/// Is told of every decision, for instance to write an audit log.
///
/// A closure that takes a token and a decision is an observer. Pass it to
/// [`AuthorizerBuilder::observer`](crate::AuthorizerBuilder::observer).
///
/// ```
/// use std::sync::mpsc;
///
/// use assize::{Authorizer, Decision, Token};
///
/// let (sender, log) = mpsc::channel();
/// let authorizer = Authorizer::builder()
///     .observer(move |_: &Token, decision: &Decision| {
///         let _ = sender.send((decision.attribute().to_owned(), decision.is_granted()));
///     })
///     .build()?;
///
/// assert!(!authorizer.security(Token::anonymous()).is_granted("ROLE_ADMIN", &()));
/// assert_eq!(log.try_recv()?, ("ROLE_ADMIN".to_owned(), false));
/// # Ok::<(), assize::BoxError>(())
/// ```
///
/// An observer is not told of an SQL condition, which decides on no single subject.
pub trait Observer: Send + Sync + 'static {
    /// Called on the thread that made the check, so hand slow work to a queue. Nested checks are
    /// not reported separately: they are inside the outer decision.
    fn decided(&self, token: &Token, decision: &Decision);
}

impl<F: Fn(&Token, &Decision) + Send + Sync + 'static> Observer for F {
    fn decided(&self, token: &Token, decision: &Decision) {
        self(token, decision);
    }
}
