use std::any::Any;

use crate::BoxError;
use crate::authorization::{
    AccessDenied, Authorizer, Context, RefusalKind, Security, Strategy, Support, Vote, Voter,
};
use crate::identity::Token;

/// Makes a refusal, for a mock to return.
///
/// ```
/// use assize::RefusalKind;
///
/// for kind in [RefusalKind::Guest, RefusalKind::Forbidden, RefusalKind::Failed] {
///     assert_eq!(assize::testing::refusal(kind).kind(), kind);
/// }
/// ```
pub fn refusal(kind: RefusalKind) -> AccessDenied {
    match kind {
        RefusalKind::Guest => AccessDenied::plain("TEST", true),
        RefusalKind::Forbidden => AccessDenied::plain("TEST", false),
        RefusalKind::Failed => AccessDenied::unexplained(),
    }
}

/// Makes a `Security` that grants every attribute on every subject, and asks none of your voters.
///
/// [`has_role`](Security::has_role) and the fields in an expression still read the token.
pub fn granting_all(token: Token) -> Security {
    answering(true, token)
}

/// Makes a `Security` that denies every attribute on every subject, and asks none of your voters.
pub fn granting_nothing(token: Token) -> Security {
    answering(false, token)
}

struct Stub(Support, bool);

impl Voter for Stub {
    fn supports(&self) -> Support {
        self.0.clone().priority(1).ignores_subject()
    }

    fn vote(&self, _: &str, _: &dyn Any, _: &Context<'_>) -> Result<Vote, BoxError> {
        Ok(self.1.into())
    }
}

/// Overrides each built-in voter and adds a fallback. One `any` voter would not do, since it cannot
/// grant attributes such as `IS_AUTHENTICATED`.
fn answering(answer: bool, token: Token) -> Security {
    let build = |builder: crate::AuthorizerBuilder| {
        builder.build().unwrap_or_else(|error| panic!("{error}"))
    };
    let mut builder = Authorizer::manual()
        .strategy(Strategy::Priority)
        .voter(Stub(Support::fallback(), answer));
    for built_in in build(Authorizer::manual()).voters() {
        builder = builder.voter(Stub(built_in.support.clone(), answer));
    }
    build(builder).security(token)
}
